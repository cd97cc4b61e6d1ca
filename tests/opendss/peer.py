"""Solves a script in OpenDSS itself, and measures how far gridrisk's answer lies from that."""

import cmath
import math
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from support import command

SOLVERS = ("newton", "sweep")
_NODES = {"a": 1, "b": 2, "c": 3, "n": 4}


@cache
def engine():
    import opendssdirect

    opendssdirect.Basic.AllowChangeDir(False)
    opendssdirect.Basic.AllowEditor(False)
    return opendssdirect


@dataclass
class Solution:
    voltages: dict  # in pu of the phase base, by bus and node
    losses: float  # MW
    supplied: float

    def across(self, bus, phases):
        nodes = [self.voltages[bus.lower()][_NODES[letter]] for letter in phases]
        return nodes[0] if len(nodes) == 1 else (nodes[0] - nodes[1]) / (1 if "n" in phases else math.sqrt(3))


def solve_in_opendss(path):
    dss = engine()
    for line in ("Clear", "Set DefaultBaseFrequency=60", f'Redirect "{Path(path).resolve()}"'):
        dss.Text.Command(line)
    dss.Text.Command("Solve Tolerance=1e-10 MaxIterations=500 MaxControlIter=100")
    assert dss.Solution.Converged()
    voltages = {}
    for bus in dss.Circuit.AllBusNames():
        dss.Circuit.SetActiveBus(bus)
        parts, nodes = dss.Bus.PuVoltage(), [min(node, _NODES["n"]) for node in dss.Bus.Nodes()]
        voltages[bus] = dict(zip(nodes, map(complex, parts[::2], parts[1::2]), strict=True))
    return Solution(voltages, dss.Circuit.Losses()[0] / 1e6, -dss.Circuit.TotalPower()[0] / 1e3)


def phasors(magnitudes, angles):
    """By bus and phases, from the tables of `bus[*].v` and `bus[*].angle`."""
    return {tuple(key.rsplit(".", 1)): cmath.rect(v, math.radians(angles[key] or 0)) for key, v in magnitudes.items()}


def disagreement(path, changes=""):
    """The largest distance in pu between a voltage of OpenDSS and that of either solver. No bus may be missing."""
    theirs = solve_in_opendss(path)
    script = Path(path).with_suffix(".grid")
    questions = "print bus[*].v\nprint bus[*].angle\nprint system.slack\n"
    studies = "".join(f"study {solver}: powerflow {{ solver = {solver} }}\n{questions}" for solver in SOLVERS)
    script.write_text(f'use "{Path(path).name}"\n{changes}\n{studies}', encoding="utf-8")
    outcome = command("run", script, "--json")
    assert outcome.status == 0, outcome.err
    distances = []
    for magnitudes, angles, supplied in (outcome.values[:3], outcome.values[3:]):
        ours = {key: v for key, v in phasors(magnitudes, angles).items() if key[0].lower() in theirs.voltages}
        assert {bus.lower() for bus, _ in ours} == set(theirs.voltages)
        assert math.isclose(supplied, theirs.supplied, rel_tol=1e-5, abs_tol=1e-5), (supplied, theirs.supplied)
        distances += [abs(v - theirs.across(*key)) for key, v in ours.items()]
    return max(distances)
