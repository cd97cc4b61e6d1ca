"""What may be typed next, from the tokens before the cursor and the model as it stands."""

import os
import re
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from pathlib import Path

from ...compiler.compiler import Compiler
from ...compiler.distributions import DISTRIBUTIONS
from ...compiler.draft import FAMILY_OF, Entry, is_of_kind
from ...compiler.statistics import STATISTICS
from ...compiler.values import Fields, Formula, Profile
from ...dsl import tree
from ...dsl.source import Source
from ...dsl.tokens import (
    CHANGES,
    ELEMENT_KINDS,
    KEYWORDS,
    VERBS,
    Token,
    open_brackets,
    quoted,
    statements,
    unquoted,
    written_name,
)
from ...engine.model.attributes import Attribute, attributes_of
from ...engine.model.grid import Feeder
from . import vocabulary
from .help import topics
from .show import SUBJECTS, place_of, value_of_let
from .vocabulary import SIGNATURES, Term, plain

MOST_COMPLETIONS = 200  # more than anyone scrolls through, and few enough to draw at once

_TYPED = re.compile(r'(?:"(?:[^"]|"")*|(?<![^\W\d])[^\W\d]\w*|(?<!\d)\d+|)\Z')
_CLOSED_TEXT = re.compile(r'"(?:[^"]|"")*"(?!")')
_CURSOR = "_"  # stands in for the word being typed, so that a line break before it parts items
_VALUE_ENDS = ("WORD", "NUMBER", "STRING", "%", ")", "]")
_JOINERS = [Term("and", "both hold"), Term("or", "at least one holds")]
_CLAUSES = [Term("in", "ask another study than the latest"), Term("to", "write to a file")]


def completions(text: str, compiler: Compiler) -> tuple[str, list[Term]]:
    """The end of the text that a completion replaces, and the completions."""
    typed, terms = _command(text, compiler) if text.lstrip().startswith(":") else _statement(text, compiler)
    lower, found = typed.lower(), {}
    for term in terms:
        if term.name not in found and _starts_with(term.name, lower):
            found[term.name] = term
            if len(found) == MOST_COMPLETIONS:
                break
    return typed, list(found.values())


def _starts_with(name: str, lower: str) -> bool:
    """A name that needs quotes is found without them too."""
    return name.lower().startswith(lower) or (name[0] == '"' and name[1:].lower().startswith(lower))


def _command(text: str, compiler: Compiler) -> tuple[str, Iterable[Term]]:
    name, space, argument = text.lstrip().partition(" ")
    argument = argument.lstrip()
    match name.lower():
        case _ if not space:
            return name, vocabulary.commands()
        case ":help":
            return argument, (term for term in topics(compiler) if "." in argument or "." not in term.name)
        case ":save":
            return _paths(argument.removeprefix('"'))
        case ":show":
            typed, terms = _statement(f"remove {argument}", compiler)
            named = chain(SUBJECTS, _studies(compiler), _scenarios(compiler), _lets(compiler))
            return typed, chain(named, terms) if typed == argument else terms
    return "", ()


def _statement(text: str, compiler: Compiler) -> tuple[str, Iterable[Term]]:
    line = text.rpartition("\n")[2]
    if case := re.search(r"(?:^|[{,])\s*use\s+([\w.@]*)\Z", line, re.IGNORECASE):
        libraries = compiler.editor.files.libraries
        return case[1], vocabulary.cases(libraries)
    blanked = _CLOSED_TEXT.sub(lambda match: " " * len(match[0]), line)
    if "#" in blanked.partition('"')[0]:
        return "", ()
    match = _TYPED.search(blanked)
    assert match is not None
    typed = line[match.start() :]
    runs = list(statements(Source("", f"{text[: len(text) - len(typed)]} {_CURSOR}")))
    tokens = runs[-1].tokens[:-1] if runs else []
    words = [_word(token) for token in tokens]
    if tokens and tokens[-1].kind == "NUMBER" and text.endswith("."):  # its decimals are still to come
        return "", ()
    is_file = words[-1:] == ["use"] or words[-2:] == ["csv", "("] or (words[-1:] == ["to"] and "from" not in words)
    if is_file and typed.startswith('"'):
        return _paths(typed[1:])
    return typed, _Place(tokens, typed.lower(), compiler).terms()


def _word(token: Token) -> str:
    return "," if token.kind == "," else token.span.text.lower()


def _name(token: Token) -> str:
    return unquoted(token) if token.kind == "STRING" else token.span.text


def _paths(written: str) -> tuple[str, list[Term]]:
    folder, slash, typed = written.replace("\\", "/").rpartition("/")
    try:
        with os.scandir(Path(folder + slash)) as entries:
            found = [
                Term(f"{entry.name}/", "a folder") if entry.is_dir() else Term(entry.name, "a file")
                for entry in entries
                if entry.name.lower().startswith(typed.lower()) and (typed or not entry.name.startswith("."))
            ]
    except (OSError, ValueError):
        found = []
    return typed, sorted(found)


def _studies(compiler: Compiler) -> Iterator[Term]:
    for name, planned in reversed(compiler.studies.items()):
        yield Term(written_name(name), f"a {planned.study.method} study" if planned.study else "a study")


def _scenarios(compiler: Compiler) -> Iterator[Term]:
    return (Term(written_name(name), "a scenario") for name in compiler.scenarios)


def _lets(compiler: Compiler) -> Iterator[Term]:
    return (Term(name, f"= {value_of_let(binding)}") for name, binding in compiler.editor.scope.items())


def _element(entry: Entry) -> Term:
    values = entry.values
    units = {"kv": "kV", "p": "MW", "rating": "MVA"}
    facts = [f"{plain(values[name])} {unit}" for name, unit in units.items() if isinstance(values.get(name), float)]
    label = [" ".join(values["label"].split())] if "label" in values else []
    return Term(written_name(entry.name), ", ".join([place_of(entry), *label, *facts]))


class _Place:
    """The cursor's place in a statement."""

    def __init__(self, tokens: list[Token], typed: str, compiler: Compiler) -> None:
        self._is_in_scenario = bool(tokens) and tokens[0].kind == "scenario" and len(tokens) > 2
        self._tokens = tokens = _last_change(tokens) if self._is_in_scenario else tokens
        self._words = [_word(token) for token in tokens]
        self._typed, self._compiler = typed, compiler
        self._open = open_brackets(tokens)
        is_selector = self._words[1:2] in (["["], ["."]) and self._words[0] in FAMILY_OF
        self._keyword = tokens[0].kind if tokens and tokens[0].kind in KEYWORDS and not is_selector else ""
        self._is_question = not self._is_in_scenario and self._keyword in ("", *VERBS)
        # A question is about the model that its study saw.
        study = compiler.latest_study if self._is_question else None
        self._draft = study.draft if study else compiler.editor.draft
        self._method = study.study.method if study and study.study else None

    def terms(self) -> Iterable[Term]:
        words = self._words
        if not words:
            if self._is_in_scenario:
                return vocabulary.keywords(CHANGES)
            return chain(vocabulary.keywords(KEYWORDS), self._values())
        if words[-1] == ".":
            return self._members()
        if self._draft.feeder and self._open and words[(at := self._open[-1])] == "[" and words[at - 2] == ".":
            return vocabulary.phases(self._family_before(at - 2) or "", words[at - 1], self._draft)
        if self._open and words[self._open[-1] - 1] in FAMILY_OF and words[self._open[-1]] == "[":
            return self._selector(words[self._open[-1] - 1], self._open[-1])
        if self._open and words[self._open[0]] == "{":
            return self._block(self._open[0])
        return self._outside_brackets() if not self._open else self._expression()

    def _outside_brackets(self) -> Iterable[Term]:
        words, keyword = self._words, self._keyword
        if keyword == "study":
            return vocabulary.methods(self._draft) if words[-1] == ":" else ()
        if keyword in ELEMENT_KINDS:
            if words[-1] in ("from", "to", "at"):
                return self._elements("bus")
            ends = {"bus": (), "linecode": (), "branch": ("from", "to")}.get(FAMILY_OF[keyword], ("at",))
            return [Term(end, "the bus follows") for end in ends if end not in words][:1]
        if keyword in ("grid", "use", "scenario") or (keyword in ("let", "profile") and "=" not in words):
            return ()
        if keyword in ("set", "remove", "correlate") and "=" not in words:
            is_due = len(words) == 1 or words[-1] == ","
            return chain(vocabulary.kinds(self._draft), _lets(self._compiler), self._plain_names()) if is_due else ()
        if self._is_question and "in" in words and words[-1] in ("in", ","):
            return _studies(self._compiler)
        if self._is_question and words[-1] == "to":
            return _lets(self._compiler)
        return self._expression()

    def _expression(self) -> Iterable[Term]:
        last = self._tokens[-1]
        if last.kind in _VALUE_ENDS:
            clauses = _CLAUSES if self._is_question and not self._open else []
            return chain(clauses, _JOINERS, vocabulary.units() if last.kind in ("NUMBER", ")") else ())
        return chain(self._parameters(), self._values())

    def _values(self) -> Iterator[Term]:
        is_about_results = self._is_question or self._keyword == "let"
        yield from _lets(self._compiler)
        if is_about_results:
            yield Term("system", "the grid as a whole")
            yield from [Term("mode", "a Q-V mode, as in `mode[1].eigenvalue`")] * (self._draft.feeder is None)
        yield from vocabulary.kinds(self._draft)
        yield from vocabulary.calls(STATISTICS if is_about_results else {})
        yield from vocabulary.calls(SIGNATURES["functions"])
        yield from vocabulary.calls({} if self._is_question else DISTRIBUTIONS)
        yield Term("not", "the opposite of an event")
        yield from self._plain_names()

    def _parameters(self) -> Iterator[Term]:
        if not self._open or self._words[self._open[-1]] != "(" or self._words[-1] not in ("(", ","):
            return
        for signatures in SIGNATURES.values():
            if signature := signatures.get(self._words[self._open[-1] - 1]):
                named = signature.parameters if signatures is DISTRIBUTIONS else signature.optional
                yield from (
                    Term(f"{name} = ", str(signature)) for name in named if name.isidentifier() and name != "at"
                )

    def _elements(self, kind: str, entries: Iterable[Entry] | None = None) -> Iterator[Term]:
        """Names are matched before they are described, which keeps a large grid quick."""
        lower = self._typed.removeprefix('"').replace('""', '"')
        matching = (
            entry
            for entry in (self._draft.entries[FAMILY_OF[kind]].values() if entries is None else entries)
            if entry.name.lower().startswith(lower) and is_of_kind(entry, kind)
        )
        for entry in islice(matching, MOST_COMPLETIONS):
            term = _element(entry)
            yield term._replace(name=quoted(entry.name)) if self._typed.startswith('"') else term

    def _plain_names(self) -> Iterator[Term]:
        """A number alone is a number, and never the bus of that name."""
        if not self._typed.isdigit():
            for family, named in self._draft.entries.items():
                yield from self._elements(family, (entry for entry in named.values() if not entry.name.isdigit()))

    def _selector(self, kind: str, opener: int) -> Iterable[Term]:
        inside, family = self._words[opener + 1 :], FAMILY_OF[kind]
        conditions = chain(vocabulary.readable_attributes(family, self._draft), _lets(self._compiler))
        if not inside:
            ends = self._elements("bus") if family == "branch" and self._typed else ()
            return chain([Term("*", f"every {kind}")], conditions if self._typed else (), self._elements(kind), ends)
        if inside[-1] == ",":
            near = _name(self._tokens[opener + 1])
            if family == "branch" and len(inside) == 2 and near in self._draft.entries["bus"]:
                return self._far_ends(kind, near)
            return self._elements(kind)
        if inside[-1] in ("==", "!=") and len(inside) > 1:
            return chain(self._compared_with(inside[-2], kind), _lets(self._compiler))
        return self._expression() if self._tokens[-1].kind in _VALUE_ENDS else conditions

    def _far_ends(self, kind: str, near: str) -> Iterator[Term]:
        for entry in self._draft.entries["branch"].values():
            if near in entry.buses and is_of_kind(entry, kind):
                yield _element(entry)._replace(name=written_name(entry.buses[entry.buses[0] == near]))

    def _compared_with(self, attribute: str, kind: str) -> Iterable[Term]:
        if attribute in ("bus", "from", "to", "name"):
            return self._elements(kind if attribute == "name" else "bus")
        for family in (FAMILY_OF[kind], "bus"):
            if declared := self._draft.attributes(family).get(attribute):
                return self._settings_of(declared, family)
        return ()

    def _settings_of(self, attribute: Attribute, family: str | None) -> list[Term]:
        if attribute.name == "code":
            return list(self._elements("linecode"))
        if attribute.kind == "text" and family is not None:
            present = dict.fromkeys(entry.values.get(attribute.name) for entry in self._draft.entries[family].values())
            return [Term(written_name(text), attribute.help) for text in islice(filter(None, present), 10_000)]
        names = ("true", "false") if attribute.kind == "flag" else attribute.choices
        return [Term(name, attribute.help) for name in names]

    def _block(self, opener: int) -> Iterable[Term]:
        words, method = self._words, self._words[opener - 1]
        family = FAMILY_OF.get(self._keyword) or (self._family_before(opener) if self._keyword == "set" else None)
        if self._keyword == "study" and method in (methods := vocabulary.methods_for(self._draft)):
            terms, declared = vocabulary.options(method, self._draft), attributes_of(methods[method].Options)
        elif self._keyword == "feeder":
            declared = attributes_of(Feeder)
            terms = [vocabulary.setting(each) for each in declared.values()]
        elif family in FAMILY_OF:
            kind = self._kind_set(family)
            terms, declared = vocabulary.attributes(kind, self._draft), vocabulary.declared(kind, self._draft)
        else:
            return ()
        signs = [k for k in range(opener + 2, len(words)) if words[k] in "=~" and _depth(self._tokens[:k]) == 1]
        given = [words[k - 1] for k in signs]
        if len(self._open) == 1 and words[-1] in ("{", ","):
            return [term for term in terms if term.name.lower() not in given]
        if not given:
            return ()
        if words[-1] == "~":
            return chain(vocabulary.calls(DISTRIBUTIONS), _lets(self._compiler))
        if self._keyword == "study" and given[-1] == "scenario":
            return _scenarios(self._compiler)
        if self._keyword == "study" and given[-1] == "profile" and words[-1] == "=":
            scope = self._compiler.editor.scope
            return (term for term in _lets(self._compiler) if isinstance(scope[term.name].value, Profile))
        attribute = declared.get(given[-1])
        if attribute and signs[-1] == len(words) - 1 and attribute.kind in ("flag", "choice", "text"):
            return chain(
                self._settings_of(attribute, family), _lets(self._compiler) if attribute.kind == "text" else ()
            )
        own = (
            vocabulary.readable_attributes(family, self._draft)
            if family and self._tokens[-1].kind not in _VALUE_ENDS
            else ()
        )
        return chain(self._expression(), own)

    def _kind_set(self, family: str) -> str:
        """What a block's attributes belong to: on a feeder, the kinds of a family differ."""
        first = self._words[1] if self._keyword == "set" else self._keyword
        entry = self._draft.entries[family].get(_name(self._tokens[1]))
        return first if first in FAMILY_OF else entry.kind if entry else family

    def _members(self) -> Iterable[Term]:
        dot = len(self._words) - 1
        if dot and self._words[dot - 1] in ("from", "to", "bus") and self._open:
            return vocabulary.readable_attributes("bus", self._draft)
        binding = self._compiler.editor.scope.get(self._tokens[dot - 1].span.text)
        if binding and isinstance(figures := binding.value, Fields):
            return [Term(name, "one of its figures", str(term.unit)) for name, term in figures.terms.items()]
        family = self._family_before(dot)
        if family is None:
            return ()
        if self._keyword == "correlate":
            return [vocabulary.setting(each) for each in self._draft.attributes(family).values() if each.random]
        attributes = vocabulary.readable_attributes(family, self._draft)
        if not self._is_question and self._keyword != "let":
            return attributes
        # An `in` may yet turn the question to a study of another method.
        others = vocabulary.quantities(family, self._draft) if self._typed and len(self._compiler.studies) > 1 else []
        return chain(vocabulary.quantities(family, self._draft, self._method), attributes, others)

    def _family_before(self, end: int) -> str | None:
        """The family of the elements that the tokens before this one select."""
        if end == 0 or self._tokens[end - 1].kind == "NUMBER":
            return None
        if self._words[end - 1] == "]":
            openers = open_brackets(self._tokens[: end - 1])
            kind = self._words[openers[-1] - 1] if openers and openers[-1] else ""
            return kind if kind == "mode" else FAMILY_OF.get(kind)
        name, scope = _name(self._tokens[end - 1]), self._compiler.editor.scope
        while name in scope and isinstance(formula := scope[name].value, Formula):
            if isinstance(formula.expression, tree.Select):
                return FAMILY_OF.get(formula.expression.kind.text.lower())
            name, scope = formula.expression.span.text, dict(formula.scope)
        if name.lower() == "system":
            return "system"
        return next((family for family, named in self._draft.entries.items() if name in named), None)


def _depth(tokens: list[Token]) -> int:
    return len(open_brackets(tokens))


def _last_change(tokens: list[Token]) -> list[Token]:
    """The statement being typed within a scenario."""
    start = max((k for k, token in enumerate(tokens) if token.kind in CHANGES), default=len(tokens))
    last = tokens[-1]
    goes_on = start < len(tokens) and tokens[start].kind == "correlate" and last.span.text == ","
    goes_on = goes_on and all(token.kind != "=" for token in tokens[start:])
    return [] if last.kind in ("{", ",") and _depth(tokens) == 1 and not goes_on else tokens[start:]
