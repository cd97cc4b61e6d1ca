"""The headline of a study that gives reliability indices: those of the system, and the buses that lose the most."""

from ...compiler.plan import PlannedStudy
from ..answers import Answer
from ..interpreter import Interpreter
from ..tabular import layout_of
from .inquiry import ask
from .markup import Content, notes, table, tag

_HEADLINE = ("lolp", "lole", "eens", "lolf", "lold")
_WORST_BUSES = "top(bus[*].eens, 10)"


def index_findings(interpreter: Interpreter, planned: PlannedStudy) -> list[Content]:
    assert planned.study is not None
    declared = planned.study.indices.get("system", {})
    names = [name for name in _HEADLINE if name in declared]
    findings = ask(interpreter, planned, [*(f"system.{name}" for name in names), _WORST_BUSES])
    answers = {name: answer for name in names if isinstance(answer := findings[f"system.{name}"], Answer)}
    rows = [[name.upper(), declared[name].help, answer.cells("value")[0].in_full()] for name, answer in answers.items()]
    parts: list[Content] = [
        tag("h3", "Loss of load"),
        table(["index", "meaning", "value"], rows, text_columns=2),
        notes(list(dict.fromkeys(note for answer in answers.values() for note in answer.notes))),
    ]
    if isinstance(worst := findings[_WORST_BUSES], Answer):
        (ranking,) = layout_of(worst).tables
        parts += [tag("h3", "Energy not supplied, by bus"), table(ranking.headings, ranking.rows)]
    return parts
