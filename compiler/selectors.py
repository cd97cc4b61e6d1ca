"""Selectors: from `bus[14]`, `line[1, 2]`, `load[*]`, `line[kv >= 230]` or a plain name to elements."""

from dataclasses import replace

from ..dsl import tree
from ..dsl.diagnostics import InputError, choices, suggestion
from ..dsl.source import Span
from ..dsl.tokens import written_name
from ..engine.errors import listing
from .context import Context, Purpose
from .draft import FAMILY_OF, Entry, is_of_kind
from .values import Selection, Term, as_name, expect


def named_anywhere(name: str, span: Span, context: Context) -> Selection | None:
    """The element that a plain name stands for."""
    found = [named[name] for named in context.draft.entries.values() if name in named]
    if len(found) > 1:
        hint = f"write {listing([f'`{entry.kind}[{written_name(name)}]`' for entry in found], last='or')}"
        raise InputError(span, f"`{name}` names {listing([f'a {entry.kind}' for entry in found])}", hint)
    return Selection(found[0].kind, (found[0],), is_set=False) if found else None


def selection_of(node: tree.Expression, context: Context, statement: str) -> Selection:
    """The elements that `set` or `remove` works on."""
    value = context.value(tree.Word(node.span, node.text) if isinstance(node, tree.Text) else node)
    if not isinstance(value, Selection) or value.kind == "system":
        hint = "select them like `bus[14]`, `D3`, `line[1, 2]` or `load[*]`"
        raise InputError(node.span, f"`{statement}` needs elements, and `{node.span.text}` is not one", hint)
    return value


def select(node: tree.Select, context: Context) -> Selection:
    kind = node.kind.text.lower()
    if kind == "mode":
        raise InputError(node.span, "a mode is not a number", f"ask for `{node.span.text}.eigenvalue`")
    if kind not in FAMILY_OF:
        hint = choices(kind, FAMILY_OF, "the kinds are")
        raise InputError(node.kind.span, f"`{node.kind.text}` is not a kind of element", hint)
    if not node.keys:
        return _everything(kind, node, context)
    names = [_key_name(key, kind, context) for key in node.keys]
    if names == [None]:
        return _matching(kind, node, context)
    keys = []
    for key, name in zip(node.keys, names, strict=True):
        if name is None:
            raise InputError(key.span, "a list in a selector holds names only", "join conditions with `and` or `or`")
        keys.append(tree.Word(key.span, name))
    draft = context.draft
    if FAMILY_OF[kind] == "branch" and len(keys) == 2:
        are_buses = all(draft.find("bus", key.text) for key in keys)
        if are_buses or not any(draft.find("branch", key.text) for key in keys):
            return _between(kind, keys[0], keys[1], node.span, context)
    entries = tuple({entry.name: entry for entry in (_named(kind, key, context) for key in keys)}.values())
    return Selection(kind, entries, is_set=len(keys) > 1)


def _key_name(key: tree.Expression, kind: str, context: Context) -> str | None:
    """The name that a key gives, or None if it is a condition."""
    if isinstance(key, tree.Word):
        entries = context.draft.entries
        family = FAMILY_OF[kind]
        if key.text in entries[family] or (family == "branch" and key.text in entries["bus"]):
            return key.text
        if key.text in context.scope:
            return as_name(context.value(key))
        return None if key.text.lower() in ("slack", "in_service", "closed") else key.text
    if isinstance(key, tree.Text | tree.Number):
        name = as_name(context.value(key))
        if name is None:
            raise InputError(key.span, f"`{key.span.text}` cannot be a name", 'a name like "1.5" needs its quotes')
        return name
    return None


def _nothing(span: Span, message: str, hint: str | None, context: Context) -> InputError:
    return InputError() if context.draft.is_partial else InputError(span, message, hint)


def _everything(kind: str, node: tree.Select, context: Context) -> Selection:
    entries = context.draft.of_kind(kind)
    if not entries:
        hint = "a selector sees the elements that are declared above it"
        raise _nothing(node.span, f"`{node.span.text}` matches nothing: there is no {kind}", hint, context)
    return Selection(kind, tuple(entries), is_set=True)


def _matching(kind: str, node: tree.Select, context: Context) -> Selection:
    candidates = _everything(kind, node, context)
    item = replace(context.about(candidates, in_condition=True), purpose=Purpose.MODEL).item(node.keys[0])
    condition = expect(item, Term, "a selector takes a name or a condition")
    if not condition.is_event or condition.rows != candidates.rows:
        hint = "compare one of its attributes, as in `line[kv >= 230]`"
        raise InputError(item.span, f"this is no condition on a {kind}", hint)
    entries = tuple(entry for entry, holds in zip(candidates.entries, condition.constants, strict=True) if holds)
    if not entries:
        raise _nothing(node.span, f"`{node.span.text}` matches nothing", None, context)
    return Selection(kind, entries, is_set=True)


def _named(kind: str, key: tree.Word, context: Context) -> Entry:
    draft, name = context.draft, written_name(key.text)
    entry = draft.find(FAMILY_OF[kind], key.text)
    if entry is not None and is_of_kind(entry, kind):
        return entry
    other = entry or next((named[key.text] for named in draft.entries.values() if key.text in named), None)
    if kind == "bus" and key.text in draft.merged:
        hint: str | None = f"a closed switch or jumper makes it part of bus {written_name(draft.merged[key.text])}"
    elif other is None:
        hint = None if key.text.isdigit() else suggestion(key.text, (each.name for each in draft.of_kind(kind)))
    elif other.kind == "bus":
        hint = f"for those at bus {name}, write `{kind}[bus == {name}]`"
    else:
        hint = f"{name} is a {other.kind}: write `{other.kind}[{name}]`"
    raise context.unknown(key.text, key.span, f"there is no {kind} {name}", hint)


def _between(kind: str, near: tree.Word, far: tree.Word, span: Span, context: Context) -> Selection:
    near, far = (replace(end, text=_named("bus", end, context).name) for end in (near, far))
    ends = {near.text, far.text}
    joining = [e for e in context.draft.attached_to(min(ends)) if e.family == "branch" and set(e.buses) == ends]
    found = [entry for entry in joining if is_of_kind(entry, kind)]
    one, other = written_name(near.text), written_name(far.text)
    if not found:
        hint = f"a {joining[0].kind} does: write `{joining[0].kind}[{one}, {other}]`" if joining else None
        raise _nothing(span, f"no {kind} joins buses {one} and {other}", hint, context)
    if len(found) > 1:
        names = [written_name(entry.name) for entry in found]
        message = f"buses {one} and {other} are joined by parallel circuits: {listing(names, most=20)}"
        raise InputError(span, message, f"choose one by name, as in `{kind}[{names[0]}]`")
    return Selection(kind, (found[0],), is_set=False, at_to_end=found[0].buses[0] != near.text)
