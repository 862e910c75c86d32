"""Lay out a report as one HTML file, which asks for nothing from outside."""

from collections.abc import Sequence
from importlib import resources

from .blocks import Opening, Section


def render(title: str, opening: Opening, sections: Sequence[Section]) -> str:
    """The page. The template escapes all text, so that a label can never become markup."""
    import jinja2  # only a report needs it

    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    folder = resources.files(__package__)
    template = environment.from_string((folder / "page.html").read_text(encoding="utf-8"))
    return template.render(
        title=title,
        style=(folder / "page.css").read_text(encoding="utf-8"),
        opening=opening,
        sections=[section for section in sections if section.blocks],
    )
