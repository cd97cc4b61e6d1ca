"""Highlighting, and how typed text is cut into inputs."""

import subprocess
import sys

import pytest

from gridrisk.app.repl.highlighting import fragments
from gridrisk.app.repl.inputs import open_brackets, typed_inputs


@pytest.mark.parametrize(
    ("text", "styled"),
    [
        (
            'set load["a"] {\n p ~ normal(1 MW) } # why',
            [
                ("keyword", "set"),
                ("string", '"a"'),
                ("function", "normal"),
                ("number", "1"),
                ("number", "MW"),
                ("comment", "# why"),
            ],
        ),
        ("load[*].p in s ;", [("keyword", "in"), ("mistake", ";")]),
        (" :show bus[1] ", [("command", " :show"), ("number", "1")]),
    ],
)
def test_highlighting_keeps_the_text_and_styles_its_tokens(text, styled):
    pieces = fragments(text)
    assert "".join(piece for _, piece in pieces) == text
    assert [(style.removeprefix("class:"), piece) for style, piece in pieces if style] == styled


@pytest.mark.parametrize(
    ("text", "depth"),
    [
        ("P(x)", 0),
        ("P(x", 1),
        ("scenario a {\n set D3 {\n", 2),
        ('bus "(" # {', 0),
        ("P(x\nprint 1", 0),
        (":show [", 0),
    ],
)
def test_an_input_goes_on_while_a_bracket_is_open(text, depth):
    assert open_brackets(text) == depth


def test_pasted_statements_stay_together_between_commands():
    inputs = typed_inputs("typed", "bus 1\nbus 2\n:show\n:undo\n\nbus 3", first_line=10)
    assert [(each.text, each.position(0)[0]) for each in inputs] == [
        ("bus 1\nbus 2\n", 10),
        (":show\n", 12),
        (":undo\n", 13),
        ("\nbus 3\n", 14),
    ]


def test_the_prompt_needs_none_of_the_slow_libraries():
    modules = "gridrisk.app.cli, gridrisk.app.overrides, gridrisk.app.repl.loop, gridrisk.app.repl.prompt"
    code = f"import sys, {modules}; print(sorted({{'numpy', 'scipy', 'numba', 'pydantic'}} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "[]\n"
