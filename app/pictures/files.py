"""Pictures as PNG, SVG and PDF. The same answers give the same bytes, whatever the user's matplotlib settings."""

import io
import logging
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib.style

from ...dsl.source import Span
from ..answers import Answer
from ..output_files import replacing
from .chart import Chart
from .describe import chart_of
from .figure import figure_of, words_of
from .lettering import Lettering
from .painting import INK, MUTED

_DOTS_PER_INCH = 180
_METADATA: dict[str, dict[str, Any]] = {
    "png": {"Software": "gridrisk"},
    "svg": {"Creator": "gridrisk", "Date": None},
    "pdf": {"Creator": "gridrisk", "CreationDate": None},
}
_STYLE: dict[str, Any] = {
    "text.parse_math": False,  # a `$` in a name is a dollar
    "text.color": INK,
    "axes.labelcolor": INK,
    "axes.edgecolor": MUTED,
    "axes.axisbelow": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "xtick.color": MUTED,
    "ytick.color": MUTED,
    "xtick.labelcolor": INK,
    "ytick.labelcolor": INK,
    "agg.path.chunksize": 10_000,
    "svg.fonttype": "none",  # text stays text, which can be searched and edited
    "svg.hashsalt": "gridrisk",
    "pdf.fonttype": 42,
}


def write_picture(answers: Sequence[Answer], path: Path, asked_at: Span | None) -> None:
    picture = picture_bytes(answers, path.suffix[1:].lower())
    with replacing(path, asked_at) as file:
        file.write(picture)


def picture_bytes(answers: Sequence[Answer], format: str) -> bytes:
    """`format` is `png`, `svg` or `pdf`."""
    return chart_bytes(chart_of(answers), format)


def chart_bytes(chart: Chart, format: str) -> bytes:
    if format not in _METADATA:
        raise ValueError(f"a picture is `png`, `svg` or `pdf`, not `{format}`")
    file = io.BytesIO()
    with _quiet_fonts(), matplotlib.style.context(["default", _STYLE]):
        letters = Lettering(words_of(chart), viewer_has_fonts=format == "svg")
        matplotlib.rcParams["font.family"] = [*letters.families, "sans-serif"]
        figure_of(chart, letters).savefig(file, format=format, dpi=_DOTS_PER_INCH, metadata=_METADATA[format])
    return file.getvalue()


@contextmanager
def _quiet_fonts() -> Iterator[None]:
    """`Lettering` deals with missing glyphs, so matplotlib need not warn of them, or of a font with no bold."""
    logger = logging.getLogger("matplotlib.font_manager")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not support")
            yield
    finally:
        logger.setLevel(level)
