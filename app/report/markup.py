"""Builds HTML. Whatever is not `Html` already is escaped, so a name from a user's file can only ever be text."""

import html
import re
from collections.abc import Iterable, Sequence

from ...dsl.diagnostics import printable

_VOID = ("img", "meta")
_LONG_TABLE = 25  # rows; a longer one scrolls on a screen, and prints whole


class Html(str):
    """Markup that is safe to put in the page."""


Content = str | None


def escaped(text: str) -> Html:
    return text if isinstance(text, Html) else Html(html.escape(printable(text)))


def joined(parts: Iterable[Content], between: str = "") -> Html:
    return Html(between.join(escaped(part) for part in parts if part is not None))


def tag(name: str, /, *children: Content, **attributes: str | None) -> Html:
    """`class_` stands for `class`, and `http_equiv` for `http-equiv`."""
    written = "".join(
        f' {key.rstrip("_").replace("_", "-")}="{escaped(value)}"' for key, value in attributes.items() if value
    )
    return Html(f"<{name}{written}>" + ("" if name in _VOID else f"{joined(children)}</{name}>"))


def prose(message: str) -> Html:
    """A message, with what it has in backticks as code."""
    return joined(tag("code", part) if k % 2 else part for k, part in enumerate(re.split("`([^`]+)`", message)))


def notes(messages: Iterable[str]) -> Html:
    return joined(tag("p", "Note: ", prose(message), class_="note") for message in dict.fromkeys(messages))


def table(headings: Sequence[str], rows: Sequence[Sequence[Content]], caption: str = "", text_columns: int = 1) -> Html:
    """The columns after the first `text_columns` hold numbers."""

    def line(cell: str, contents: Sequence[Content]) -> Html:
        return tag(
            "tr", *(tag(cell, each, class_="n" if k >= text_columns else None) for k, each in enumerate(contents))
        )

    body = tag("tbody", joined((line("td", row) for row in rows), "\n"))
    whole = tag("table", tag("caption", caption) if caption else None, tag("thead", line("th", headings)), body)
    if len(rows) <= _LONG_TABLE:
        return tag("div", whole, class_="table")
    return joined(
        [tag("div", whole, class_="table long", tabindex="0"), tag("p", f"{len(rows):,} rows", class_="aside")]
    )
