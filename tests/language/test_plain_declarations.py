"""The short cut for simple lines must never differ from the grammar."""

import random
from collections.abc import Sequence
from dataclasses import fields

from gridrisk.dsl import parser, tree
from gridrisk.dsl.plain_declarations import plain_declaration
from gridrisk.dsl.source import Source

LINES = [
    'bus 10 { kv = 20 kV, area = 0, label = "Río, a = 1", angle_start = -9.03 deg }  # a note',
    "line L6 from 7 to north { r = 2.1e-05, x = 5 %, in_service = false }",
    'transformer from "a b" to 0 {tap=1}',
    "generator total at at1 { slack = true }",
    "\n# loads\n\tload at 3",
    'shunt "C 9" at 9 { q = 10.57 Mvar }',
]
PIECES = [*' \n\t,.={}"#%-~0e9_é\u00a0\u201d', "", "at", " to ", " in", "OR", "e999", '""', "007", " m/s"]


def with_places(node):
    if isinstance(node, tree.Node):
        return type(node), node.span[1:], [with_places(getattr(node, each.name)) for each in fields(node)[1:]]
    return [with_places(each) for each in node] if isinstance(node, Sequence) and not isinstance(node, str) else node


def test_it_gives_the_tree_and_the_errors_of_the_grammar(monkeypatch):
    assert all(plain_declaration(Source("a", line), 0) for line in LINES)
    choose = random.Random(1)
    texts = list(LINES)
    for _ in range(1500):
        line = choose.choice(LINES)
        at = choose.randrange(len(line))
        texts.append(line[:at] + choose.choice(PIECES) + line[at + choose.randrange(3) :] + "\nbus 2")
    sources = [Source("a", text) for text in texts]
    taken = [source for source in sources if plain_declaration(source, 0)]
    assert 300 < len(taken) < len(sources) - 300
    quick = [parser.parse(source) for source in taken]
    monkeypatch.setattr(parser, "plain_declaration", lambda *_: None)
    for source, (statements, errors) in zip(taken, quick, strict=True):
        expected, expected_errors = parser.parse(source)
        assert (with_places(statements), errors) == (with_places(expected), expected_errors), source.text
        assert statements == expected
