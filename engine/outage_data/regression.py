"""The outage rate of lines as a straight line in their length: rate = a + b length.

The observed rates y_i = outages_i / years_i are fitted by least squares with the weights years_i, so (a, b) = H y.
A Poisson count gives y_i the variance m_i / years_i, with m_i its fitted rate, and so

    Cov(a, b) = d H diag(m_i / years_i) H'

The dispersion d is Pearson's, but at least 1: lines differ by more than chance, and never by less. Intervals take
Student's t with n - 2 degrees of freedom, and are approximate.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from ..arrays import Floats
from .estimates import Figure

_FEWEST_EXPECTED = 0.5  # outages; where the fit falls to zero or below, a line is still not free of chance


@dataclass(frozen=True)
class Regression:
    coefficients: Floats
    covariance: Floats
    t: float

    def _figure(self, intercept: float, slope: float) -> Figure:
        weights = np.array([intercept, slope])
        value, reach = float(weights @ self.coefficients), self.t * float(weights @ self.covariance @ weights) ** 0.5
        return Figure(value, value - reach, value + reach)

    @property
    def intercept(self) -> Figure:
        return self._figure(1.0, 0.0)

    @property
    def slope(self) -> Figure:
        return self._figure(0.0, 1.0)

    def at(self, length: float) -> Figure:
        figure = self._figure(1.0, length)
        return figure._replace(low=max(figure.low, min(figure.value, 0.0)))


def regression(lengths: Floats, years: Floats, outages: Floats, confidence: float) -> Regression:
    """Of at least three lines, not all of one length."""
    shares, rates = years / years.sum(), outages / years
    centre = shares @ lengths
    for_slope = shares * (lengths - centre) / (shares @ (lengths - centre) ** 2)
    hat = np.array([shares - centre * for_slope, for_slope])
    coefficients = hat @ rates
    fitted = coefficients[0] + coefficients[1] * lengths
    variances = np.maximum(fitted * years, _FEWEST_EXPECTED) / years**2
    freedom = len(lengths) - 2
    dispersion = max(float(((rates - fitted) ** 2 / variances).sum()) / freedom, 1.0)
    t = float(special.stdtrit(freedom, (1 + confidence) / 2))
    return Regression(coefficients, dispersion * (hat * variances) @ hat.T, t)
