"""The samples of a study that have no solution, and what they mean for its numbers."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from ...engine.errors import StudyError
from ...engine.questions.expressions import Quantity
from ...engine.studies.study import Study, StudyRecord
from ..answers import Answer
from ..numbers import exact
from .inquiry import Finding
from .markup import Content, Html, joined, prose, table, tag

MOST_LISTED = 10


def total_load(study: Study) -> str:
    """The quantity that is known even in a sample with no solution."""
    return "demand" if study.grid.feeder else "load"


def failure_section(study: Study, mean_load: Finding | None) -> Html | None:
    """None for a method that draws no samples."""
    samples, failed = study.record.samples, study.record.failed
    # That a few chosen points have a solution says little about how often there is none.
    if samples is None or failed is None or (study.record.seed is None and not failed):
        return None
    heading = tag("h3", "Failed samples")
    if not failed:
        return joined([heading, tag("p", f"None: all {samples:,} samples have a solution.")])
    count = tag("strong", f"{failed:,} of {samples:,} samples ({failed_share(study.record)}) have no solution.")
    meaning = (
        " They are left out of the statistics of flows and voltages, and count in `system.failed` and"
        " `system.insecure`. Such samples tend to be the most stressed, so the other figures may understate the risk."
        " The bounds “over all samples” beside a probability hold whatever happens in them."
    )
    parts: list[Content] = [heading, tag("p", count, prose(meaning))]
    try:
        listed = list(islice(_failed_samples(study), min(failed, MOST_LISTED))) if study.has_samples else []
    except StudyError:
        listed = []
    if not listed:
        return joined([*parts, tag("p", "This study gives no raw samples, so they cannot be listed.", class_="aside")])
    rows = [[str(number), exact(load, "MW")] for number, load in listed]
    parts.append(table(["sample", "total load (MW)"], rows, f"The first {len(rows)}" if len(rows) < failed else ""))
    advice = f'`export samples(system.{total_load(study)}) to "samples.csv"` lists this study\'s samples by number.'
    if isinstance(mean_load, Answer):
        advice = f"The solved samples have a mean total load of {mean_load.cells('value')[0].in_full()}. {advice}"
    return joined([*parts, tag("p", prose(advice), class_="aside")])


def failed_share(record: StudyRecord) -> str:
    """Never rounded to all of them, unless it is."""
    if record.failed_chance is not None:
        return f"the samples are aimed, and these weigh {record.failed_chance:.2g} of the whole"
    failed, samples = record.failed or 0, record.samples or 1
    percent = f"{100 * failed / samples:.3g}"
    return f"{'over 99.9' if percent == '100' and failed < samples else percent} %"


def _failed_samples(study: Study) -> Iterator[tuple[int, float]]:
    """The number of each, from 1 as in an export, and its total load."""
    load, first = Quantity("system", total_load(study), of_feeder=bool(study.grid.feeder)), 1
    if (problem := study.check(load)) and problem.fatal:
        return
    for values, solved in study.samples([load]):
        yield from ((first + k, float(values[0, k])) for k in np.flatnonzero(~solved).tolist())
        first += len(solved)
