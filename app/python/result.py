"""An answer, as Python programs and notebooks get it."""

import base64
from html import escape
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ...dsl.diagnostics import printable
from ..answers import Answer, as_table
from ..json_output import result_entry
from ..records import records_of
from ..tabular import Layout, layout_of, plain_lines

if TYPE_CHECKING:
    import pandas


def data_frame(rows: Any, columns: list[str]) -> "pandas.DataFrame":
    try:
        import pandas
    except ImportError:
        raise ImportError("data frames need pandas: install it with `pip install pandas`") from None
    return pandas.DataFrame(rows, columns=columns)


class Result:
    """The answer to one question. `value` and `stderr` have the same shapes as in the command's JSON."""

    def __init__(self, answer: Answer) -> None:
        self._answer = answer
        entry = self._entry = result_entry(answer)
        self.query: str = entry["query"]
        self.study: str | None = entry["study"]
        self.value: Any = entry["value"]
        self.stderr: Any = entry["stderr"]
        self.upper: Any = entry.get("upper")  # the 95 % bound of an event that was never sampled
        self.unit: str = entry["unit"]
        self.notes: tuple[str, ...] = answer.notes
        self.labels: tuple[str, ...] | None = answer.labels

    def __float__(self) -> float:
        if not isinstance(self.value, float | bool):
            raise TypeError(f"`{self.query}` is {'undefined' if self.value is None else 'not one number'}")
        return float(self.value)

    def __bool__(self) -> bool:
        return bool(float(self))

    def to_dict(self) -> dict[str, Any]:
        """The entry that `--json` prints."""
        return result_entry(self._answer)

    def to_numpy(self) -> NDArray[np.float64]:
        """The values: one row for each of `labels`, and for an interval or a summary one column for each part."""
        if self._answer.query.form not in ("value", "interval", "summary"):
            raise TypeError(f"`{self.query}` is a curve: its points are in `value`, and in `to_frame()`")
        values = np.column_stack([estimate.value for estimate in self._answer.estimates.values()])
        values = values[:, 0] if self._answer.query.form == "value" else values
        return np.array(values if self.labels else values[0], dtype=np.float64)

    def to_frame(self) -> "pandas.DataFrame":
        """The rows that `export` writes, indexed by element for a table. It needs pandas."""
        records = records_of(table := as_table(self._answer))
        frame = data_frame(records.rows, records.headings)
        return frame.set_index(records.headings[0]) if table.labels else frame

    def __repr__(self) -> str:
        layout = layout_of(self._answer)
        lines = [self.query + layout.after_title]
        lines += [line for table in layout.tables for line in plain_lines(table)]
        return "\n".join(map(printable, [*lines, *(f"  note: {note}" for note in layout.notes)]))

    def _repr_html_(self) -> str:
        if self._answer.densities is not None and self._answer.query.form != "summary" and not self.labels:
            return Picture((self._answer,))._repr_html_()
        return _html(self.query, layout_of(self._answer))


class Picture:
    """A plot. It shows itself in Jupyter; `str` draws it in characters."""

    def __init__(self, answers: tuple[Answer, ...]) -> None:
        self._answers = answers

    def to_bytes(self, format: str = "png") -> bytes:
        """The picture as a `png`, `svg` or `pdf` file."""
        from ..pictures.files import picture_bytes

        if format not in ("png", "svg", "pdf"):
            raise ValueError(f"a picture is `png`, `svg` or `pdf`, not `{format}`")
        return picture_bytes(self._answers, format)

    def __repr__(self) -> str:
        from ..pictures.characters import draw_in_characters

        return draw_in_characters(self._answers, 80, False).plain

    def _repr_html_(self) -> str:
        data = base64.b64encode(self.to_bytes()).decode()
        return f'<img alt="{_text(self._answers[0].query.text)}" width="720" src="data:image/png;base64,{data}">'


def _text(text: str) -> str:
    return escape(printable(text))


def _html(title: str, layout: Layout) -> str:
    # The two classes keep MathJax from typesetting a `$` in a user's name.
    parts = [f'<div class="tex2jax_ignore mathjax_ignore"><p><code>{_text(title)}</code>']
    parts.append(f"<b>{_text(layout.after_title)}</b></p>")
    for table in layout.tables:
        head = "".join(f"<th>{_text(heading)}</th>" for heading in table.headings)
        body = "".join(f"<tr>{''.join(f'<td>{_text(cell)}</td>' for cell in row)}</tr>" for row in table.rows)
        parts.append(
            f"<table><caption>{_text(table.caption)}</caption><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"
        )
    parts += [f"<p><i>note: {_text(note)}</i></p>" for note in layout.notes]
    return "".join([*parts, "</div>"])
