from dataclasses import replace

import pytest

from gridrisk.app.interpreter import Answered, Interpreter
from gridrisk.dsl.source import Source


@pytest.fixture(scope="session")
def feeder():
    """A DC feeder whose flow is its load, normal(100, 10) MW, on a line rated at 120 MVA: P(overloaded) = 0.02275."""
    return """
        bus 1
        bus 2 { vmin = 0.95 }
        line L from 1 to 2 { x = 0.1, rating = 120 }
        generator G at 1 { slack = true }
        load D at 2 { p ~ normal(100, 10) }
    """


@pytest.fixture(scope="session")
def answers_to():
    """`answers_to(script)` gives the answers of the script's last question."""

    def answers(script):
        interpreter = Interpreter()
        compilation = interpreter.compiler.compile(Source("study.grid", script))
        assert not compilation.failed, "\n".join(map(str, compilation.diagnostics))
        return [event for event in interpreter.execute(compilation.steps) if isinstance(event, Answered)][-1].answers

    return answers


@pytest.fixture(scope="session")
def with_columns():
    """An answer with other numbers, such as an exact method gives."""
    return lambda answer, **columns: replace(answer, columns=answer.columns | columns)
