"""Finds the MATPOWER case among the variables of a MAT-file.

A binary file has no lines to point at. So each matrix is written out as a source of its own, such as `case.mat(bus)`,
whose line numbers are the matrix's row numbers.
"""

import numpy as np

from ...dsl.diagnostics import InputError, printable
from ...dsl.limits import ELEMENTS
from ...dsl.source import Source
from ...engine.errors import listing
from .mat_file import Value, read_variables
from .matlab import CaseFile, Field

_TABLES = ("bus", "gen", "branch", "dcline")
_SHOWN_COLUMNS = 17


def read_mat_case(source: Source) -> CaseFile:
    variables = read_variables(source)
    cases = {name: value for name, value in variables.items() if isinstance(value, dict) and "bus" in value}
    if "mpc" in cases:
        cases = {"mpc": cases["mpc"]}
    elif "bus" in variables:  # format version 1 and PYPOWER save each field as a variable
        cases = {"mpc": variables}
    if len(cases) != 1:
        names = listing([f"`{name}`" for name in cases or variables]) or "nothing"
        fault = "holds several cases" if cases else "is not a MATPOWER case: it holds"
        raise InputError(source.line(1), f"this MAT-file {fault} {names}", "save one case, as the structure `mpc`")
    ((result, fields),) = cases.items()
    return CaseFile(result, {name: _field(source, name, value) for name, value in fields.items()})


def _field(source: Source, name: str, value: Value) -> Field:
    shown_as = f"{source.name}({name})"
    if isinstance(value, np.ndarray) and name in _TABLES:
        ELEMENTS.check(len(value), source.line(1), f"`{name}`")
        layout = " ".join(["%.10g"] * min(value.shape[1], _SHOWN_COLUMNS))
        rows = Source(shown_as, "\n".join(layout % tuple(row) for row in value[:, :_SHOWN_COLUMNS].tolist()))
        return Field(value, rows.line(1), [rows.line(number) for number in range(1, len(value) + 1)])
    span = Source(shown_as, name).line(1)
    if isinstance(value, np.ndarray | str):
        return Field(value, span)
    if isinstance(value, list):
        return Field([[printable(cell) if isinstance(cell, str) else ""] for cell in value], span)
    return Field("a structure or an object", span)
