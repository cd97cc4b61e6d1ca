"""Colours for what is being typed, from the language's own tokens."""

import re
from collections.abc import Callable, Iterator

from prompt_toolkit.document import Document
from prompt_toolkit.formatted_text import StyleAndTextTuples
from prompt_toolkit.formatted_text.utils import split_lines
from prompt_toolkit.lexers import Lexer
from prompt_toolkit.styles import Style

from ...dsl.source import Source
from ...dsl.tokens import KEYWORDS, RESERVED, Token, scan, statements

# The terminal's own palette suits both light and dark backgrounds.
STYLE = Style.from_dict(
    {
        "prompt": "ansigreen bold",
        "command": "ansimagenta bold",
        "keyword": "ansiblue bold",
        "function": "ansimagenta",
        "number": "ansicyan",
        "string": "ansiyellow",
        "comment": "ansibrightblack italic",
        "mistake": "ansired",
    }
)
_STYLE_OF_KIND = {"NUMBER": "number", "%": "number", "STRING": "string", "comment": "comment", "unknown": "mistake"}


class Highlighter(Lexer):
    def lex_document(self, document: Document) -> Callable[[int], StyleAndTextTuples]:
        lines = list(split_lines(fragments(document.text)))
        return lambda number: lines[number] if number < len(lines) else []


def fragments(text: str) -> StyleAndTextTuples:
    """The whole text, in pieces with their styles."""
    command = re.match(r"\s*:\w*", text)
    pieces: StyleAndTextTuples = [("class:command", command[0])] if command else []
    source, done = Source("", text[command.end() :] if command else text), 0
    for token, style in _styled(source):
        pieces += [("", source.text[done : token.span.start]), (f"class:{style}", token.span.text)]
        done = token.span.end
    return [*pieces, ("", source.text[done:])]


def _styled(source: Source) -> Iterator[tuple[Token, str]]:
    keywords = {token.span for run in statements(source) for token in run.tokens if token.kind in KEYWORDS}
    before = ""
    for token in scan(source):
        after = source.text[token.span.end : token.span.end + 1]
        if token.kind in RESERVED or (token.span in keywords and after not in ("[", ".")):
            yield token, "keyword"
        elif token.kind in _STYLE_OF_KIND:
            yield token, _STYLE_OF_KIND[token.kind]
        elif token.kind == "WORD" and after == "(":
            yield token, "function"
        elif token.kind == "WORD" and before == "NUMBER":  # a unit
            yield token, "number"
        before = token.kind
