"""Text for matplotlib: fonts that have the letters of users' names, and lines that fit."""

from functools import cache

from matplotlib import font_manager
from matplotlib.textpath import text_to_path

_FONT = "DejaVu Sans"  # it comes with matplotlib, so pictures look the same everywhere
# These map ordinary code points to symbols or to placeholder boxes.
_NOT_FOR_TEXT = ("cm", "STIX", "Last Resort", "LastResort")


@cache
def _letters_of(path: str) -> frozenset[int]:
    try:
        return frozenset(font_manager.get_font(path).get_charmap())
    except (OSError, RuntimeError):  # a font that is broken, or has gone since matplotlib listed it
        return frozenset()


class Lettering:
    def __init__(self, text: str, viewer_has_fonts: bool) -> None:
        """`text` is all that the picture will say. An SVG file keeps text, and leaves the glyphs to its viewer."""
        self.families = [_FONT]
        missing = set(map(ord, text)) - _letters_of(font_manager.findfont(_FONT))
        installed = sorted(font_manager.fontManager.ttflist, key=lambda font: font.name) if missing else []
        for font in installed:
            is_plain = font.style == "normal" and font.weight == 400 and not font.name.startswith(_NOT_FOR_TEXT)
            if missing and is_plain and font.name not in self.families and missing & _letters_of(font.fname):
                self.families.append(font.name)
                missing -= _letters_of(font.fname)
        # An escape keeps two names apart, where empty boxes would not.
        self._escapes = {} if viewer_has_fonts else {code: ascii(chr(code))[1:-1] for code in missing}

    def __call__(self, text: str) -> str:
        return text.translate(self._escapes)

    def width(self, text: str, size: float, weight: str = "normal") -> float:
        """In inches."""
        font = font_manager.FontProperties(family=self.families, size=size, weight=weight)
        return float(text_to_path.get_text_width_height_descent(self(text), font, ismath=False)[0]) / 72

    def wrapped(self, text: str, size: float, room: float, weight: str = "normal") -> list[str]:
        """Lines of at most `room` inches, broken at spaces where there are any."""
        lines, rest = [], self(text)
        while rest:
            end = min(len(rest), 300)
            while end > 1 and (width := self.width(rest[:end], size, weight)) > room:
                end = max(min(end - 1, int(end * room / width)), 1)
            if end < len(rest) and (space := rest.rfind(" ", 0, end + 1)) > 0:
                end = space
            lines.append(rest[:end])
            rest = rest[end:].lstrip(" ")
        return lines
