"""The indices, each a measure of the states times a factor. docs/reliability.md defines them."""

from enum import IntEnum

from ..studies.indices import Index


class Measure(IntEnum):
    """What is averaged over the states. The first four are those of `Outcomes.losses`."""

    PROBABILITY = 0
    POWER = 1
    PEAK_PROBABILITY = 2
    PEAK_POWER = 3
    STATE_FREQUENCY = 4  # this and the next two: the state's departure rate times a measure above
    INTERRUPTIONS = 5
    CURTAILED = 6
    FREQUENCY = 7


TIMES_DEPARTURES = [Measure.PROBABILITY, Measure.PEAK_PROBABILITY, Measure.PEAK_POWER]
IN_MW = (Measure.POWER, Measure.PEAK_POWER, Measure.CURTAILED)

MEASURE_OF = {
    "lolp": Measure.PROBABILITY,
    "lole": Measure.PROBABILITY,
    "edns": Measure.POWER,
    "eens": Measure.POWER,
    "lolf": Measure.FREQUENCY,
    "state_frequency": Measure.STATE_FREQUENCY,
    "interruptions": Measure.INTERRUPTIONS,
    "interruption_hours": Measure.PEAK_PROBABILITY,
    "curtailed": Measure.CURTAILED,
    "peak_eens": Measure.PEAK_POWER,
    "bpii": Measure.CURTAILED,
    "bpeci": Measure.POWER,
    "severity": Measure.POWER,
}
NEED_CHRONOLOGY = ("lolf", "lold")
NEED_RATES = (*NEED_CHRONOLOGY, "state_frequency", "interruptions", "curtailed", "bpii")

_OF_A_BUS = {
    "lolp": Index("", "probability that load is being lost"),
    "lole": Index("h/yr", "expected time with load lost"),
    "lolf": Index("1/yr", "how often a loss of load begins"),
    "lold": Index("h", "mean duration of a loss of load"),
    "edns": Index("MW", "expected demand not supplied"),
    "eens": Index("MWh/yr", "expected energy not supplied"),
    "state_frequency": Index("1/yr", "summed frequency of the states with a loss, each weighted by its time in loss"),
    "interruptions": Index("1/yr", "summed frequency of the states that lose load at the peak"),
    "interruption_hours": Index("h/yr", "time in the states that lose load at the peak"),
    "curtailed": Index("MW/yr", "the MW lost at the peak, summed over a year's interruptions"),
    "peak_eens": Index("MWh/yr", "energy not supplied if the load stayed at its peak"),
    "causes": Index("", "the indices by cause: generation, isolation, overload and voltage", is_listing=True),
    "outages": Index("", "the outages that add most to `eens`", is_listing=True),
}

INDICES = {
    "bus": _OF_A_BUS,
    "system": {
        **_OF_A_BUS,
        "bpii": Index("1/yr", "bulk power interruption index: `curtailed` per MW of peak load"),
        "bpeci": Index("h/yr", "bulk power energy curtailment index: `eens` per MW of peak load"),
        "severity": Index("min/yr", "severity index: `bpeci` in system-minutes"),
        "left_out": Index("", "probability of the states that were not enumerated"),
        "load_points": Index("", "the average and the maximum of each index over the load points", is_listing=True),
    },
}
