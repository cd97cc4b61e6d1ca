"""OpenDSS scripts of feeders that are drawn at random, and random changes to the IEEE's."""

import random

# From the bus `hv` to the bus `lv`. The flag tells whether `lv` is grounded, and so can take a wye load.
_BANK = "New Transformer.T kvas=[750 750] xhl={x} %rs=[0.4 0.6] taps=[{tap} 1.01] %noloadloss=0.2 %imag=0.7 "
_THREE = _BANK + "kvs=[12.47 0.48] "
_ONE = _BANK + "phases=1 "
CONNECTIONS = {
    "wye_wye": (_THREE + "buses=[hv lv]", True),
    "delta_wye": (_THREE + "buses=[hv lv] conns=[delta wye]", True),
    "delta_wye_leading": (_THREE + "buses=[hv lv] conns=[delta wye] leadlag=lead", True),
    "delta_wye_rolled": (_THREE + "buses=[hv.2.1.3 lv.3.1.2] conns=[delta wye]", True),
    "delta_wye_with_neutral_impedance": (
        _THREE + "buses=[hv lv.1.2.3.4] conns=[delta wye] rneut=0.02 xneut=0.01",
        True,
    ),
    "wye_delta": (_THREE + "buses=[hv lv] conns=[wye delta]", False),
    "wye_delta_leading": (_THREE + "buses=[hv lv] conns=[wye delta] leadlag=lead", False),
    "ungrounded_wye_delta": (_THREE + "buses=[hv.1.2.3.4 lv] conns=[wye delta]", False),
    "delta_delta": (_THREE + "buses=[hv lv] conns=[delta delta]", False),
    "low_side_first": (_BANK + "kvs=[0.48 12.47] buses=[lv hv] conns=[wye delta]", True),
    "three_single_phase_units": (
        "\n".join(
            _ONE.replace(".T", f".T{n}") + f"kvs=[12.47 0.277] buses=[hv.{n}.{n % 3 + 1} lv.{n}]" for n in (1, 2, 3)
        ),
        True,
    ),
    "open_wye_open_delta": (
        _ONE + "kvs=[7.2 0.48] buses=[hv.1 lv.1.2]\n" + _ONE.replace(".T", ".U") + "kvs=[7.2 0.48] buses=[hv.2 lv.2.3]",
        False,
    ),
    "open_delta": (
        _ONE
        + "kvs=[12.47 0.48] buses=[hv.1.2 lv.1.2] conns=[delta delta]\n"
        + _ONE.replace(".T", ".U")
        + "kvs=[12.47 0.48] buses=[hv.3.2 lv.3.2] conns=[delta delta]",
        False,
    ),
    "three_windings": (
        "New Transformer.T windings=3 buses=[hv lv third] conns=[wye wye delta] kvs=[12.47 0.48 4.16]"
        " kvas=[750 750 300] xhl={x} xht=9 xlt=3 %rs=[0.3 0.4 0.7] taps=[{tap} 1.01 1] %imag=0.6\n"
        "New Load.third bus1=third.1.2 phases=1 conn=delta kv=4.16 kw=90",
        True,
    ),
}
_SERVICE = (
    "New Transformer.service phases=1 windings=3 buses=[{bus}.{node} house.1.0 house.0.2] kvs=[7.2 0.12 0.12]"
    " kvas=[50 50 50] %rs=[0.6 1.2 1.3] xhl=2.04 xht=2.1 xlt=1.36 %imag=0.5 %noloadloss=0.2"
)
# Models 3 and 4 jump at the ends of their range, where a feeder may have two solutions or none.
_NO_JUMP = "vminpu=0.6 vmaxpu=1.3"


def _matrix(rng, order, own, mutual):
    rows = [[rng.uniform(*(own if i == j else mutual)) for j in range(i + 1)] for i in range(order)]
    return "[" + " | ".join(" ".join(f"{number:.5f}" for number in row) for row in rows) + "]"


def _dots(nodes):
    return "".join(f".{node}" for node in nodes)


def _line(rng, name, one, other, nodes):
    return (
        f"New Line.{name} bus1={one}{_dots(nodes)} bus2={other}{_dots(nodes)} linecode=code{len(nodes)}"
        f" length={rng.uniform(500, 6000):.0f} units=ft"
    )


def _wiring(rng, bus, nodes, kv, is_grounded=True):
    """One of the ways to connect something to these nodes."""
    ways = [f"bus1={bus}.{rng.choice(nodes)} phases=1 kv={kv / 3**0.5:.4f}"] * is_grounded
    if len(nodes) > 1:
        pair = _dots(rng.sample(nodes, 2))
        ways += [f"bus1={bus}{pair} phases=1 conn=delta kv={kv}"] + [f"bus1={bus}{pair} phases=2 kv={kv}"] * is_grounded
    if len(nodes) == 3:
        ways += [f"bus1={bus} conn=delta kv={kv}"] + [f"bus1={bus} kv={kv}"] * is_grounded
    return rng.choice(ways)


def _load(rng, name, wiring, most_kw):
    model = rng.randint(1, 5)
    band = _NO_JUMP if model in (3, 4) else f"vminpu={rng.uniform(0.9, 1):.3f} vmaxpu=1.02"
    power = f"kw={rng.uniform(0.2, 1) * most_kw:.2f} pf={rng.uniform(0.8, 1):.3f}"
    return f"New Load.{name} {wiring} {power} model={model} {band}"


def random_feeder(seed, connection, loops):
    """A trunk behind three regulators, with laterals, loops, generation, a service and a bank of that connection."""
    rng = random.Random(f"{seed} {connection}")
    lines = [
        f"New Circuit.random basekv=69 pu={rng.uniform(0.98, 1.04):.3f} mvasc3=700 mvasc1={rng.uniform(500, 800):.0f}",
        "New Transformer.sub buses=[sourcebus low] conns=[delta wye] kvs=[69 12.47] kvas=[9000 9000] xhl=7",
    ]
    for n in (1, 2, 3):
        lines += [
            f"New LineCode.code{n} nphases={n} units=mi rmatrix={_matrix(rng, n, (0.4, 1.2), (0.1, 0.2))}"
            f" xmatrix={_matrix(rng, n, (1, 1.3), (0.3, 0.5))} cmatrix={_matrix(rng, n, (15, 200), (-4, 0))}",
            f"New Transformer.reg{n} phases=1 buses=[low.{n} t0.{n}] kvs=[7.2 7.2] kvas=[3000 3000] xhl=0.1",
            f"New RegControl.reg{n} transformer=reg{n} winding=2 tapnum={rng.randint(-4, 10)}",
        ]
    trunk = [f"t{n}" for n in range(6)] + ["hv"]
    nodes_of = {bus: [1, 2, 3] for bus in trunk}
    lines += [_line(rng, bus, rng.choice(trunk[:n]), bus, [1, 2, 3]) for n, bus in enumerate(trunk) if n]
    for n in range(6):
        parent = rng.choice(list(nodes_of))
        nodes_of[f"s{n}"] = nodes = rng.sample(nodes_of[parent], rng.randint(1, min(2, len(nodes_of[parent]))))
        lines.append(_line(rng, f"s{n}", parent, f"s{n}", nodes))
    for n in range(loops):
        far = rng.choice(list(nodes_of))
        lines.append(_line(rng, f"loop{n}", rng.choice([bus for bus in trunk if bus != far]), far, nodes_of[far]))
    lines += [_load(rng, bus, _wiring(rng, bus, nodes, 12.47), 450) for bus, nodes in nodes_of.items()]
    bank, is_grounded = CONNECTIONS[connection]
    lines.append(bank.format(x=f"{rng.uniform(2, 6):.2f}", tap=rng.choice([0.95, 0.975, 1, 1.025])))
    lines += [_load(rng, f"lv{n}", _wiring(rng, "lv", [1, 2, 3], 0.48, is_grounded), 120) for n in range(3)]
    one, other, third = rng.sample(list(nodes_of), 3)
    lines += [
        _SERVICE.format(bus=one, node=nodes_of[one][0]),
        _load(rng, "stove", "bus1=house.1.2 phases=1 kv=0.24", 25),
        _load(rng, "lamps", "bus1=house.2 phases=1 kv=0.12", 8),
        f"New Capacitor.bank {_wiring(rng, other, nodes_of[other], 12.47)} kvar={rng.randint(50, 300)}",
        f"New Generator.wind bus1=t3 kv=12.47 conn={rng.choice('yd')} kw={rng.randint(50, 900)} pf=-0.97 vmaxpu=1.01",
        f"New PVSystem.roof phases=1 bus1={third}.{nodes_of[third][0]} kv=7.2 kva=200 pmpp=220 pf=0.95"
        f" irradiance={rng.random():.2f}",
        f"Set VoltageBases=[69 12.47 4.16 0.48 0.208] ControlMode=off LoadMult={rng.uniform(0.5, 1.4):.2f}",
        "CalcVoltageBases",
    ]
    return "\n".join(lines) + "\n"


def random_changes(seed, loads, regulators, three_phase_buses, line_code):
    """Other loads, other taps and two more loops, as commands to follow a feeder's own."""
    rng = random.Random(seed)
    lines = [
        f"Edit Load.{name} kw={kw * rng.uniform(0.3, 1.6):.2f} kvar={kw * rng.uniform(0, 0.7):.2f}"
        for name, kw, _ in loads
    ]
    lines += [f"Edit Load.{name} {_NO_JUMP}" for name, _, model in loads if model == 4]
    lines += [f"Transformer.{name}.Taps=[1 {1 + 0.00625 * rng.randint(-2, 10)}]" for name in regulators]
    for n in range(2):
        one, other = rng.sample(three_phase_buses, 2)
        lines.append(f"New Line.loop{n} bus1={one} bus2={other} linecode={line_code} length={rng.uniform(0.3, 1):.2f}")
    return "\n".join([*lines, "Set ControlMode=off", "CalcVoltageBases"]) + "\n"
