"""MAT-files, as scipy and MATLAB write them, and damaged."""

import io
import random
import struct
import zlib
from pathlib import Path

import numpy as np
import pytest
import scipy.io
from pypower.api import case30, ppoption, runpf
from support import MATPOWER_DATA, command

from gridrisk.compiler.importers import mat_file
from gridrisk.dsl.limits import Limit
from gridrisk.dsl.text import read_source

SAMPLE = (Path(__file__).parent / "samples" / "valley.mat").read_bytes()


def saved(variables, **options):
    file = io.BytesIO()
    scipy.io.savemat(file, variables, **options)
    return file.getvalue()


def element(kind, data, order="<"):
    return struct.pack(f"{order}II", kind, len(data)) + data + bytes(0 if kind == 15 else -len(data) % 8)


@pytest.mark.parametrize(
    ("wrap", "compressed"), [(lambda case: {"mpc": case}, True), (lambda case: {"mine": case}, False), (dict, True)]
)
def test_a_case_solves_as_in_pypower(solve, wrap, compressed):
    solved, _ = runpf(case30(), ppoption(VERBOSE=0, OUT_ALL=0, PF_TOL=1e-11))
    outcome = solve("case.mat", saved(wrap(case30()), do_compression=compressed), "bus[*].v")
    assert list(outcome.values[0].values()) == pytest.approx(solved["bus"][:, 7], abs=1e-9)


def test_names_are_read_and_other_fields_left_out(solve):
    case = case30() | {"bus_name": np.array([[f"Añón {k}"] for k in range(30)], dtype=object), "order": {"a": 1j}}
    outcome = solve("case.mat", saved({"mpc": case}), 'bus[label == "Añón 4"].kv')
    assert outcome.values == [{"5": 135}]
    assert "1 field: left out, as no load flow uses it (order)" in outcome.err


@pytest.mark.parametrize("name", ["soln9_pf", "soln9_opf"])
def test_files_of_matlab_read_as_in_scipy(name):
    path = MATPOWER_DATA.parent / "lib" / "t" / f"{name}.mat"
    expected = {key: value for key, value in scipy.io.loadmat(path).items() if not key.startswith("__")}
    found = mat_file.read_variables(read_source(path, name))
    assert list(found) == list(expected) != []
    assert all(np.array_equal(found[key], expected[key]) for key in expected)


def test_a_big_endian_file_with_doubles_stored_as_small_integers(tmp_path):
    parts = (
        (6, struct.pack(">II", 6, 0)),
        (5, struct.pack(">ii", 2, 2)),
        (1, b"a"),
        (3, struct.pack(">4h", 1, -2, 3, 4)),
    )
    array = element(14, b"".join(element(kind, data, ">") for kind, data in parts), ">")
    (tmp_path / "a.mat").write_bytes(SAMPLE[:124] + b"\x01\x00MI" + array)
    assert mat_file.read_variables(read_source(tmp_path / "a.mat", "a"))["a"].tolist() == [[1, 3], [-2, 4]]


def test_an_error_names_the_matrix_and_the_row(solve):
    case = case30()
    case["branch"][6, 1] = 99
    assert solve("case.mat", saved({"mpc": case})).err.startswith("case.mat(branch):7:1: there is no bus 99")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (SAMPLE[:700], "damaged or cut short"),
        (SAMPLE[:128] + element(15, b"not zlib"), "damaged or cut short"),
        (SAMPLE[:128] + element(15, zlib.compress(SAMPLE[128:])[:-9]), "damaged or cut short"),
        (SAMPLE[:124] + b"\x00\x02IM" + bytes(400), "version 7.3"),
        (saved({"bus": np.ones((9, 13))}, format="4"), "not a MAT-file of version 5, 6 or 7"),
        (saved({"results": np.ones(3)}), "is not a MATPOWER case: it holds `results`"),
        (saved({"a": case30(), "b": case30()}), "holds several cases `a` and `b`"),
        (saved({"mpc": case30() | {"gen": case30()["gen"] * 1j}}), "gives no numbers for `mpc.gen`"),
        (saved({"mpc": case30() | {"branch_g": np.ones(41)}}), "would change the load flow"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals(solve, content, message):
    outcome = solve("case.mat", content)
    assert outcome.status == 2
    assert message in outcome.err


def test_unpacking_stops_at_the_limit(solve, monkeypatch):
    monkeypatch.setattr(mat_file, "FILE_SIZE", Limit(1, "MB"))
    half = saved({"a": np.zeros(80_000)}, do_compression=True)[128:]
    outcome = solve("case.mat", SAMPLE[:128] + half * 2)
    assert outcome.status == 2
    assert "what this file unpacks to is beyond the limit of 1 MB" in outcome.err


def test_deep_nesting_is_refused(solve):
    nested = {"a": 1}
    for _ in range(70):
        nested = {"a": nested}
    assert "beyond the limit of 60 levels" in solve("case.mat", saved(nested)).err


def test_any_damage_ends_in_a_result_or_a_diagnostic(tmp_path):
    draw, statuses = random.Random(1), set()
    for _ in range(150):
        damaged = bytearray(SAMPLE)
        for _ in range(2):
            damaged[draw.randrange(128, len(damaged))] = draw.choice((0, 1, 14, 127, 255))
        (tmp_path / "case.mat").write_bytes(damaged)
        statuses.add(command("check", tmp_path / "case.mat").status)
    assert statuses == {0, 2}
