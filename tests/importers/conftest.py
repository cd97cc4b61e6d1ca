from pathlib import Path

import pytest


@pytest.fixture
def solve(run):
    """`solve(name, content, *questions)` saves a network file, and asks about its load flow."""

    def solve_file(name, content, *questions, before=""):
        Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
        prints = "".join(f"print {question}\n" for question in questions)
        return run(f'use "{name}"\n{before}\nstudy s: powerflow {{ tolerance = 1e-11 }}\n{prints}', "--json")

    return solve_file
