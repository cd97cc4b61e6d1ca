"""Small grids, and ways to reach the study and the raw samples behind a script."""

import numpy as np

from gridrisk.compiler.compiler import Compiler
from gridrisk.compiler.plan import Request
from gridrisk.dsl.source import Source

TWO_BUSES = """
bus 1
bus 2
line L from 1 to 2 { x = 0.1 }
generator G at 1 { slack = true, v = 1 }
"""

# Every kind of element and attribute that enters the equations, in a mesh.
MESH = """
bus 1 { kv = 230 }
bus 2 { kv = 230 }
bus 3 { kv = 230 }
bus 4 { kv = 115 }
bus 5 { kv = 115 }
line A from 1 to 2 { r = 0.01, x = 0.06, b = 0.05 }
line B from 1 to 3 { r = 0.04, x = 0.2, b = 0.04 }
line C from 3 to 2 { r = 0.03, x = 0.15, b = 0.03 }
line Open from 1 to 2 { x = 0.01, b = 0.5, in_service = false }
transformer T from 2 to 4 { r = 0.005, x = 0.12, b = 0.02, tap = 0.96 }
transformer Shifter from 5 to 3 { r = 0.004, x = 0.1, b = -0.01, tap = 1.03, shift = 6 deg }
line E from 4 to 5 { r = 0.05, x = 0.18 }
shunt Bank at 4 { p = 2, q = 15 }
shunt Reactor at 3 { q = -8 }
shunt Spare at 5 { q = 50, in_service = false }
generator G1 at 1 { slack = true, v = 1.04, angle = 12 deg, p = 100 }
generator G2 at 2 { v = 1.03, p = 50, qmin = -20, qmax = 25 }
generator G3 at 2 { v = 1.03, units = 2, size = 15, qmin = -5, qmax = 10 }
generator W at 5 { p = 12, pf = -0.95 }
generator Off at 3 { v = 1.1, p = 80, in_service = false }
load D1 at 1 { p = 10, q = 4 }
load D3 at 3 { p = 70, q = 25 }
load D4 at 4 { p = 50, pf = 0.9, scale = 1.2 }
load D5 at 5 { p = 45, q = 18 }
load Export at 5 { p = -6, q = -1 }
load Shut at 4 { p = 500, in_service = false }
"""


def compiled(script):
    compilation = Compiler().compile(Source("study.grid", script))
    assert not compilation.failed, compilation.diagnostics
    return compilation.steps


def study_of(script):
    """The script's first study, not yet run."""
    return compiled(script)[0].study


def raw_samples(script, *quantities):
    """Each quantity `[row, sample]` in the script's one study, NaN where it is unknown."""
    planned, request = compiled(f'{script}\nexport samples({", ".join(quantities)}) to "unwritten.csv"')
    assert isinstance(request, Request)
    planned.study.run([])
    columns = request.queries[0].question.columns
    return [np.hstack([values for values, _ in planned.study.samples([column])]) for column in columns]


def every_sample(script, *quantities):
    """The rows of all the quantities in one array `[row, sample]`."""
    planned, request = compiled(f'{script}\nexport samples({", ".join(quantities)}) to "unwritten.csv"')
    planned.study.run([])
    return np.hstack([values for values, _ in planned.study.samples(request.queries[0].question.columns)])


def over_seeds(script, seeds):
    """The values and the standard errors `[seed, question]` of the script's one study."""
    (planned, *requests), found = compiled(script), []
    for seed in range(seeds):
        study = type(planned.study)(planned.study.grid, planned.study.options.model_copy(update={"seed": seed}))
        study.run(planned.questions)
        answers = [study.answer(request.queries[0].question)[0] for request in requests]
        found.append([(answer.value[0], answer.stderr[0]) for answer in answers])
    return np.transpose(found, (2, 0, 1))


def prints(*questions):
    return "".join(f"\nprint {question}" for question in questions)


def column(table):
    return np.array(list(table.values()), dtype=float)


def assert_within_four_errors(result, truth):
    """Also that the error is no cover for anything: it exists, and is not zero."""
    value, stderr = (np.array(result[key], dtype=float) for key in ("value", "stderr"))
    assert np.all(stderr > 0), result
    assert np.all(np.abs(value - truth) <= 4 * stderr), (result, truth)
