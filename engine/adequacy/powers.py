"""Loads and capacities as products of random inputs, and how those depend on each other.

Inputs that move as one are all functions of a single standard normal z, so their table comes from cutting the z axis
into cells: at the steps of discrete inputs, which is exact, and finely for continuous ones.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import sparse, special
from scipy.sparse.csgraph import connected_components

from ..arrays import Floats
from ..model.elements import Generator, Load
from ..model.grid import Correlation, InputKey
from ..uncertainty.copula import Copula
from ..uncertainty.distributions import Discrete, Distribution, Normal, mean_of
from ..uncertainty.inputs import uncertain_attributes
from ..uncertainty.wind import WindOutput
from .table import Table, table_of

_CELLS = 2**16
_FARTHEST_Z = 8.2
_MOST_PRODUCTS = 2**21

Role = Literal["following", "steady", "capacity"]  # a load that follows the profile, one that does not, or a generator


@dataclass(frozen=True)
class Power:
    """A load or a generator's capacity, in MW: `factor` times each of its inputs."""

    name: str
    role: Role
    factor: float
    inputs: Mapping[InputKey, Distribution]

    @property
    def is_normal_load(self) -> bool:
        return self.role != "capacity" and [type(each) for each in self.inputs.values()] == [Normal]

    @property
    def is_continuous(self) -> bool:
        """No one value has a probability of its own."""
        has_atoms = any(isinstance(each, Discrete | WindOutput) for each in self.inputs.values())
        return bool(self.inputs and self.factor) and not has_atoms

    def given(self, normals: Mapping[InputKey, Floats]) -> Floats:
        values = [each.from_normal(normals[key]) for key, each in self.inputs.items()]
        return np.asarray(self.factor * np.prod(values, axis=0))


def power_of(element: Load | Generator, role: Role, with_outages: bool = False) -> Power:
    """A generator's is its capacity with every unit available, unless `with_outages`."""
    factors: dict[str, float | Distribution]
    if isinstance(element, Load):
        factor, factors = 1.0, {"p": element.p, "scale": element.scale}
    elif element.size is None:
        factor, factors = 1.0, {"p": element.output, "scale": element.scale}
    else:
        factor, factors = element.units * element.size, {}
    if with_outages and isinstance(element, Generator) and (units := uncertain_attributes(element).get("available")):
        factor, factors["available"] = factor / element.units, units
    inputs = {}
    for name, value in factors.items():
        if isinstance(value, Distribution) and value.varies:
            inputs[InputKey(element.family, element.name, name)] = value
        else:
            factor *= mean_of(value)
    return Power(element.name, role, factor, inputs)


def linked(count: int, chains: Sequence[Sequence[int]]) -> list[list[int]]:
    """The sets into which chains of links join `count` things."""
    heads, tails = ([each for chain in chains for each in chain[part]] for part in (slice(-1), slice(1, None)))
    links = sparse.coo_array((np.ones(len(heads)), (np.array(heads, int), np.array(tails, int))), shape=(count, count))
    sets: dict[int, list[int]] = {}
    for member, label in enumerate(connected_components(links, directed=False)[1].tolist() if count else ()):
        sets.setdefault(label, []).append(member)
    return list(sets.values())


class Group:
    """Powers with their joint distribution."""

    def __init__(self, powers: Sequence[Power], correlations: Sequence[Correlation]) -> None:
        self.powers = powers
        self.inputs = dict(sorted((key, each) for power in powers for key, each in power.inputs.items()))
        self._copula = Copula({key: each.standardised()[0] for key, each in self.inputs.items()}, correlations)

    def correlated(self, normals: Floats) -> dict[InputKey, Floats]:
        """From independent standard normals `[input, sample]`, which it overwrites."""
        self._copula.correlate(normals)
        return dict(zip(self.inputs, normals, strict=True))

    def signs(self) -> dict[InputKey, float] | None:
        """If one z drives every input: whether each rises or falls with it."""
        probes = self.correlated(np.random.default_rng(0).standard_normal((len(self.inputs), 8)))
        lead = next(iter(probes.values()))
        signs = {key: float(np.sign(z @ lead)) for key, z in probes.items()}
        return signs if all(np.abs(z - signs[key] * lead).max() < 1e-6 for key, z in probes.items()) else None

    def normal_moments(self) -> tuple[Floats, Floats]:
        """Of normal loads: the means and the covariance matrix of the following total and the steady total."""
        row_of = {key: row for row, key in enumerate(self.inputs)}
        count = len(row_of)
        means, spreads, covariance = np.zeros(2), np.zeros((2, count)), np.zeros((2, 2))
        for power in self.powers:
            ((key, normal),) = power.inputs.items()
            _, mean, sd = normal.standardised()
            means[int(power.role == "steady")] += power.factor * mean
            spreads[int(power.role == "steady"), row_of[key]] = power.factor * sd
        for first in range(0, count, 512):
            unit_normals = np.eye(count, min(512, count - first), -first)
            self._copula.correlate(unit_normals)
            loadings = spreads @ unit_normals
            covariance += loadings @ loadings.T
        return means, covariance


def comonotone_table(powers: Sequence[Power], signs: Mapping[InputKey, float], resolution: float) -> Table:
    """The sum of powers whose inputs all move as one."""
    inputs = [(key, each) for power in powers for key, each in power.inputs.items()]
    cuts = [signs[key] * each.thresholds for key, each in inputs if isinstance(each, Discrete)]
    is_exact = len(cuts) == len(inputs)
    if not is_exact:
        cuts.append(np.linspace(-_FARTHEST_Z, _FARTHEST_Z, int(_CELLS * resolution) + 1))
    edges = np.unique(np.concatenate(cuts))
    low, high = np.append(-np.inf, edges), np.append(edges, np.inf)
    masses = np.where(low > 0, special.ndtr(-low) - special.ndtr(-high), special.ndtr(high) - special.ndtr(low))
    z = np.concatenate([edges[:1] - 1e-3, (edges[1:] + edges[:-1]) / 2, edges[-1:] + 1e-3])
    values = np.zeros(len(z))
    for power in powers:
        values += power.given({key: signs[key] * z for key in power.inputs})
    return table_of(values, masses, is_exact=is_exact)


def independent_table(power: Power, resolution: float) -> Table:
    """Of a power whose inputs are independent."""
    table = Table(np.array([power.factor]), np.ones(1), np.zeros(1))
    for key, each in power.inputs.items():
        if isinstance(each, Discrete):
            own = table_of(np.array(each.values), np.array(each.probabilities))
        else:
            own = comonotone_table([Power(power.name, power.role, 1.0, {key: each})], {key: 1.0}, resolution)
        table = product(table, own, resolution)
    return table


def product(one: Table, other: Table, resolution: float) -> Table:
    """Of two independent tables. It has no frequencies."""
    most = int(_MOST_PRODUCTS * (1 if one.is_exact and other.is_exact else resolution**2))
    short, long = sorted((one, other), key=lambda table: len(table.values))
    if len(short.values) * len(long.values) > most:
        short = short.coarsened(int((_MOST_PRODUCTS * resolution**2) ** 0.5))
        long = long.coarsened(int(_MOST_PRODUCTS * resolution**2) // len(short.values))
    return table_of(
        np.outer(short.values, long.values).ravel(),
        np.outer(short.probabilities, long.probabilities).ravel(),
        is_exact=short.is_exact and long.is_exact,
    )
