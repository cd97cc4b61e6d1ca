"""Other programs, set to solve the very samples that gridrisk drew."""

import time
import warnings
from typing import Any, NamedTuple

import numpy as np
from measuring import every_statistic, matpower_case

import gridrisk
from gridrisk.compiler.importers.matlab import read_case_file
from gridrisk.dsl.text import read_source

TOLERANCE = 1e-8  # pu
Timed = tuple[float, Any]  # samples a second, and the magnitudes `[sample, bus]`


class CannotRun(Exception):
    """The peer cannot solve this case."""


class Samples(NamedTuple):
    """A MATPOWER case, and the loads `[sample, load]` and voltages `[sample, bus]` of gridrisk's first samples."""

    name: str
    case: dict[str, Any]
    p: Any
    q: Any
    v: Any

    @staticmethod
    def of(name: str, count: int) -> "Samples":
        fields = read_case_file(read_source(matpower_case(name), name)).fields
        case: dict[str, Any] = {each: np.asarray(fields[each].value) for each in ("bus", "gen", "branch")}
        case["baseMVA"] = np.asarray(fields["baseMVA"].value).item()
        session = gridrisk.run_string(every_statistic(name, count))
        p, q, v = (np.ascontiguousarray(session.samples(each)) for each in ("load[*].p", "load[*].q", "bus[*].v"))
        return Samples(name, case, p, q, v)

    @property
    def load_rows(self) -> Any:
        """The row of each load's bus."""
        return np.flatnonzero(self.case["bus"][:, 2:4].any(axis=1))

    def rows(self, numbers: Any) -> Any:
        order = np.argsort(self.case["bus"][:, 0])
        return order[np.searchsorted(self.case["bus"][order, 0], numbers)]


class LightSim:
    """`InjectionSweepCPP`, started from the base solution, with whichever algorithm is fastest. Its solver alone."""

    _ALGORITHMS = ("NRSing_KLU", "NR_KLU", "FDPF_XB_KLU", "FDPF_BX_KLU")

    def __init__(self, samples: Samples) -> None:
        from lightsim2grid.algorithm import AlgorithmType
        from lightsim2grid.network import init_from_matpower

        self._samples, bus = samples, samples.case["bus"]
        with warnings.catch_warnings(action="ignore"):
            self._grid = init_from_matpower(samples.case)
        self._grid.change_algorithm(AlgorithmType.FDPF_XB_KLU)  # prepares what that algorithm needs
        self._grid.change_algorithm(AlgorithmType.NRSing_KLU)
        self._start = self._grid.ac_pf(bus[:, 7] * np.exp(1j * np.radians(bus[:, 8])), 20, TOLERANCE)
        self.algorithm = max(self._ALGORITHMS, key=lambda name: max(self._sweep(name, 4)[0] for _ in range(3)))

    def _sweep(self, algorithm: str, part: int = 1) -> Timed:
        from lightsim2grid.algorithm import AlgorithmType
        from lightsim2grid.lightsim2grid_cpp import InjectionSweepCPP

        sweep, count = InjectionSweepCPP(self._grid), len(self._samples.p) // part
        sweep.change_algorithm(getattr(AlgorithmType, algorithm))
        sweep.nb_thread = 1
        sweep.modify_load_p(self._samples.p[:count])
        sweep.modify_load_q(self._samples.q[:count])
        # It divides the tolerance by the base: it takes MVA where we take pu.
        sweep.compute(self._start.copy(), 100, TOLERANCE * self._grid.get_sn_mva())
        return (count / sweep.solver_time() if sweep.nb_converged() == count else 0.0), np.abs(sweep.get_voltages())

    def __call__(self) -> Timed:
        return self._sweep(self.algorithm)


def power_grid_model(samples: Samples) -> Timed:
    """Its batch Newton solver on one thread, asked for the voltages alone. Every bus is put at 1 kV."""
    import power_grid_model as pgm
    from power_grid_model.errors import PowerGridError

    if "voltage_regulator" not in [each.value for each in pgm.ComponentType]:
        raise CannotRun("it holds generators' voltages only from 1.13, which needs Python 3.12")
    bus, generator, branch = (samples.case[each] for each in ("bus", "gen", "branch"))
    watts, count, used = 1e6 * samples.case["baseMVA"], len(samples.p) // 4, [0]
    ohms, at = 1e6 / watts, samples.rows(generator[:, 0])
    is_slack = bus[at, 1] == 3

    def table(kind: str, rows: int, **columns: Any) -> Any:
        array = pgm.initialize_array("input", kind, rows)
        array["id"], used[0] = used[0] + np.arange(rows), used[0] + rows
        for name, values in columns.items():
            array[name] = values
        return array

    def injectors(kind: str, node: Any, p: Any, q: Any) -> Any:
        return table(kind, len(node), node=node, status=1, type=0, p_specified=1e6 * p, q_specified=1e6 * q)

    ends = {"from_node": samples.rows(branch[:, 0]), "to_node": samples.rows(branch[:, 1])}
    ends |= {"from_status": branch[:, 10], "to_status": branch[:, 10]}
    ratio = {"k": np.where(branch[:, 8] == 0, 1, branch[:, 8]), "theta": np.radians(branch[:, 9])}
    series = {"r1": branch[:, 2] * ohms, "x1": branch[:, 3] * ohms, "g1": 0, "b1": branch[:, 4] / ohms}
    shunt = {"g1": bus[:, 4], "b1": bus[:, 5], "g0": 0, "b0": 0}
    data = {
        "node": table("node", len(bus), u_rated=1e3),
        "generic_branch": table("generic_branch", len(branch), **ends, **ratio, **series),
        "shunt": table("shunt", len(bus), node=np.arange(len(bus)), status=1, **shunt),
        "source": table("source", 1, node=at[is_slack], status=1, u_ref=generator[is_slack, 5], sk=1e30),
        "sym_load": injectors("sym_load", samples.load_rows, samples.p[0], samples.q[0]),
        "sym_gen": injectors("sym_gen", at[~is_slack], generator[~is_slack, 1], 0),
    }
    held = {"regulated_object": data["sym_gen"]["id"], "status": 1, "u_ref": generator[~is_slack, 5]}
    data["voltage_regulator"] = table("voltage_regulator", int((~is_slack).sum()), **held)
    model = pgm.PowerGridModel(data)
    update = {"sym_load": {"p_specified": 1e6 * samples.p[:count], "q_specified": 1e6 * samples.q[:count]}}
    began = time.perf_counter()
    try:
        result = model.calculate_power_flow(update_data=update, output_component_types={"node": ["u_pu"]})
    except PowerGridError as error:
        raise CannotRun("it does not converge") from error
    return count / (time.perf_counter() - began), result["node"]["u_pu"]


def pandapower_loop(samples: Samples, most_seconds: float = 3.0) -> Timed:
    """One `runpp` for each sample with its own Newton solver, recycling the matrices and the last solution.

    It solves its own copy of the case, which for two of them differs from MATPOWER's.
    """
    import pandapower.networks

    warnings.simplefilter("ignore")  # it divides infinite reactive limits
    net = getattr(pandapower.networks, samples.name)()
    net.load, net.sgen = net.load[:0], net.sgen[:0]  # its copy of the case has negative loads as generators
    pandapower.create_loads(net, net.bus.index[samples.load_rows], samples.p[0], samples.q[0])
    # Despite its name, the tolerance is compared with a mismatch in per unit.
    options = {"tolerance_mva": TOLERANCE, "lightsim2grid": False}
    recycle, voltages = {"bus_pq": True, "trafo": False, "gen": False}, []
    for _ in range(2):  # compiles its kernels
        pandapower.runpp(net, recycle=recycle, **options)
    began = time.perf_counter()
    for p, q in zip(samples.p, samples.q, strict=True):
        net.load["p_mw"], net.load["q_mvar"] = p, q
        pandapower.runpp(net, recycle=recycle, **options)
        voltages.append(net.res_bus.vm_pu.to_numpy().copy())
        if time.perf_counter() - began > most_seconds:
            break
    return len(voltages) / (time.perf_counter() - began), np.array(voltages)
