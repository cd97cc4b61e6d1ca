import numpy as np
import pytest
from scipy import stats

from gridrisk.engine.uncertainty.distributions import Normal
from gridrisk.engine.uncertainty.truncated import truncated


@pytest.mark.parametrize(("a", "b"), [(-1, 2), (-np.inf, 0.5), (4, np.inf), (-5.5, -5)])
def test_against_scipy(a, b):
    ours, theirs = truncated(Normal(10, 2), 10 + 2 * a, 10 + 2 * b), stats.truncnorm(a, b, 10, 2)
    z = np.linspace(-4, 4, 17)
    assert ours.expectation() == pytest.approx(theirs.mean(), rel=1e-10)
    assert ours.from_normal(z) == pytest.approx(theirs.ppf(stats.norm.cdf(z)), rel=1e-10)
    assert ours.cdf(ours.from_normal(z)) == pytest.approx(stats.norm.cdf(z), rel=1e-7)


@pytest.mark.parametrize("method", ["montecarlo", "convolution", "cumulant", "pointestimate"])
def test_every_method_takes_them(ask, method):
    end = stats.norm.ppf(0.995)
    truths = [stats.truncnorm(-end, end, 94.2, 9.42).std(), stats.truncnorm(-0.5, np.inf, 5, 10).mean()]
    results = ask(f"""
        use std.ieee14@1
        set D3 {{ p ~ normal(sd = 10 %, central = 99 %) }}
        set D4 {{ p ~ normal(5, 10, low = 0) }}
        study s: {method} {{ network = dc }}
        print sd(D3.p)
        print mean(D4.p)
    """).results
    for result, truth in zip(results, truths, strict=True):
        assert result["value"] == pytest.approx(truth, abs=4 * (result["stderr"] or 1e-5))
