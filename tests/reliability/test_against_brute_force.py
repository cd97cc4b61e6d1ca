"""Small random networks, against one `linprog` call for every state and hour, and the Markov chain written out."""

from itertools import product

import numpy as np
import pytest
from scipy.optimize import linprog

HOURS = [0.5, 0.62, 0.9, 1.0, 0.71, 0.95, 0.8, 0.55]
ENDS = [(0, 1), (1, 2), (2, 3), (3, 0), (0, 2)]
FAILING_LINES, SOURCES = 3, [0, 0, 2]


class Network:
    def __init__(self, seed):
        random = np.random.default_rng(seed)
        self.x, self.rating = random.uniform(0.1, 0.4, 5), random.uniform(25, 70, 5)
        self.shift = np.array([0, 0, 0, 0, random.uniform(-4, 4)])
        self.size, self.load = random.uniform(30, 70, 3), random.uniform(15, 40, 4)
        self.priority = random.integers(0, 2, 4)
        self.failure, self.repair = random.uniform(20, 60, 6), random.uniform(200, 400, 6)

    @property
    def script(self):
        lines = [f"bus {k}\nload D{k} at {k} {{ p = {self.load[k]}, priority = {self.priority[k]} }}" for k in range(4)]
        for k, (near, far) in enumerate(ENDS):
            data = f", failure_rate = {self.failure[k]}, repair_time = {8760 / self.repair[k]}" * (k < FAILING_LINES)
            values = f"x = {self.x[k]}, shift = {self.shift[k]}, rating = {self.rating[k]}{data}"
            lines.append(f"transformer T{k} from {near} to {far} {{ {values} }}")
        for k, bus in enumerate(SOURCES):
            data = f"mttf = {8760 / self.failure[3 + k]}, mttr = {8760 / self.repair[3 + k]}"
            lines.append(f"generator G{k} at {bus} {{ size = {self.size[k]}, {data} }}")
        return "\n".join(lines) + f"\nprofile day = {HOURS}\n"

    def program(self, out, level):
        """Over the variables: angles, outputs, curtailments."""
        balance, right, flows, limits = np.zeros((4, 11)), self.load * level, [], []
        balance[SOURCES, [4, 5, 6]] = balance[range(4), range(7, 11)] = 1
        for k, (near, far) in enumerate(ENDS):
            if k >= FAILING_LINES or not out[k]:
                flow, offset = np.zeros(11), -100 * np.radians(self.shift[k]) / self.x[k]
                flow[[near, far]] = 100 / self.x[k], -100 / self.x[k]
                balance[near], balance[far] = balance[near] - flow, balance[far] + flow
                right[[near, far]] += offset, -offset
                flows += [flow, -flow]
                limits += [self.rating[k] - offset, self.rating[k] + offset]
        bounds = [(None, None)] * 4 + [(0, mw * (not down)) for mw, down in zip(self.size, out[3:], strict=True)]
        return {
            "A_ub": flows,
            "b_ub": limits,
            "A_eq": balance,
            "b_eq": right,
            "bounds": bounds + [(0, mw * level) for mw in self.load],
        }

    def curtailment(self, out, level):
        return linprog([0] * 7 + [1] * 4, **self.program(out, level)).fun

    def probability(self, out):
        return np.prod(np.where(out, self.failure, self.repair) / (self.failure + self.repair))


STATES = list(product([False, True], repeat=6))


@pytest.mark.parametrize("seed", [1, 2])
def test_the_indices_over_an_hourly_profile(ask, seed):
    network = Network(seed)
    lost = {out: np.array([network.curtailment(out, level) for level in HOURS]) for out in STATES}
    expected = np.zeros(5)
    for out, power in lost.items():
        losing, rates = power > 1e-6, np.where(out, network.repair, network.failure)
        ends = 8760 * np.mean(losing & ~np.roll(losing, -1))
        for k, rate in enumerate(rates):
            ends += rate * np.mean(losing & (lost[(*out[:k], not out[k], *out[k + 1 :])] <= 1e-6))
        measures = [losing.mean(), 8760 * power.mean(), ends, rates.sum() * losing.mean(), rates.sum() * power[3]]
        expected += network.probability(out) * np.array(measures)
    asked = "".join(f"print system.{name}\n" for name in ("lolp", "eens", "lolf", "state_frequency", "curtailed"))
    script = network.script + "study e: reliability { cutoff = 0, profile = day }\n" + asked
    results = ask(script + "study m: reliability { profile = day }\n" + asked).results
    assert [each["value"] for each in results[:5]] == pytest.approx(expected, rel=1e-8)
    for result, exact in zip(results[5:], expected, strict=True):
        assert abs(result["value"] - exact) < 4 * result["stderr"] < 0.2 * exact


@pytest.mark.parametrize("seed", [3, 4])
def test_the_priorities_among_the_splits_of_least_total(ask, seed):
    network, expected = Network(seed), np.zeros(2)
    for out in STATES:
        program, total = network.program(out, 1.0), network.curtailment(out, 1.0)
        program["A_ub"].append([0] * 7 + [1] * 4)
        program["b_ub"].append(total + 1e-9)
        expected += network.probability(out) * np.array([total, linprog([0] * 7 + [*network.priority], **program).fun])
    (by_bus,) = ask(network.script + "study s: reliability { cutoff = 0 }\nprint bus[*].edns").values
    shed = np.array(list(by_bus.values()))
    assert 0 < network.priority.sum() < 4
    assert [shed.sum(), shed @ network.priority] == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("follow", ["load[*]", "[D0, D3]"])
def test_each_bus_over_a_profile_is_the_mean_over_its_levels(ask, follow):
    levels = np.linspace(0.4, 1.2, 17).tolist()
    script = Network(5).script + f"profile year = {levels}\n"
    for k, profile in enumerate(["year", *([level] for level in levels)]):
        script += (
            f"profile p{k} = {profile}\nstudy s{k}: reliability {{ order = 2, profile = p{k}, follow = {follow} }}\n"
        )
        script += "print bus[*].edns\nprint bus[*].lolp\n"
    values = np.array([list(each.values()) for each in ask(script).values]).reshape(-1, 8)
    assert values[0] == pytest.approx(values[1:].mean(axis=0), rel=1e-8)


@pytest.mark.parametrize("seed", [6, 7, 8])
def test_the_split_does_not_depend_on_the_order_of_declaration(ask, seed):
    lines, question = Network(seed).script.splitlines(), "\nstudy s: reliability { cutoff = 0 }\nprint bus[*].edns"
    (forward,), (backward,) = (ask("\n".join(each) + question).values for each in (lines, lines[::-1]))
    assert forward == pytest.approx(backward, rel=1e-9)
    assert min(forward.values()) > 0
