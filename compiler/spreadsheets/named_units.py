"""The units that a sheet names in words, so that a column of kW is not taken for one of MW."""

import re

_AT_END = re.compile(r"(?i)(?:[ _(\[]([kg](?:w|var|va)|w|var|kv|%)|^([kg](?:w|var|va)|%))h?[)\]]?$")
_POWER = r"[kg](?:var|va|w)"
# Not a size, as in `500 kW unit`, and not a ratio, as in `kW/kWp`.
_WITHIN = re.compile(rf"(?<![0-9])(?<![0-9] )((?<![^\W_])(?i:{_POWER})|kW|GW)h?(?![^\W_]|/)")
_OTHER_UNIT = re.compile(r"(?i)(?<![^\W_])(m(?:wh?|var|va)|p\.?u|per)(?![^\W_])|[$€£]|w[a-z]?/")


def unit_of_heading(heading: str) -> str | None:
    """The unit that it plainly gives, unless that is the usual one."""
    named = _AT_END.search(heading)
    return named and (named[1] or named[2])


def unit_mentioned(heading: str, titles: list[str]) -> tuple[str, str] | None:
    """A unit of power that may be the column's, and the text that holds it."""
    for text in (heading, *titles):
        if _OTHER_UNIT.search(text):
            return None
        if named := _WITHIN.search(text):
            return named[1], text
    return None
