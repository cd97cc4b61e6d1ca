"""Standard errors, shared draws and the stopping rule."""

import numpy as np
import pytest

from gridrisk.engine.model.elements import Branch, Bus, Generator, Load
from gridrisk.engine.model.grid import Grid
from gridrisk.engine.questions.expressions import Quantity, Question, Statistic
from gridrisk.engine.reliability.options import ReliabilityOptions
from gridrisk.engine.studies.reliability import Reliability

RBTS = "use std.rbts@1\n"
RADIAL = Grid(
    buses=(Bus(name="1"), Bus(name="2")),
    branches=tuple(
        Branch(name=name, kind="line", from_bus="1", to_bus="2", x=0.1, rating=60, failure_rate=9, repair_time=10)
        for name in "AB"
    ),
    generators=(Generator(name="G", bus="1", units=3, size=40, mttf=950, mttr=50),),
    loads=(Load(name="D1", bus="1", p=20), Load(name="D2", bus="2", p=70)),
)


def index(name, *buses):
    return Question((Statistic("index", (Quantity("bus" if buses else "system", name, buses),)),))


@pytest.mark.parametrize("sampling", ["importance", "random"])
def test_the_errors_cover_the_exact_values_over_many_seeds(sampling):
    questions = [index("eens"), index("lolp", 1), index("lolf"), index("lold"), index("curtailed", 1)]

    def answers(**options):
        study = Reliability(RADIAL, ReliabilityOptions(**options))
        study.run(questions)
        return [study.answer(question)[0] for question in questions]

    exact = np.array([each.value[0] for each in answers(cutoff=0)])
    runs = [answers(seed=seed, samples=2000, sampling=sampling) for seed in range(150)]
    scores = np.array(
        [[(each.value[0] - x) / each.stderr[0] for each, x in zip(run, exact, strict=True)] for run in runs]
    )
    assert np.all(np.mean(np.abs(scores) < 1.96, axis=0) > 0.89)
    assert np.all(np.abs(scores.mean(axis=0)) < 0.3)
    assert np.all(scores.std(axis=0) > 0.8)


def test_a_later_question_sees_the_same_samples():
    together, apart = (Reliability(RADIAL, ReliabilityOptions(precision=0.002)) for _ in range(2))
    together.run([index("eens")])
    apart.run([index("eens")])
    total = together.answer(index("eens"))[0]
    assert total.stderr[0] <= 0.002 * total.value[0]
    assert apart.answer(index("eens", 0, 1))[0].value.sum() == pytest.approx(total.value[0], rel=1e-10)
    assert apart.record.samples == together.record.samples > 2048


def test_an_interrupted_study_can_be_run_again():
    def interrupt(progress):
        raise KeyboardInterrupt

    study, fresh = (Reliability(RADIAL, ReliabilityOptions()) for _ in range(2))
    with pytest.raises(KeyboardInterrupt):
        study.run([index("eens")], interrupt)
    seen = []
    assert study.answer(index("eens"), seen.append)[0].value == fresh.answer(index("eens"))[0].value
    assert (seen[-1].done, seen[-1].expected) == (10_000, 10_000)


def test_sampling_agrees_with_enumeration_at_every_bus_of_rbts(ask):
    asked = "".join(f"print bus[*].{name}\n" for name in ("lolp", "eens", "lolf"))
    script = RBTS + "set D3 { priority = 1 }\nstudy e: reliability { cutoff = 1e-9 }\n" + asked
    results = ask(script + "study m: reliability { samples = 100000 }\n" + asked).results
    for exact, sampled in zip(results[:3], results[3:], strict=True):
        for bus in "23456":
            low, high = exact["bounds"][bus]
            reach = 4 * sampled["stderr"][bus]
            assert low - reach <= sampled["value"][bus] <= high + reach


def test_plans_with_one_seed_share_their_draws():
    stronger = RADIAL.model_copy(
        update={"branches": tuple(b.model_copy(update={"rating": 61}) for b in RADIAL.branches[::-1])}
    )
    before, after = (Reliability(grid, ReliabilityOptions()).answer(index("eens"))[0] for grid in (RADIAL, stronger))
    assert np.linalg.norm(after.influence - before.influence) < 0.15 * before.stderr[0]


def test_a_loss_never_seen_has_an_upper_bound(ask):
    script = "bus 1\nload at 1 { p = 10 }\ngenerator at 1 { units = 2, size = 20, FOR = 1e-6 }\n"
    script += "study s: reliability { samples = 1000, sampling = random }\nprint system.lolp\nprint system.edns"
    lolp, edns = ask(script).results
    assert (lolp["value"], edns["value"]) == (0, 0)
    assert [lolp["upper"], edns["upper"]] == pytest.approx([0.003, 0.03], rel=0.01)


def test_a_network_never_seen_to_matter_is_not_called_exact(ask):
    outcome = ask(RBTS + "study s: reliability { outages = generators, samples = 100 }\nprint system.eens")
    (eens,) = outcome.results
    assert eens["value"] == pytest.approx(823.2555441)
    assert eens["upper"] > eens["value"]
    assert "generation alone" in outcome.out


def test_a_precision_out_of_reach_is_reported(run):
    outcome = run(RBTS + "study s: reliability { precision = 0.01 %, samples = 500 }\nprint system.eens")
    assert "a precision of 0.01 % was not reached" in outcome.err
