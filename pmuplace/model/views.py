"""How the values show themselves in a notebook: a heading, and tables cut short."""

from collections.abc import Sequence
from html import escape
from typing import Any

Records = list[dict[str, Any]]
"""A table with a dict for each row, as ``pandas.DataFrame`` takes it."""

MOST_ROWS = 12


def html_view(heading: str, remarks: Sequence[str], rows: Records, noun: str) -> str:
    """``noun`` says what the rows are, in the plural."""
    parts = [f"<p><b>{escape(heading)}</b></p>", *(f"<p>{escape(text)}</p>" for text in remarks)]
    if rows:
        lines = [
            _row("th", list(rows[0])),
            *(_row("td", list(r.values())) for r in rows[:MOST_ROWS]),
        ]
        parts.append(f"<table>{''.join(lines)}</table>")
    if len(rows) > MOST_ROWS:
        parts.append(f"<p>The first {MOST_ROWS} of {len(rows):,} {noun}.</p>")
    # These classes keep MathJax from reading a name with dollar signs as a formula.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _row(tag: str, values: list[object]) -> str:
    cells = (f"<{tag}>{escape('' if value is None else str(value))}</{tag}>" for value in values)
    return f"<tr>{''.join(cells)}</tr>"
