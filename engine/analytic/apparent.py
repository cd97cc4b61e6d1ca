"""The distribution of apparent power, the magnitude of (P, Q), which is not linear even where P and Q are.

One combination t of P and Q, that which drives the magnitude hardest, keeps its whole distribution. P and Q at each end
are regressed on t, and what t leaves unexplained is taken as one normal variable. Where that residual matters, the
states of the largest discrete inputs are enumerated first. At one end this is exact for normal inputs, for a few
discrete ones beside them, and for any single input.
"""

from dataclasses import dataclass
from functools import cache, reduce
from operator import add

import numpy as np

from ..arrays import Floats
from .forms import Form, Laws, Model, States, joined
from .law import Law
from .shaped import Magnitude

_ANGLES = np.linspace(0, 2 * np.pi, 90, endpoint=False)
_EXCURSION = 3.0  # t is the direction in which an excursion of this many standard deviations reaches furthest
_SLIGHT = 0.01  # a residual that bends the magnitude by less than this share of its spread needs no states
_NOTE = (
    "approximate: apparent power follows the one combination of P and Q that drives it hardest, "
    "and takes the rest of their spread, at either end, as normal"
)


@dataclass(frozen=True)
class _Regression:
    """flows = means + along (t - its mean) + across e, each `[row, flow]`, with t = weights . flows."""

    weights: Floats
    along: Floats
    across: Floats
    variance: Floats  # of t


def apparent_power(flows: list[Form], model: Model) -> Laws:
    """`flows` holds P and Q at one end, or at both in turn; then the law is that of the larger magnitude."""
    means = np.array([model.cumulants(flow, 1).values[0] for flow in flows]).T
    whole = _covariance(flows, model)
    fit = _regression(means, whole, whole, np.full(len(means), 0.01))
    flows, states = model.given_states(flows, _guides(flows, means, whole, fit))
    if states:
        # States turn the magnitude's direction, so t must keep enough spread to smooth the residual's steps.
        least = np.where(np.isin(np.arange(len(means)), list(states)), 0.1, 0.01)
        fit = _regression(means, whole, _covariance(flows, model), least)
    driver = model.laws(_combination(flows, fit.weights))
    origin = means - fit.along * _dot(means, fit.weights)[:, None]
    notes, one_state = joined(*(flow.notes for flow in flows)), States(np.zeros((len(flows), 1)), np.ones(1))

    @cache
    def law_of(row: int) -> Law:
        base, (shifts, masses) = driver(row), states.get(row, one_state)
        parts = origin[row, :, None] + shifts, fit.along[row], fit.across[row]
        origins, along, across = (part[::2] + 1j * part[1::2] for part in parts)
        law = Magnitude(base, origins, masses, along, across)
        law.notes = joined(notes, base.notes, [_NOTE] if across.any() else [])
        return law

    return law_of


def _dot(one: Floats, other: Floats) -> Floats:
    return np.asarray(np.einsum("ri,ri->r", one, other))


def _combination(flows: list[Form], weights: Floats) -> Form:
    return reduce(add, (flow.times(weight) for flow, weight in zip(flows, weights.T, strict=True)))


def _covariance(flows: list[Form], model: Model) -> Floats:
    covariance = np.empty((len(flows[0]), len(flows), len(flows)))
    for i, j in zip(*np.triu_indices(len(flows)), strict=True):
        covariance[:, i, j] = covariance[:, j, i] = model.covariance(flows[i], flows[j])
    return covariance


def _regression(means: Floats, whole: Floats, covariance: Floats, least: Floats) -> _Regression:
    """`whole` picks t's direction, among those whose spread in `covariance` is at least that share of the widest."""
    candidates = np.kron(np.eye(means.shape[1] // 2), np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)]))
    whole_sd, sd = (
        np.sqrt(np.maximum(np.einsum("ci,ric->rc", candidates, each @ candidates.T), 0)) for each in (whole, covariance)
    )
    moves = sd >= least[:, None] * sd.max(axis=1, keepdims=True)
    weights = candidates[np.where(moves, means @ candidates.T + _EXCURSION * whole_sd, -np.inf).argmax(axis=1)]
    with_driver = np.einsum("rij,rj->ri", covariance, weights)
    variance = _dot(with_driver, weights)
    along = with_driver / np.where(variance > 0, variance, np.inf)[:, None]
    values, vectors = np.linalg.eigh(covariance - along[:, :, None] * with_driver[:, None, :])
    unexplained = np.where(values[:, -1] > 1e-12 * np.einsum("rii->r", covariance), values[:, -1], 0.0)
    return _Regression(
        np.asarray(weights, dtype=float), along, vectors[:, :, -1] * np.sqrt(unexplained)[:, None], variance
    )


def _guides(flows: list[Form], means: Floats, whole: Floats, fit: _Regression) -> list[Form]:
    """The forms of t and e, at some scale, in the rows where the shape of e matters; elsewhere zero."""
    sd, total = np.linalg.norm(fit.across, axis=1), np.sqrt(np.einsum("rii->r", whole))
    driver_sd = np.sqrt(np.maximum(fit.variance, 0))
    matters = sd * total > _SLIGHT * driver_sd * (_dot(means, fit.weights) + _EXCURSION * driver_sd)
    direction = fit.across * (matters / np.where(sd > 0, sd, np.inf))[:, None]
    residual = direction - fit.weights * _dot(direction, fit.along)[:, None]
    return [_combination(flows, weights) for weights in (fit.weights * matters[:, None], residual)]
