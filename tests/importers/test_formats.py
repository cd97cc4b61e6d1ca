"""What holds for every format: how it is recognised, saved and converted."""

import subprocess
import sys
from pathlib import Path

import pytest
from support import command

from gridrisk.compiler.compiler import Compiler
from gridrisk.compiler.freeze import freeze
from gridrisk.dsl.text import read_source

SAMPLES = sorted((Path(__file__).parent / "samples").glob("valley.*"))
TEXT_SAMPLES = [path for path in SAMPLES if path.suffix != ".mat"]


def model_of(path):
    compiler = Compiler()
    compilation = compiler.compile(read_source(path, path.name))
    assert not compilation.failed, compilation.diagnostics
    return dict(freeze(compiler.editor.draft))


def test_each_format_has_a_sample():
    assert [path.suffix for path in SAMPLES] == [".cdf", ".json", ".mat", ".raw"]


@pytest.mark.parametrize("sample", SAMPLES, ids=lambda path: path.suffix)
@pytest.mark.parametrize("name", ["case.txt", "case", "CASE.RAW", "case.cdf", "case.m"])
def test_the_content_tells_the_format(tmp_path, sample, name):
    (tmp_path / name).write_bytes(sample.read_bytes())
    assert model_of(tmp_path / name) == model_of(sample)


def test_a_script_is_a_script_under_any_other_name(tmp_path):
    (tmp_path / "study.txt").write_text("# BUS DATA FOLLOWS\nuse std.ieee14@1\n")
    assert len(model_of(tmp_path / "study.txt")["buses"]) == 14


@pytest.mark.parametrize("sample", TEXT_SAMPLES, ids=lambda path: path.suffix)
@pytest.mark.parametrize(("encoding", "line_end"), [("utf-8-sig", "\r\n"), ("utf-16", "\r"), ("cp1252", "\n")])
def test_however_the_text_is_saved(tmp_path, sample, encoding, line_end):
    text = sample.read_text(encoding="utf-8").replace("Town", "Sión").replace("TOWN", "Sión")
    (tmp_path / "plain").write_text(text, encoding="utf-8")
    (tmp_path / "saved").write_bytes(text.replace("\n", line_end).encode(encoding))
    saved = model_of(tmp_path / "saved")
    assert saved == model_of(tmp_path / "plain")
    assert "Sión" in [bus.label for bus in saved["buses"]]


@pytest.mark.parametrize("sample", SAMPLES, ids=lambda path: path.suffix)
def test_convert_keeps_the_model_and_needs_no_formatting(tmp_path, sample):
    converted = tmp_path / "case.grid"
    assert command("convert", sample, "-o", converted).status == 0
    assert model_of(converted) == model_of(sample)
    assert command("fmt", "--check", converted).status == 0


@pytest.mark.parametrize("suffix", [".raw", ".cdf", ".mat", ".json"])
@pytest.mark.parametrize("content", [b"", b"bus 1\n"])
def test_a_file_that_is_not_what_its_name_says(tmp_path, suffix, content):
    (tmp_path / f"case{suffix}").write_bytes(content)
    outcome = command("check", tmp_path / f"case{suffix}")
    assert outcome.status == 2
    assert f"case{suffix}:1:" in outcome.err


def test_no_reader_loads_another_tool():
    code = (
        "import sys; from gridrisk.app.cli import main\n"
        "assert not any(main(['check', name]) for name in sys.argv[1:])\n"
        "assert not {'pandas', 'pandapower', 'numba', 'scipy.io'} & set(sys.modules)"
    )
    finished = subprocess.run([sys.executable, "-c", code, *SAMPLES], capture_output=True, text=True, check=False)
    assert finished.returncode == 0, finished.stderr
