"""An event that takes several elements out together, such as the fall of a tower that carries two circuits."""

from typing import Self

from pydantic import model_validator

from .attributes import Record, attribute, conflict

HOURS_IN_YEAR = 8760.0


def unavailability(outage_rate: float | None, failure_rate: float | None, repair_time: float | None) -> float:
    """The share of the time that something is out, from its `FOR` or else from its failures a year and their hours."""
    hours_out = (failure_rate or 0.0) * (repair_time or 0.0)
    return outage_rate if outage_rate is not None else hours_out / (HOURS_IN_YEAR + hours_out)


class CommonCause(Record):
    """It comes on top of the members' own outages, and is independent of them."""

    name: str
    members: tuple[tuple[str, str], ...]  # family and name
    FOR: float | None = attribute(
        None, "probability of the event", replaces=("failure_rate", "repair_time"), ge=0, le=1
    )
    failure_rate: float | None = attribute(None, "events per year", "1/yr", replaces=("FOR",), ge=0)
    repair_time: float | None = attribute(None, "mean time until all are restored", "h", replaces=("FOR",), ge=0)

    @property
    def outage_rate(self) -> float:
        return unavailability(self.FOR, self.failure_rate, self.repair_time)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.FOR is None and (self.failure_rate is None or self.repair_time is None):
            raise conflict("FOR", "an outage needs `failure_rate` and `repair_time`, or `FOR`")
        return self
