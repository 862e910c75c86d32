"""A Sphinx extension that arranges the book for LaTeX. It does nothing to the website."""

import re
from pathlib import Path

from docutils import nodes
from printed_tables import convert_html_tables, fit_tables
from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.util.texescape import escape

BOXES = ("result", "definition", "exercise", "warning")
# An equation's own number, such as \tag{1} or \tag*{$\mathrm{A}$}, with one level of braces in it.
TAG = re.compile(r"\\tag\*?\s*\{(?:[^{}]|\{[^{}]*\})*\}")


def latex(text: str) -> nodes.raw:
    return nodes.raw("", text, format="latex")


def configure(app: Sphinx) -> None:
    """Print the stored outputs, which the tests compare with a fresh run."""
    if app.builder.format == "latex":
        app.config.nb_execution_mode = "off"
        preamble = Path(__file__).with_name("preamble.tex").read_text(encoding="utf-8")
        app.builder.context["preamble"] = preamble
        app.connect("doctree-read", arrange, priority=100)


def arrange(app: Sphinx, tree: nodes.document) -> None:
    drop_folded(tree)
    convert_html_tables(tree)
    fit_tables(tree)
    draw_boxes(tree)
    place_tags(tree)
    for image in tree.findall(nodes.image):
        image.attributes.pop("width", None)  # a screen's pixels; the file has its size in inches
        image.attributes.pop("height", None)
        image["scale"] = 80
    if app.env.docname == app.config.root_doc:
        divide_into_parts(tree)


def drop_folded(tree: nodes.document) -> None:
    """Leave out the code that the site folds, except for the exercises' solutions."""
    for cell in list(tree.findall(nodes.container)):
        tags = cell["classes"]
        if "tag_hide-cell" in tags and "tag_solution" not in tags:
            cell.parent.remove(cell)
        elif "tag_hide-input" in tags and "tag_solution" not in tags:
            cell[:] = [part for part in cell if "cell_input" not in part["classes"]]


def draw_boxes(tree: nodes.document) -> None:
    """Give each box the colour that it has on the site."""
    for box in list(tree.findall(nodes.admonition)):
        colour = next((kind for kind in BOXES if kind in box["classes"]), "solution")
        title, *body = box.children
        heading = nodes.inline("", "", latex(r"\boxtitle{"), *title.children, latex("}"))
        opening, closing = latex(rf"\begin{{bookbox}}{{{colour}}}"), latex(r"\end{bookbox}")
        box.parent.replace(box, nodes.container("", opening, heading, *body, closing))


def place_tags(tree: nodes.document) -> None:
    """Write out each tagged display, since Sphinx would wrap it in `split`, which allows no tag."""
    for display in tree.findall(nodes.math_block):
        formula = display.astext()
        if TAG.search(formula) and not display.get("nowrap"):
            display[:] = [nodes.Text(tagged_display(formula))]
            display["nowrap"] = True


def tagged_display(formula: str) -> str:
    """LaTeX for a display with one tag, which stands beside it, or with tags on several lines."""
    formula = re.sub(r"\\(begin|end)\{split\}", "", formula)
    tags = TAG.findall(formula)
    if len(tags) == 1:
        lines = without_empty_lines(TAG.sub("", formula))
        return rf"\begin{{equation*}}\begin{{split}}{lines}\end{{split}}{tags[0]}\end{{equation*}}"
    lines = without_empty_lines(re.sub(r"\\(begin|end)\{(aligned|gathered)\}", "", formula))
    return rf"\begin{{align*}}{lines}\end{{align*}}"


def without_empty_lines(formula: str) -> str:
    """An empty line would end the paragraph, which is an error in a formula."""
    return "".join(f"{line}\n" for line in formula.splitlines() if line.strip())


def divide_into_parts(tree: nodes.document) -> None:
    """Make the landing page a preface, and each caption of the contents a part."""
    page = tree.next_node(nodes.section)
    parts = []
    for contents in list(tree.findall(addnodes.toctree)):
        contents.parent.parent.remove(contents.parent)
        parts += [latex(rf"\part{{{escape(contents['caption'])}}}"), contents.parent]
    preface = nodes.section("", nodes.title(text="Preface"), *page[1:], ids=["preface"])
    page[1:] = [preface, *parts]


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("builder-inited", configure, priority=100)
    return {"parallel_read_safe": True}
