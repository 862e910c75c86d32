"""Some paragraphs and a table, laid out for a terminal or for a notebook."""

import html
import textwrap
from collections.abc import Sequence

import pandas as pd


def as_plain_text(paragraphs: Sequence[str], table: pd.DataFrame) -> str:
    """The paragraphs in lines of 80 letters, and then the table with no cell cut short."""
    wrapped = [textwrap.fill(text, 80, break_on_hyphens=False) for text in paragraphs]
    with pd.option_context("display.max_colwidth", None):
        return "\n".join([*wrapped, "", table.to_string(index=False)])


def as_html(paragraphs: Sequence[str], table: pd.DataFrame) -> str:
    """The paragraphs and the table, with nothing in them read as a tag or a formula."""
    page = "".join(f"<p>{html.escape(text)}</p>" for text in paragraphs)
    page += table.to_html(index=False)
    # A label may hold $ or a backslash. In an element of its own, neither can start a formula.
    page = page.replace("$", "<span>$</span>").replace("\\", "<span>\\</span>")
    return f'<div class="tex2jax_ignore mathjax_ignore">{page}</div>'
