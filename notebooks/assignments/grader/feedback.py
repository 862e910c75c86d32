"""A student's feedback: their work and its marks, but no tests, solutions or marker's notes."""

import html
import re
from html import escape
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

from latex2mathml.converter import convert_to_element
from markdown_it import MarkdownIt
from mdit_py_plugins.amsmath import amsmath_plugin
from mdit_py_plugins.dollarmath import dollarmath_plugin
from nbformat import NotebookNode, v4

from .marksheets import Row
from .records import Record, page_name
from .sources import is_test, is_written
from .submissions import Submission, is_own

STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; max-width: 52rem; margin: 2rem auto; padding: 0 1rem }
h2, td { overflow-wrap: anywhere }
pre { white-space: pre-wrap; overflow-wrap: anywhere; background: #f4f4f4; padding: .6rem }
pre { font-size: .85rem }
pre.output { background: none; border-left: 3px solid #ccc }
pre.error { background: #fdecea }
div.text { border-left: 3px solid #0072b2; padding-left: .8rem; overflow-x: auto }
table { border-collapse: collapse; margin: 1rem 0 }
th, td { border-bottom: 1px solid #ddd; padding: .2rem 1rem .2rem 0; text-align: left }
.marks td:nth-child(n+2) { white-space: nowrap }
math { font-family: "Latin Modern Math", "STIX Two Math", "Cambria Math",
                    "DejaVu Math TeX Gyre", math }
math[display=block] { margin: .6rem 0 }
summary { color: #666; font-size: .85rem }
img { max-width: 100% }
"""
# Whatever a student has written, the page runs nothing and fetches nothing.
POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"


class Prose(NamedTuple):
    """Markdown, which a page and a notebook each typeset in their own way."""

    markdown: str


Part = str | Prose  # a string is HTML


def formula(latex: str, options: dict[str, bool]) -> str:
    """MathML, which browsers typeset by themselves; or the formula as typed, if it is faulty."""
    # The converter wants braces after a font's name, and knows `aligned` only as `align*`.
    spelt = re.sub(r"(\\math[a-z]+) +(\w)", r"\1{\2}", latex).replace("{aligned}", "{align*}")
    try:
        math = convert_to_element(spelt, display="block" if options["display_mode"] else "inline")
    except Exception:  # the converter has an error for each kind of fault
        return f"<code>{escape(latex)}</code>"
    for element in math.iter():
        element.text = html.unescape(element.text or "")  # the converter leaves entities in it
        for attribute in ("href", "style", "class"):
            element.attrib.pop(attribute, None)
    return ElementTree.tostring(math, encoding="unicode")


MARKDOWN = MarkdownIt("commonmark", {"html": False}).enable("table").disable("image")
MARKDOWN.use(
    dollarmath_plugin, renderer=formula, double_inline=True, allow_labels=False, allow_digits=False
)
MARKDOWN.use(amsmath_plugin, renderer=lambda latex: formula(latex, {"display_mode": True}))


def write(pages: Path, records: list[Record]) -> None:
    # A page under a former name is out of date, and an enclosing folder's showed the whole class.
    for record in records:
        for submission in record.submissions:
            for name in submission.former_names():
                (pages / page_name(name)).unlink(missing_ok=True)
    for record in records:
        for name in set(map(record.page_for, record.submissions)):
            shown = [each for each in record.submissions if record.page_for(each) == name]
            page = as_page(record, contents(record, shown))
            (pages / name).write_text(page, encoding="utf-8", errors="replace")


def contents(record: Record, shown: list[Submission]) -> list[Part]:
    """The marks for these files and the reasons for any overrides, and then the work itself."""
    parts: list[Part] = []
    work: list[Part] = []
    for number, submission in enumerate(shown):
        name = escape(submission.upload.path.name)
        parts.append(f"<h2>{name}</h2>")
        if record.status(submission) not in ("not graded", "replaced"):
            parts += table(submission, number)
            work.append(f"<hr><h2>Your work in {name}</h2>")
            for cell in submission.cells:
                work += show(cell, number)
        parts.append(f"<p><b>{summary(record.marks(submission))}</b></p>")
    if any(record.status(submission) != "replaced" for submission in shown):
        parts += [f"<p><b>{escape(reason)}</b></p>" for reason in record.reasons]
    return parts + work


def as_page(record: Record, parts: list[Part]) -> str:
    title = f"Feedback for {escape(str(record.student))}"
    lines = [
        '<!doctype html><html lang="en"><meta charset="utf-8">',
        f'<meta http-equiv="Content-Security-Policy" content="{POLICY}">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{title}</title><style>{STYLE}</style><h1>{title}</h1>",
    ]
    for part in parts:
        lines.append(typeset(part.markdown) if isinstance(part, Prose) else part)
    return "\n".join(lines)


def as_notebook(record: Record, parts: list[Part]) -> str:
    """A notebook of text cells. The parts between two pieces of prose share a cell."""
    texts = [f"<h1>Feedback for {escape(str(record.student))}</h1>"]
    for part in parts:
        if isinstance(part, Prose):
            without_tags = re.sub(r"<(?=[A-Za-z/!])", "< ", part.markdown)
            texts += [without_tags, ""]
        else:
            # Jupyter would end the HTML at an empty line, and start a formula at a dollar sign.
            texts[-1] += part.replace("\n", "&#10;").replace("$", "<span>&#36;</span>")
    cells = [v4.new_markdown_cell(text) for text in texts if text]
    kernel = {"name": "python3", "display_name": "Python 3"}  # or Jupyter would ask for one
    return v4.writes(v4.new_notebook(cells=cells, metadata={"kernelspec": kernel}))


def summary(row: Row) -> str:
    if row["status"] == "not graded":
        return "Not graded."
    if row["status"] == "replaced":
        return "Another file counts instead."
    if row["status"] == "to choose":
        return f"Automatic points: {row['automatic']:g}. This is one of several files."
    if row["status"] == "to mark":
        return f"Automatic points: {row['automatic']:g}. Written answers are still to be marked."
    return f"Total: {row['total']:g} of {row['out_of']:g}."


def heading(cell: NotebookNode) -> str:
    """The title of the question that this cell of the source opens, if it opens one."""
    if cell.cell_type != "markdown" or is_own(cell) or is_written(cell):
        return ""
    first_line = cell.source.partition("\n")[0]
    return escape(first_line.removeprefix("## ")) if first_line.startswith("## ") else ""


def table(submission: Submission, number: int) -> list[str]:
    """The marks of a student's submission number ``number``, each linked to its answer."""
    rows = []
    question = ""
    for cell in submission.cells:
        question = heading(cell).partition(" (")[0] or question
        if "mark" in cell.metadata:
            mark = "not marked" if cell.metadata.mark is None else f"{cell.metadata.mark:g}"
            link = f'<a href="#{cell.id}-{number}">{cell.id}</a>'
            points = cell.metadata.nbgrader.points
            rows.append(f"<tr><td>{question}<td>{link}<td>{mark}<td>{points:g}")
    header = '<table class="marks"><tr><th>Question<th>ID<th>Points<th>Out of'
    return [header, *rows, "</table>"] if rows else []


def show(cell: NotebookNode, number: int) -> list[Part]:
    parts: list[Part] = []
    if heading(cell):
        parts.append(f"<h3>{heading(cell)}</h3>")
    elif is_written(cell):
        parts.append(Prose(cell.source) if cell.source else "<p>No answer was found here.</p>")
    elif is_own(cell) and cell.source.strip():
        parts.append(block(cell.source) if cell.cell_type == "code" else Prose(cell.source))
    parts += [image(kind, data) for kind, data in cell.metadata.get("images", [])]

    outputs = cell.get("outputs", [])
    printed = "".join(output.get("text", "") for output in outputs)
    if printed and not is_test(cell):  # what an answer prints in a test could reveal its cases
        parts.append(block(printed, "output"))
    for output in outputs:
        if output.output_type == "error":
            parts.append(block(f"{output.ename}: {output.evalue}".removesuffix(": "), "error"))
        elif output.output_type == "display_data" and not is_test(cell):
            parts.append(image("image/png", output.data["image/png"]))

    if "mark" in cell.metadata:
        score = "Not marked"
        if cell.metadata.mark is not None:
            score = f"Points: {cell.metadata.mark:g} of {cell.metadata.nbgrader.points:g}"
        parts.append(f'<p id="{cell.id}-{number}"><code>{cell.id}</code> <b>{score}.</b></p>')
    if cell.metadata.get("comment"):
        parts.append(Prose(f"**Comment:** {cell.metadata.comment}"))
    return parts


def typeset(markdown: str) -> str:
    typed = f"<details><summary>As typed</summary>{block(markdown)}</details>"
    return f'<div class="text">{MARKDOWN.render(markdown)}{typed}</div>'


def block(code: str, kind: str = "work") -> str:
    return f'<pre class="{kind}">{escape(code)}</pre>'


def image(kind: str, data: str) -> str:
    return (
        f'<img alt="A figure from the submission" src="data:{escape(kind)};base64,{escape(data)}">'
    )
