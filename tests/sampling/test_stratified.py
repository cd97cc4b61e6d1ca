"""Latin hypercube and Sobol sampling: the designs themselves, and the errors that their replicates give."""

import numpy as np
import pytest
from scipy import special, stats
from scipy.stats import qmc

from gridrisk.engine.kernels.normals import stream_keys
from gridrisk.engine.kernels.strata import sequence
from gridrisk.engine.questions.estimate import BATCHES
from gridrisk.engine.sampling.stratified import GrowingHypercube, LatinHypercube, Sobol
from gridrisk.engine.uncertainty.variates import Variate

from ..engine.studies import TWO_BUSES, assert_within_four_errors, over_seeds, prints

VARIATES = [Variate(f"x{k}") for k in range(6)]
SOURCES = {
    "lhs": lambda seed: LatinHypercube(VARIATES, seed, 64 * BATCHES),
    "growing": lambda seed: GrowingHypercube(VARIATES, seed),
    "sobol": lambda seed: Sobol(VARIATES, seed),
}
MODEL = TWO_BUSES + (
    "load A at 2 { p ~ normal(50, 10) }\nload B at 2 { p ~ normal(20, 5) }\ncorrelate A.p, B.p = 0.6\n"
    "load C at 1 { p ~ discrete(0: 0.8749, 10: 0.1251) }\n"
)
FLOW = stats.norm(70, 185**0.5)


def uniforms(source, count, first=0):
    return special.ndtr(source.draw(first, count).normals)


@pytest.mark.parametrize("samples", [5, 1000, 4099])
def test_each_replicate_of_a_hypercube_has_one_sample_in_every_slice(samples):
    drawn = uniforms(LatinHypercube(VARIATES, 3, samples), samples)
    for batch in range(min(samples, BATCHES)):
        own = drawn[:, batch::BATCHES]
        assert np.all(np.sort(np.floor(own * own.shape[1]), axis=1) == np.arange(own.shape[1]))


@pytest.mark.parametrize("kind", ["growing", "sobol"])
@pytest.mark.parametrize("points", [32, 256])
def test_a_sequence_is_stratified_at_powers_of_two(kind, points):
    drawn = uniforms(SOURCES[kind](1), points * BATCHES).reshape(len(VARIATES), points, BATCHES)
    assert np.all(np.sort(np.floor(drawn * points), axis=1) == np.arange(points)[:, None])


def test_sobol_points_share_their_boxes_as_scipys_do():
    """Scrambling renames the boxes, and keeps together the points that lie in one."""
    theirs = qmc.Sobol(len(VARIATES), scramble=False).random(256).T
    number = np.arange(256)
    ours = uniforms(SOURCES["sobol"](2), 256 * BATCHES)[:, 7::BATCHES][:, number ^ (number >> 1)]  # in Gray's order
    for slices in (2, 16, 128):
        one, other = np.floor(ours * slices), np.floor(theirs * slices)
        assert np.array_equal(one[:, :, None] == one[:, None], other[:, :, None] == other[:, None])


def test_variates_beyond_the_direction_numbers_are_stratified_and_unrelated():
    directions = Sobol(VARIATES[:1], 0)._directions
    drawn = sequence(stream_keys("abc"), 0, directions, BATCHES, 0, 64 * BATCHES)
    assert np.all(np.sort(np.floor(drawn[:, ::BATCHES] * 64), axis=1) == np.arange(64))
    assert np.abs(np.corrcoef(drawn) - np.eye(3)).max() < 4 / (64 * BATCHES) ** 0.5


@pytest.mark.parametrize("kind", SOURCES)
def test_a_sample_is_uniform_over_the_seeds_and_apart_from_other_replicates(kind):
    drawn = np.array([uniforms(SOURCES[kind](seed), 2, first=200).ravel() for seed in range(300)])
    assert min(stats.kstest(column, "uniform").pvalue for column in drawn.T) > 1e-3
    assert np.abs(np.corrcoef(drawn.T) - np.eye(drawn.shape[1])).max() < 4 / 300**0.5


@pytest.mark.parametrize("kind", SOURCES)
def test_any_range_can_be_drawn_alone(kind):
    source = SOURCES[kind](5)
    assert np.array_equal(source.draw(1001, 50).normals, source.draw(0, 2048).normals[:, 1001:1051])


@pytest.mark.parametrize("sampling", ["lhs", "sobol"])
def test_intervals_cover_the_truth(sampling):
    truths = {
        "P(L.p > 85)": FLOW.sf(85),
        "mean(L.p)": 70,
        "sd(L.p)": FLOW.std(),
        "quantile(L.p, 90 %)": FLOW.ppf(0.9),
        "cvar(L.p, 10 %)": FLOW.expect(ub=FLOW.ppf(0.1)) / 0.1,
        "corr(A.p, B.p)": 0.6,
        "mean(A.p) - mean(B.p)": 30,
    }
    options = f"sampling = {sampling}, samples = 1000, network = dc"
    seeds = 120
    value, stderr = over_seeds(f"{MODEL}study s: montecarlo {{ {options} }}{prints(*truths)}", seeds)
    assert np.all(np.mean(np.abs(value - list(truths.values())) <= 1.96 * stderr, axis=0) > 0.95 - 4 * 0.02)
    # Student's factor is 1.04.
    assert np.sqrt(np.mean(stderr**2, axis=0)) / value.std(axis=0) == pytest.approx(1.04, abs=4 / (2 * seeds) ** 0.5)


@pytest.mark.parametrize("sampling", ["lhs", "sobol"])
def test_a_mean_is_far_more_precise_than_by_plain_sampling(ask, sampling):
    outcome = ask(f"{MODEL}study s: montecarlo {{ sampling = {sampling}, samples = 8192 }}\nprint mean(L.p)")
    assert_within_four_errors(outcome.results[0], 70)
    assert outcome.results[0]["stderr"] < 0.1 * FLOW.std() / 8192**0.5
    assert outcome.json["studies"][0]["sampling"] == sampling


def test_replicates_that_all_agree_by_chance_leave_an_error(ask):
    script = f"{MODEL}study s: montecarlo {{ sampling = lhs, samples = 1024 }}\nprint P(C.p > 5)\nprint mean(C.p)"
    chance, mean = ask(script).results
    assert chance["value"] == 0.125
    assert_within_four_errors(chance, 0.1251)
    assert_within_four_errors(mean, 1.251)


@pytest.mark.parametrize("sampling", ["lhs", "sobol"])
def test_precision_is_reached_with_fewer_samples(ask, sampling):
    outcome = ask(f"{MODEL}study s: montecarlo {{ sampling = {sampling}, precision = 0.02 % }}\nprint mean(L.p)")
    assert_within_four_errors(outcome.results[0], 70)
    assert outcome.results[0]["stderr"] <= 2e-4 * 70.1
    assert outcome.json["studies"][0]["samples"] < 0.05 * (FLOW.std() / 70 / 2e-4) ** 2


@pytest.mark.parametrize("options", ["samples = 2000", "precision = 2 %"])
def test_over_a_profile(ask, options):
    study = f"study s: montecarlo {{ sampling = sobol, network = dc, profile = [0.8, 1, 0.9], {options} }}"
    (result,) = ask(f"{MODEL}{study}\nprint overall(P(L.p > 80))").results
    assert_within_four_errors(result, FLOW.sf(80 / np.array([0.8, 1, 0.9])).mean())


def test_what_needs_independent_samples_says_so(run):
    study = f"{MODEL}study s: montecarlo {{ sampling = lhs, samples = 500 }}\n"
    refused = run(study + "print fits(L.p)")
    assert refused.status == 2 and "need independent samples" in refused.err
    assert run(study + "print density(L.p)\nprint pdf(L.p, 70)").out.count("those of independent samples") == 2


@pytest.mark.parametrize("spoil", [lambda table: None, lambda table: table.T, lambda table: table[:, ::-1]])
def test_a_scipy_with_another_private_table_is_refused(run, monkeypatch, spoil):
    real = qmc.Sobol

    class Changed:
        MAXDIM = real.MAXDIM

        def __init__(self, d, **options):
            generator = real(d, **options)
            self.d, self.random = d, generator.random
            if (table := spoil(generator._sv)) is not None:
                self._sv = table

    monkeypatch.setattr(qmc, "Sobol", Changed)
    outcome = run(f"{MODEL}study s: montecarlo {{ sampling = sobol, network = dc }}\nprint mean(L.p)")
    assert outcome.status == 3 and "direction numbers" in outcome.err and "sampling = lhs" in outcome.err


def test_sobol_sampling_of_nothing_random(ask):
    script = TWO_BUSES + "load at 2 { p = 7 }\nstudy s: montecarlo { sampling = sobol, network = dc }\nprint mean(L.p)"
    assert ask(script).results[0]["value"] == pytest.approx(7)
