"""A source, a line and a bus, with the closed form of its voltage."""

import math

KV = 12.47
PHASE_KV = KV / math.sqrt(3)
TWO_BUSES = f"feeder\nbus s {{ kv = {KV} }}\nbus e {{ kv = {KV} }}\nsource S at s\n"
LINE = TWO_BUSES + "line L from s to e { r = 1 ohm, x = 2 ohm }\n"
MACHINE = "model = synchronous, rating = 2 MVA, x1 = 1.5, x2 = 0.2, x0 = 0.1"


def end_voltage(power, impedance=1 + 2j, kv=PHASE_KV):
    """In pu, behind an impedance in ohms, at a constant power in MVA: the upper root of the biquadratic."""
    drop = power * impedance.conjugate() / kv**2
    half = 0.5 - drop.real
    return math.sqrt(half + math.sqrt(half**2 - abs(drop) ** 2))
