"""Pearson's correlation between inputs."""

import numpy as np
import pytest
from pytest import approx
from scipy import optimize, stats

from gridrisk.engine.model.grid import Correlation, InputKey
from gridrisk.engine.uncertainty.copula import Copula
from gridrisk.engine.uncertainty.distributions import STANDARD_NORMAL, LogNormal, binomial, uniform
from gridrisk.engine.uncertainty.nataf import normal_correlations
from gridrisk.engine.uncertainty.nearest import nearest_correlations

from .studies import TWO_BUSES, assert_within_four_errors, prints, raw_samples

STUDY = "\nstudy s: montecarlo { samples = 60000, seed = 2, network = dc }"
NORMAL, COIN, RARE = "normal(50, 5)", "discrete(0: 0.5, 1: 0.5)", "discrete(0: 0.9, 10: 0.1)"
WIND = "wind(weibull(2, 8), rated = 20, cut_in = 3, rated_speed = 12, cut_out = 16)"


def loads(*distributions):
    named = zip("ABCD", distributions, strict=False)
    return TWO_BUSES + "".join(f"load {name} at 2 {{ p ~ {each} }}\n" for name, each in named)


@pytest.mark.parametrize(
    ("first", "second", "rho"),
    [
        (NORMAL, "normal(-3, 9)", -0.7),
        ("lognormal(10, 8)", "lognormal(30, 24)", 0.6),
        ("lognormal(10, 8)", "weibull(1.2, 5)", -0.5),
        ("uniform(0, 9)", "beta(0.5, 3)", 0.8),
        (RARE, NORMAL, 0.5),
        (RARE, RARE, 0.95),
        (RARE, "binomial(3, 10, 0.2)", -0.4),
        (WIND, WIND, 0.8),
        (WIND, NORMAL, -0.6),
    ],
)
def test_the_stated_correlation_is_pearsons(ask, first, second, rho):
    script = loads(first, second) + f"correlate A.p, B.p = {rho}" + STUDY
    assert_within_four_errors(ask(script + prints("corr(A.p, B.p)")).results[0], rho)


@pytest.mark.parametrize("rho", [-0.45, 0.05, 0.5, 0.7])
def test_normal_correlations_equal_their_closed_forms(rho):
    shapes = [uniform(0, 1), LogNormal(1, 0.5), binomial(1, 1, 0.5), STANDARD_NORMAL]
    exact = {
        (0, 0): 2 * np.sin(np.pi * rho / 6),
        (1, 1): np.log1p(rho / 4) / np.log(1.25),
        (2, 2): np.sin(np.pi * rho / 2),
        (0, 3): rho * (np.pi / 3) ** 0.5,
        (2, 3): rho * (np.pi / 2) ** 0.5,
    }
    first, second = np.array(list(exact)).T
    assert normal_correlations(shapes, first, second, np.full(5, rho)) == approx(list(exact.values()), abs=2e-5)


def test_correlation_keeps_the_marginals():
    script = loads("weibull(1.5, 30)", "uniform(0, 9)") + "correlate A.p, B.p = 0.8" + STUDY
    for values, law in zip(
        raw_samples(script, "A.p", "B.p"), (stats.weibull_min(1.5, 0, 30), stats.uniform(0, 9)), strict=True
    ):
        assert stats.kstest(values[0], law.cdf).pvalue > 1e-4


@pytest.mark.parametrize("rho", [1, -1])
@pytest.mark.parametrize("written", [NORMAL, "uniform(0, 9)", COIN])
@pytest.mark.parametrize("third", ["", "correlate A.p, C.p = 0"])
def test_perfect_correlation(written, rho, third):
    script = loads(written, written, NORMAL) + f"correlate A.p, B.p = {rho}\n{third}" + STUDY.replace("60000", "500")
    a, b = raw_samples(script, "A.p", "B.p")
    assert np.ptp(a) > 0.9 and np.ptp(a - rho * b) < 1e-6


@pytest.mark.parametrize("rho", [0.4, -0.3, 1])
def test_a_common_correlation_sets_the_spread_of_the_total(ask, rho):
    script = loads(*[NORMAL] * 4) + f"correlate load[*].p = {rho}" + STUDY
    assert_within_four_errors(ask(script + prints("sd(L.p)")).results[0], 5 * (4 + 12 * rho) ** 0.5)


def test_a_matrix_follows_the_order_written_and_later_statements_override(ask):
    script = loads(NORMAL, "uniform(0, 9)", "lognormal(5, 2)", "normal(3, 0)") + (
        "correlate C.p, D.p, A.p, B.p = [[1, 0, 0.5, -0.2], [0, 1, 0, 0], [0.5, 0, 1, 0.6], [-0.2, 0, 0.6, 1]]\n"
        "correlate B.p, A.p = 0.1"
    )
    results = ask(script + STUDY + prints("corr(A.p, C.p)", "corr(B.p, C.p)", "corr(A.p, B.p)")).results
    for result, truth in zip(results, (0.5, -0.2, 0.1), strict=True):
        assert_within_four_errors(result, truth)


@pytest.mark.parametrize(
    ("distributions", "statements", "messages"),
    [
        ([RARE, NORMAL], "A.p, B.p = 0.7", ["A.p and B.p cannot have a correlation of 0.7", "-0.5849 to 0.5849"]),
        ([RARE, RARE], "A.p, B.p = -0.2", ["A.p and B.p cannot", "-0.1111 to 1"]),
        (["uniform(0, 1)", NORMAL], "A.p, B.p = 1", ["A.p and B.p cannot", "0.9772"]),
        ([NORMAL] * 4, "load[*].p = -0.4", ["A.p, B.p, C.p and D.p contradict"]),
        (
            [NORMAL] * 4,
            "A.p, B.p = 0.9\ncorrelate B.p, D.p = 0.9\ncorrelate A.p, D.p = -0.9\ncorrelate C.p, D.p = 0.01",
            ["among A.p, B.p and D.p contradict"],
        ),
        (["lognormal(1, 1)"] * 3, "load[*].p = -0.45", ["no Gaussian copula", "A.p, B.p and C.p"]),
    ],
)
def test_an_impossible_correlation_names_its_inputs(run, distributions, statements, messages):
    outcome = run(loads(*distributions) + f"correlate {statements}" + STUDY)
    assert outcome.status == 2
    assert all(message in outcome.err for message in messages), outcome.err


def test_correlations_by_area_and_by_kind_of_distribution(ask):
    kinds = NORMAL, "lognormal(10, 5)"
    script = TWO_BUSES + "".join(f"load D{k} at 2 {{ p ~ {kinds[k % 2]}, priority = {k // 4} }}\n" for k in range(12))
    script += "correlate load[*].p = 0.2\ncorrelate load[priority == 0].p = 0.7\n"
    script += "correlate load[priority == 2].p = 0.1\n"
    stated = {(0, 2): 0.7, (1, 3): 0.7, (0, 1): 0.7, (0, 5): 0.2, (5, 7): 0.2, (8, 10): 0.1, (3, 11): 0.2, (4, 6): 0.25}
    script += "correlate D4.p, D6.p = [[1, 0.25], [0.25, 1]]" + STUDY
    results = ask(script + prints(*(f"corr(D{a}.p, D{b}.p)" for a, b in stated), "sd(D1.p)", "sd(D8.p)")).results
    for result, truth in zip(results, [*stated.values(), 5, 5], strict=True):
        assert_within_four_errors(result, truth)


def test_thousands_of_inputs_in_a_few_classes_need_no_dense_factor():
    keys = [InputKey("load", str(k), "p") for k in range(50_000)]
    statements = [Correlation(inputs=tuple(keys), rho=0.3), Correlation(inputs=tuple(keys[:20_000]), rho=0.8)]
    columns = np.zeros((len(keys), 3))
    columns[[0, 1, -1], [0, 1, 2]] = 1.0
    Copula(dict.fromkeys(keys, STANDARD_NORMAL), statements).correlate(columns)
    # The factor's own rows: within a class it is symmetric, and the first class depends on no other.
    assert columns[:20_000, :2].T @ columns[:20_000, :2] == approx(np.array([[1, 0.8], [0.8, 1]]))
    assert columns[:20_000, 0].sum() * columns[-1, 0] == approx(0.3)


@pytest.mark.parametrize(
    ("matrix", "expected", "change"),
    [
        ("[[1, 0.9, 0.9], [0.9, 1, -0.9], [0.9, -0.9, 1]]", [0.5, 0.5, -0.5], "B.p with C.p from -0.9 to -0.5"),
        ("[[1, 0.2, 0.3], [0.2, 1, 0.4], [0.3, 0.4, 1]]", [0.2, 0.3, 0.4], None),
    ],
)
def test_a_matrix_is_repaired_on_request_and_the_change_is_shown(ask, matrix, expected, change):
    script = loads(*[NORMAL] * 3) + f"correlate A.p, B.p, C.p = nearest({matrix})\nstudy s: cumulant {{ network = dc }}"
    outcome = ask(script + prints("corr(A.p, B.p)", "corr(A.p, C.p)", "corr(B.p, C.p)"))
    assert outcome.values == approx(expected)
    assert change in outcome.err if change else not outcome.err


def test_no_valid_matrix_is_nearer_than_the_repaired_one():
    random = np.random.default_rng(3)
    given = np.triu(random.uniform(-1, 1, (5, 5)), 1)
    given += given.T + np.eye(5)

    def distance(factor):
        rows = factor.reshape(5, 5) / np.linalg.norm(factor.reshape(5, 5), axis=1, keepdims=True)
        return np.sum((rows @ rows.T - given) ** 2)

    nearest = nearest_correlations(given)
    assert np.linalg.eigvalsh(given)[0] < -0.1 and np.linalg.eigvalsh(nearest)[0] > -1e-12
    assert nearest.diagonal() == approx(1)
    assert np.sum((nearest - given) ** 2) == approx(optimize.minimize(distance, np.eye(5).ravel()).fun, abs=1e-7)


@pytest.mark.parametrize(
    ("statement", "message"),
    [("correlate A.p, B.p = nearest(0.5)", "takes a matrix"), ("let m = nearest([[1]])", "only in `correlate`")],
)
def test_a_repair_of_anything_else_is_refused(run, statement, message):
    outcome = run(loads(NORMAL, NORMAL) + statement)
    assert outcome.status == 2 and message in outcome.err
