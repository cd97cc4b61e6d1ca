"""Every balanced network that pandapower bundles, saved as JSON, against pandapower's own load flow.

It takes a few minutes, and does not depend on the machine.
"""

import cmath
import inspect
import logging
import math
import tempfile
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import pandapower
import pandapower.networks
from measuring import Row

from gridrisk.compiler.compiler import Compiler
from gridrisk.dsl.source import Source

_NOT_BALANCED_NETWORKS = {"ieee_european_lv_asymmetric", "create_dickert_lv_feeders", "sorted_from_json"}
_VARIANTS: dict[str, list[dict[str, Any]]] = {
    "create_cigre_network_mv": [{"with_der": "pv_wind"}, {"with_der": "all"}],
    "mv_oberrhein": [{"scenario": "generation"}, {"include_substations": True}],
    "lv_schutterwald": [{"include_heat_pumps": True}],
    "create_synthetic_voltage_control_lv_network": [
        {"network_class": name} for name in ("rural_2", "village_1", "village_2", "suburb_1")
    ],
    "create_dickert_lv_network": [
        {"feeders_range": length, "linetype": line, "customer": customer, "case": case}
        for length, line, customer in (
            ("short", "cable", "single"),
            ("short", "cable", "multiple"),
            ("middle", "cable", "multiple"),
            ("middle", "C&OHL", "multiple"),
            ("long", "cable", "multiple"),
            ("long", "C&OHL", "multiple"),
        )
        for case in ("good", "average", "bad")
    ][1:],
}


def networks() -> Iterator[tuple[str, Callable[[], Any]]]:
    for name, build in inspect.getmembers(pandapower.networks, inspect.isfunction):
        if build.__module__.startswith("pandapower.networks") and name not in _NOT_BALANCED_NETWORKS:
            yield name, build
            for options in _VARIANTS.get(name, []):
                yield f"{name}({', '.join(map(str, options.values()))})", partial(build, **options)


def voltages(path: Path) -> dict[str, complex] | None:
    """Of every bus, and of those merged into it; None if the file is refused or has no solution."""
    compiler = Compiler()
    script = f'use "{path.as_posix()}"\nstudy s: powerflow {{ tolerance = 1e-10 }}\nprint bus[*].v\nprint bus[*].angle'
    compilation = compiler.compile(Source("script", script))
    if compilation.failed:
        return None
    planned, *requests = compilation.steps
    sizes, angles = (planned.study.answer(request.queries[0].question)[0].value for request in requests)
    names = (bus.name for bus in planned.study.grid.buses)
    found = {name: cmath.rect(v, math.radians(a)) for name, v, a in zip(names, sizes, angles, strict=True)}
    return found | {bus: found[whole] for bus, whole in compiler.editor.draft.merged.items()}


def difference(path: Path, solved: Any) -> float:
    found = voltages(path)
    if found is None:
        return math.inf
    results = solved.res_bus.fillna(0).itertuples()
    return max(abs(found[str(bus.Index)] - cmath.rect(bus.vm_pu, math.radians(bus.va_degree))) for bus in results)


def measure() -> list[Row]:
    """Each is saved without results, so that no answer can come from the file. One that is then refused keeps them."""
    warnings.simplefilter("ignore")
    logging.disable(logging.ERROR)
    rows: list[Row] = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "net.json")
        for name, build in networks():
            net = build()
            pandapower.reset_results(net)
            pandapower.to_json(net, str(path))
            try:
                pandapower.runpp(net, numba=False, max_iteration=50)
            except pandapower.LoadflowNotConverged:
                rows.append((f"{name}: pandapower finds no solution", math.nan, "", ""))
                continue
            if (worst := difference(path, net)) == math.inf:
                pandapower.to_json(net, str(path))
                name, worst = f"{name}, saved with its results", difference(path, net)
            rows.append((f"{name}: largest difference in a complex voltage", worst, "pu", "at most 1e-6"))
    return rows
