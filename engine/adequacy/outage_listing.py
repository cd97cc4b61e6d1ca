"""The capacity outage probability table, as it is printed and plotted."""

import numpy as np

from ..model.common_cause import HOURS_IN_YEAR
from ..questions.estimate import Estimate
from ..questions.listing import Drawing, Listing
from .table import Table

_MOST_EXACT_ROWS = 20_000
_MERGED_ROWS = 500


def outage_listing(capacity: Table, installed: float, has_frequencies: bool) -> Listing:
    available, probabilities, increments = (
        each[::-1] for each in (capacity.values, capacity.probabilities, capacity.increments)
    )
    out = np.round(max(installed, available[0]) - available, 9)
    # Each sum starts from its nearer end, which keeps its digits.
    less = np.append(0.0, np.cumsum(probabilities)[:-1])
    or_more = np.where(less < 0.5, 1 - less, np.cumsum(probabilities[::-1])[::-1])
    from_above = np.append(0.0, -np.cumsum(increments)[:-1])
    frequencies = np.maximum(np.where(or_more > 0.5, from_above, np.cumsum(increments[::-1])[::-1]), 0.0)
    rows = np.arange(len(out))
    notes = [] if capacity.is_exact else ["approximate: capacities are rounded, or vary continuously"]
    if len(rows) > (_MOST_EXACT_ROWS if capacity.is_exact else _MERGED_ROWS):
        step = 2.0 ** np.ceil(np.log2(capacity.span / _MERGED_ROWS))
        rows = np.unique(np.floor(out / step), return_index=True)[1]
        notes.append(f"outages are listed about every {step:g} MW; a row's probability covers those up to the next")
    columns = {
        "out": out[rows],
        "available": np.round(available[rows], 9) + 0.0,
        "probability": np.add.reduceat(probabilities, rows),
        "cumulative": or_more[rows],
    }
    if has_frequencies:
        columns["frequency"] = HOURS_IN_YEAR * frequencies[rows]
    return Listing(
        "state",
        tuple(str(row) for row in range(1, len(rows) + 1)),
        {name: Estimate(values) for name, values in columns.items()},
        {"out": "MW", "available": "MW"} | ({"frequency": "1/yr"} if has_frequencies else {}),
        Drawing("out", ("cumulative",), "steps", log_y=True, y_title="P(this outage or more)"),
        tuple(notes),
    )
