"""Over many seeds, the value plus or minus 1.96 standard errors must hold the truth about 95 % of the time."""

import numpy as np
import pytest
from scipy import stats

from .studies import TWO_BUSES, compiled, prints

SEEDS = 400
MODEL = TWO_BUSES + (
    "load A at 2 { p ~ normal(50, 10) }\nload B at 2 { p ~ normal(20, 5) }\ncorrelate A.p, B.p = 0.6\n"
    "load C at 1 { p ~ beta(2, 5, 0, 70) }\nload D at 1 { p ~ discrete(0: 0.5, 10: 0.445, 20: 0.055) }\n"
)
A, FLOW, C = stats.norm(50, 10), stats.norm(70, 185**0.5), stats.beta(2, 5, 0, 70)
TRUTHS = {
    "P(L.p > 90)": FLOW.sf(90),
    "mean(L.p)": 70,
    "mean(C.p)": 20,
    "sd(L.p)": FLOW.std(),
    "sd(C.p)": C.std(),
    "skewness(L.p)": 0,
    "skewness(C.p)": C.stats("s"),
    "kurtosis(L.p)": 0,
    "kurtosis(C.p)": C.stats("k"),
    "quantile(L.p, 50 %)": 70,
    "quantile(L.p, 1 %)": FLOW.ppf(0.01),
    "quantile(C.p, 95 %)": C.ppf(0.95),
    "cvar(L.p, 5 %)": FLOW.expect(ub=FLOW.ppf(0.05)) / 0.05,
    "cvar(C.p, 95 %)": C.expect(lb=C.ppf(0.95)) / 0.05,
    "pdf(L.p, 75)": FLOW.pdf(75),
    "corr(A.p, B.p)": 0.6,
    "corr(C.p, D.p)": 0,
    "mean(A.p) - mean(B.p)": 30,
    "sum(mean(load[*].p))": 95.55,
    "sd(C.p) / mean(C.p)": C.std() / 20,
    "mean(C.p) + 3 * sd(C.p)": 20 + 3 * C.std(),
    "P(A.p > 65) / P(A.p > 55)": A.sf(65) / A.sf(55),
    "quantile(C.p, 90 %) - quantile(C.p, 40 %)": C.ppf(0.9) - C.ppf(0.4),
    "cvar(C.p, 90 %) - quantile(C.p, 90 %)": C.expect(lb=C.ppf(0.9)) / 0.1 - C.ppf(0.9),
    "quantile(L.p, 30 %) - mean(L.p)": FLOW.ppf(0.3) - 70,
    "corr(A.p, B.p) * sd(A.p) * sd(B.p)": 30,
}
ON_A_STEP = "quantile(D.p, 95 %)"


@pytest.fixture(scope="module")
def estimates():
    """The value and the standard error of each question, `[2, seed]`."""
    asked = [*TRUTHS, ON_A_STEP]
    planned, *requests = compiled(MODEL + "study s: montecarlo { samples = 4000, network = dc }" + prints(*asked))
    found = []
    for seed in range(SEEDS):
        study = type(planned.study)(planned.study.grid, planned.study.options.model_copy(update={"seed": seed}))
        study.run(planned.questions)
        answers = [study.answer(request.queries[0].question)[0] for request in requests]
        found.append([(answer.value[0], answer.stderr[0]) for answer in answers])
    return dict(zip(asked, np.transpose(found, (1, 2, 0)), strict=True))


@pytest.mark.parametrize("question", TRUTHS)
def test_intervals_cover_the_truth(estimates, question):
    value, stderr = estimates[question]
    coverage = np.mean(np.abs(value - TRUTHS[question]) <= 1.96 * stderr)
    assert coverage == pytest.approx(0.95, abs=4 * (0.95 * 0.05 / SEEDS) ** 0.5)
    assert np.sqrt(np.mean(stderr**2)) / value.std() == pytest.approx(1, abs=4 / (2 * SEEDS) ** 0.5)


def test_a_quantile_near_a_step_has_an_error_that_spans_it(estimates):
    value, stderr = estimates[ON_A_STEP]
    assert np.mean(value != 20) > 0.05
    assert np.mean(np.abs(value - 20) <= 1.96 * stderr) >= 0.95
