"""The options of a `reliability` study."""

from typing import Any, Literal, Self

from pydantic import model_validator

from ..model.attributes import Record, attribute, conflict
from ..studies.precision import DEFAULT_SAMPLES

_OF_SAMPLING = ("samples", "precision", "seed", "sampling")


class ReliabilityOptions(Record):
    network: Literal["dc", "ac"] = attribute("dc", "the linear model of active power alone, or the full one")
    remedy: Literal["redispatch", "none"] = attribute(
        "redispatch", "`redispatch` goes with `network = dc`, and `none`, which it implies, with `network = ac`"
    )
    method: Literal["montecarlo", "enumerate"] = attribute(
        "montecarlo", "sample the states or list them; `order` or `cutoff` implies `enumerate`"
    )
    outages: Literal["all", "branches", "generators"] = attribute("all", "what can fail")
    order: int | None = attribute(None, "the most outages at one time", ge=0)
    cutoff: float | None = attribute(None, "states less probable than this are left out", ge=0, lt=1)
    samples: int | None = attribute(
        None, f"number of samples, {DEFAULT_SAMPLES:,} by default; with `precision`, the most to take", ge=2, le=10**12
    )
    precision: float | None = attribute(None, "stop when the relative standard errors are this small", gt=0, lt=1)
    seed: int = attribute(0, "chooses the random numbers", ge=0, le=2**53 - 1)
    sampling: Literal["importance", "random"] = attribute(
        "importance", "`importance` spends the samples on what the network adds; `random` draws states as they occur"
    )

    @model_validator(mode="before")
    @classmethod
    def _imply(cls, values: dict[str, Any]) -> dict[str, Any]:
        implied = {"method": "enumerate"} if "order" in values or "cutoff" in values else {}
        return implied | ({"remedy": "none"} if values.get("network") == "ac" else {}) | values

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.network == "ac") != (self.remedy == "none"):
            raise conflict(
                "remedy",
                f"`network = {self.network}` with `remedy = {self.remedy}` is not supported",
                "use `network = dc, remedy = redispatch`, or `network = ac, remedy = none`",
            )
        is_sampled = self.method == "montecarlo"
        for name in ("order", "cutoff") if is_sampled else _OF_SAMPLING:
            if name in self.model_fields_set:
                does = "samples the states" if is_sampled else "enumerates the states"
                hint = "sampling takes `samples`, `precision` and `seed`; enumeration takes `order` and `cutoff`"
                raise conflict(name, f"this study {does}, so it has no use for `{name}`", hint)
        return self
