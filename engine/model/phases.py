"""How an element of a feeder is wired to the conductors of its bus: phases a, b and c, the neutral n and ground g."""

from typing import NamedTuple

from .attributes import conflict

PHASES = "abc"
NEUTRAL, GROUND = "n", "g"
CONDUCTORS = PHASES + NEUTRAL


class Leg(NamedTuple):
    """One winding, or one part of a load, between two conductors."""

    start: str
    end: str

    def __str__(self) -> str:
        return self.start + self.end.replace(GROUND, "")


def check_letters(name: str, phases: str, allowed: str = CONDUCTORS) -> None:
    conductors = phases.replace(GROUND, "")
    if not phases or not set(phases) <= set(allowed) or len(set(conductors)) < len(conductors):
        letters = ", ".join(f"`{letter}`" for letter in allowed)
        raise conflict(name, f"`{name}` cannot be `{phases}`", f"write each of {letters} at most once, as in `ac`")


def is_delta(phases: str, connection: str | None) -> bool:
    """Two phases alone mean the connection between them, as they do in `v[ab]`."""
    return connection == "delta" if connection else len(phases) == 2 and NEUTRAL not in phases


def check_wiring(name: str, phases: str, connection: str | None) -> None:
    check_letters(name, phases)
    if NEUTRAL in phases[:-1]:
        raise conflict(name, f"the neutral comes last in `{name}`", "as in `abcn`")
    if is_delta(phases, connection) and (len(phases) < 2 or NEUTRAL in phases):
        raise conflict(name, f"a delta connection needs two or three phases and no neutral, not `{phases}`")


def legs_of(phases: str, connection: str | None) -> tuple[Leg, ...]:
    if is_delta(phases, connection):
        return (Leg(*phases),) if len(phases) == 2 else tuple(map(Leg, phases, phases[1:] + phases[0]))
    if phases.endswith(NEUTRAL) and len(phases) > 1:
        return tuple(Leg(phase, NEUTRAL) for phase in phases[:-1])
    return tuple(Leg(phase, GROUND) for phase in phases)
