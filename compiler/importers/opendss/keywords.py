"""OpenDSS's lists of commands, options and properties, whose order gives their positions and abbreviations."""

from ....dsl.diagnostics import InputError, suggestion
from ....dsl.source import Span


class Keywords:
    def __init__(self, words: str) -> None:
        self.written = {word.lower(): word for word in words.split()}
        self.names = tuple(self.written)
        # A whole word means itself, and an abbreviation the first word that starts so.
        self._positions: dict[str, int] = {name: position for position, name in enumerate(self.names)}
        for position, name in enumerate(self.names):
            for length in range(1, len(name)):
                self._positions.setdefault(name[:length], position)

    def position(self, word: str, span: Span, fault: str) -> int:
        """Where a word is in the list. `fault` is the message if it is not, with `{}` for the word."""
        position = self._positions.get(word.lower())
        if position is None:
            raise InputError(span, fault.replace("{}", f"`{word}`", 1), suggestion(word, self.written.values()))
        return position

    def knows(self, word: str) -> bool:
        return word.lower() in self._positions
