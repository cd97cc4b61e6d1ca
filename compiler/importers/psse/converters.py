"""Maps RAW's DC lines and STATCOMs to generators, with no capacity of their own.

A two-terminal line carries the current I (kA) at which its order is met, with the inverter's voltage at
VSCHD - RCOMP I and the rectifier's higher by RDC I. A converter of N bridges, at the valve-side voltage E (kV), with
the firing or extinction angle a and the overlap u, then has (Kimbark, Direct Current Transmission, 1971):

    Vd = N (3 sqrt(2) / pi E cos a - 3 / pi Xc I -+ 2 Rc I)          (- for a rectifier)
    cos(a + u) = cos a - sqrt(2) Xc I / E
    Q = P (2u + sin 2a - sin 2(a + u)) / (cos 2a - cos 2(a + u))     (always drawn)

E follows from the stored AC voltage and tap. Where that puts the angle outside its range, the tap moves as far as it
can to bring it back. A voltage-source converter loses the larger of MINLOSS and ALOSS + BLOSS I.
"""

import math
from typing import Any

from ....engine.model.elements import reactive_ratio
from ..assembly import Assembly
from .lines import Record
from .names import bus_name, element_name

_BRIDGE = 3 * math.sqrt(2) / math.pi  # a bridge's DC voltage at no load, for each kV on its valve side
_BY_POWER = 1
_HOLDS_DC_VOLTAGE, _HOLDS_POWER = 1, 2
_UNLIMITED = 9999


def reactive_limits(low: float, high: float) -> dict[str, Any]:
    return {"qmin": low if low > -_UNLIMITED else None, "qmax": high if high < _UNLIMITED else None}


def held_voltage(grid: Assembly, record: Record, name: str, bus: str, set_point: float, remote: int) -> float:
    """The voltage to hold at `bus`, for a device that may regulate the bus `remote`."""
    if not remote or bus_name(remote) == bus:
        return set_point
    what = "holding the stored terminal voltage, in place of a remote bus's"
    grid.notices.add(record.span, "generator", what, name)
    stored: float = grid.bus(bus, record.span).values.get("v_start", set_point)
    return stored


def map_two_terminal_line(grid: Assembly, record: Record, name: str) -> None:
    if record.code("MDC", range(3)) == 0:
        grid.notices.add(record.span, "DC line", "blocked, and so left out", name)
        return
    current = _current(record)
    at_inverter = record["VSCHD"] - record["RCOMP"] * current
    if at_inverter <= 0:
        raise record.error("SETVL", "this DC line cannot carry its order at its scheduled voltage")
    what = "modelled as a pair of generators, with the P and Q of the stored state"
    grid.notices.add(record.span, "DC line", what, f"{name}_from", f"{name}_to")
    ends = (("from", at_inverter + record["RDC"] * current, -1), ("to", at_inverter, 1))
    for converter, (end, voltage, sign) in zip(record.more, ends, strict=True):
        power = voltage * current
        drawn = power * _reactive_share(grid, converter, voltage, current, sign) if power else 0.0
        bus = bus_name(converter["IP"])
        grid.add("generator", f"{name}_{end}", (bus,), converter.span, p=sign * power + 0.0, q=0.0 - drawn, size=0.0)


def _current(record: Record) -> float:
    order, voltage = record["SETVL"], record.positive("VSCHD")
    if record["MDC"] != _BY_POWER:
        return float(abs(order) / 1000)
    # A positive order is the rectifier's power, and a negative one the inverter's.
    resistance = (record["RDC"] if order > 0 else 0.0) - record["RCOMP"]
    discriminant = voltage**2 + 4 * resistance * abs(order)
    if discriminant < 0:
        raise record.error("SETVL", "this DC line cannot carry its order at its scheduled voltage")
    return float(2 * abs(order) / (voltage + math.sqrt(discriminant)))


def _reactive_share(grid: Assembly, converter: Record, voltage: float, current: float, sign: int) -> float:
    """Q / P of a rectifier (`sign` -1) or an inverter."""
    if converter["XCAP"]:
        hint = "replace the DC line by loads with its solved P and Q"
        raise converter.error("XCAP", "gridrisk cannot model a capacitor-commutated converter", hint)
    if not 0 <= converter["ANMN"] <= converter["ANMX"] <= 90:
        raise converter.error("ANMX", "the converter's angles must rise from ANMN to ANMX, within 0 to 90 degrees")
    stored = grid.bus(bus_name(converter["IP"]), converter.span).values.get("v_start", 1.0)
    at_unit_tap = stored * converter.positive("EBAS") * converter.positive("TR")
    drop = (3 / math.pi * converter["XC"] - sign * 2 * converter["RC"]) * current
    needed = (voltage / converter.positive("NB") + drop) / _BRIDGE  # E cos a
    lowest, highest = (math.cos(math.radians(converter[limit])) for limit in ("ANMX", "ANMN"))
    tap = converter.positive("TAP")
    wanted = min(max(tap, lowest * at_unit_tap / needed), highest * at_unit_tap / needed)
    if not converter["IF"]:  # or else an AC transformer does the regulating
        tap = min(max(wanted, min(tap, converter.positive("TMN"))), max(tap, converter["TMX"]))
    cosine = min(needed * tap / at_unit_tap, highest)
    if needed * tap / at_unit_tap > highest + 0.01:
        what = "taken at the least angle, as the stored AC voltage cannot give the scheduled DC voltage"
        grid.notices.add(converter.span, "converter", what)
    at_end = cosine * (1 - math.sqrt(2) * converter["XC"] * current / needed)
    if not -1 <= at_end <= cosine or cosine <= 0:
        raise converter.error("XC", "the converter cannot commutate this current with this reactance")
    start, end = math.acos(cosine), math.acos(at_end)
    if end - start < 1e-6:
        return math.tan(start)
    return (2 * (end - start) + math.sin(2 * start) - math.sin(2 * end)) / (math.cos(2 * start) - math.cos(2 * end))


def map_vsc_line(grid: Assembly, record: Record, name: str) -> None:
    kinds = [converter.code("TYPE", range(3)) for converter in record.more]
    if not record.is_on("MDC") or not any(kinds):
        grid.notices.add(record.span, "DC line", "blocked, and so left out", name)
        return
    if sorted(kinds) != [_HOLDS_DC_VOLTAGE, _HOLDS_POWER]:
        raise record.more[0].error("TYPE", "one converter of a VSC line must be of TYPE 1, and the other of TYPE 2")
    holder, ordered = sorted(record.more, key=lambda converter: converter["TYPE"])
    voltage, current = holder.positive("DCSET"), 0.0  # the current flows towards the converter with the order
    for _ in range(100):
        previous = current
        current = (ordered["DCSET"] + _loss(ordered, current) + record["RDC"] * current**2) / voltage
        if abs(current - previous) < 1e-13 or abs(record["RDC"] * current) > voltage:
            break
    if abs(current - previous) > 1e-9:
        raise ordered.error("DCSET", "this DC line cannot carry its order at its scheduled voltage")
    grid.notices.add(record.span, "VSC line", "modelled as a pair of generators", f"{name}_from", f"{name}_to")
    for converter, end in zip(record.more, ("from", "to"), strict=True):
        power = ordered["DCSET"] if converter is ordered else -voltage * current - _loss(holder, current)
        if 0 < converter["SMAX"] < abs(power):
            raise converter.error("SMAX", f"the order of {abs(power):g} MW is beyond the converter's rating")
        control = _ac_control(grid, converter, f"{name}_{end}", power)
        grid.add(
            "generator", f"{name}_{end}", (bus_name(converter["IBUS"]),), converter.span, p=power, **control, size=0.0
        )


def _loss(converter: Record, current: float) -> float:
    """In MW, at a current in kA."""
    return float(max(converter["MINLOSS"], converter["ALOSS"] + converter["BLOSS"] * 1000 * abs(current)) / 1000)


def _ac_control(grid: Assembly, converter: Record, name: str, power: float) -> dict[str, Any]:
    setting = converter["ACSET"]
    if converter.code("MODE", range(1, 3)) == 1:
        voltage = held_voltage(grid, converter, name, bus_name(converter["IBUS"]), setting, converter["REMOT"])
        return {"v": voltage, **reactive_limits(converter["MINQ"], converter["MAXQ"])}
    if not 0 < abs(setting) <= 1:
        raise converter.error("ACSET", f"in MODE 2 ACSET is a power factor, and cannot be {setting:g}")
    return {"q": power * reactive_ratio(setting)}


def map_statcom(grid: Assembly, record: Record) -> None:
    """A FACTS device with no series part."""
    bus = bus_name(record["I"])
    name, limit = element_name("FACTS", bus, record["NAME"] or "1"), record["SHMX"]
    if not record.is_on("MODE"):
        grid.notices.add(record.span, "STATCOM", "out of service, and so left out", name)
        return
    voltage = held_voltage(grid, record, name, bus, record["VSET"], record["REMOT"])
    what = "modelled as a generator, whose reactive limits are those at 1 pu"
    grid.notices.add(record.span, "STATCOM", what, name)
    grid.add("generator", name, (bus,), record.span, p=0.0, v=voltage, **reactive_limits(-limit, limit), size=0.0)
