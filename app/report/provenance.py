"""What it takes to get the same numbers again: the command, the inputs, the seeds, the versions and the script."""

import platform
import shlex
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path

from ...compiler.compiler import Compiler
from ...dsl.source import Source, Span
from ..version import VERSION
from .markup import Content, Html, joined, table, tag

_LIBRARIES = ("numpy", "scipy", "numba")  # those that decide the numbers


def place_of(span: Span | None, script: Source) -> Html | None:
    if span is None:
        return None
    if span.source is not script:
        return tag("span", f"{span.source.name}, line {span.line}")
    return tag("a", f"line {span.line}", href=f"#line-{span.line}", class_="place")


def reproduction_section(path: Path, compiler: Compiler, script: Source, set_options: Sequence[str]) -> Html:
    files = compiler.editor.files
    inputs = [*(source for source in files.read.values() if source is not script), script]
    command = ["gridrisk", "run", script.name if not script.name.startswith("-") else f"./{script.name}"]
    for assignment in set_options:
        command += ["--set", assignment]
    # Those from the environment too, which the reader will not have.
    for name, folder in files.libraries.items():
        if name != "std" and any(source.name.startswith(f"{name}.") and "@" in source.name for source in inputs):
            command += ["--library", f"{name}={folder}"]
    seeds = [
        f"{planned.study.record.seed} in {name}"
        for name, planned in compiler.studies.items()
        if planned.study and planned.study.record.seed is not None
    ]
    libraries = ", ".join(f"{name} {version(name)}" for name in _LIBRARIES)
    settings: list[list[Content]] = [
        ["version", f"gridrisk {VERSION}, on Python {platform.python_version()} with {libraries}"],
        ["seeds", "; ".join(seeds) or "none: nothing was sampled"],
        ["--set", joined((tag("code", each) for each in set_options), ", ") or "none: every value is the script's own"],
    ]
    parts = [
        tag("h2", "Reproducing this report"),
        tag("p", "With inputs that have these hashes, and the same versions, this command gives the same numbers."),
        tag("pre", shlex.join([*command, "--report", str(path)])),
        table(["setting", "value"], settings, text_columns=2),
        table(["input", "SHA-256"], [[source.name, tag("code", source.sha256)] for source in inputs], text_columns=2),
    ]
    return tag("section", joined(parts, "\n"), id="reproduce")


def script_section(script: Source) -> Html:
    lines = script.text.removesuffix("\n").split("\n")
    items = (tag("li", line.expandtabs(4), id=f"line-{k}") for k, line in enumerate(lines, 1))
    return tag("section", tag("h2", "Script"), tag("ol", *items, class_="script"), id="script")
