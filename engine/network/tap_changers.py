"""The transformers that regulate a voltage by their taps, as arrays. Those that regulate one bus form a group."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Indices
from ..errors import ModelError, Problem, listing
from ..model.grid import Grid
from .topology import Topology


@dataclass(frozen=True)
class TapChangers:
    branch: Indices
    group: Indices
    written: Floats  # the tap that the model gives
    lowest: Floats
    highest: Floats  # with steps, the last of them within `tap_max`
    step: Floats  # 0 for a continuous tap
    side: Floats  # +1 if it regulates its from bus, -1 its to bus, and 0 another one
    bus: Indices  # of each group
    target: Floats  # of each group

    def __len__(self) -> int:
        return len(self.branch)


def tap_changers(grid: Grid, topology: Topology) -> TapChangers:
    """Those in service, whose regulated bus is live."""
    regulating = [(k, branch) for k, branch in enumerate(grid.branches) if branch.v is not None]
    index = {bus.name: k for k, bus in enumerate(grid.buses)} if regulating else {}
    problems: list[Problem] = []
    groups: dict[int, list[int]] = {}
    for k, branch in regulating:
        name = branch.regulated_bus
        if name not in index:
            message = f"transformer {branch.name} regulates bus {name}, and there is no such bus"
            hint = "name a declared bus, or drop `regulates` to hold the to bus"
            problems.append(Problem(message, hint, ("branch", branch.name), "regulates"))
        elif topology.live_branch[k] and topology.live_bus[index[name]]:
            groups.setdefault(index[name], []).append(k)
    targets = [[grid.branches[k].v or 0.0 for k in group] for group in groups.values()]
    for (bus, group), voltages in zip(groups.items(), targets, strict=True):
        if max(voltages) - min(voltages) > 1e-9:
            names = [grid.branches[k].name for k in group]
            message = f"{listing(names)} regulate bus {grid.buses[bus].name} to different voltages"
            problems.append(Problem(message, "give them one `v`", ("branch", names[-1]), "v"))
    if problems:
        raise ModelError(*problems)
    rows = [k for group in groups.values() for k in group]
    members = [grid.branches[k] for k in rows]
    lowest, highest = np.array([each.tap_range for each in members]).reshape(-1, 2).T
    return TapChangers(
        branch=np.array(rows, dtype=np.intp),
        group=np.repeat(np.arange(len(groups)), [len(group) for group in groups.values()]),
        written=np.array([each.tap for each in members]),
        lowest=lowest,
        highest=highest,
        step=np.array([each.tap_step or 0.0 for each in members]),
        side=np.array([(b.regulated_bus == b.from_bus) - (b.regulated_bus == b.to_bus) for b in members], dtype=float),
        bus=np.array(list(groups), dtype=np.intp),
        target=np.array([voltages[0] for voltages in targets]),
    )
