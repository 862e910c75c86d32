"""What notebooks/refresh.py stores: small sharp figures, and chapters for JupyterLab."""

import base64
import copy
import io
import re
import runpy

import nbformat
import numpy as np
import pytest
from matplotlib.figure import Figure
from notebook_cells import ROOT
from PIL import Image

script = runpy.run_path(str(ROOT / "notebooks" / "refresh.py"))
CHAPTERS = sorted((ROOT / "notebooks").glob("*.ipynb"))
ASSIGNMENTS = sorted((ROOT / "notebooks" / "assignments").glob("*.ipynb"))


def opened(png):
    return Image.open(io.BytesIO(base64.b64decode(png)))


def drawn(figure, dpi):
    file = io.BytesIO()
    figure.savefig(file, format="png", dpi=dpi)
    return base64.b64encode(file.getvalue()).decode()


def test_a_palette_pays_for_twice_the_resolution_and_keeps_the_picture():
    figure = Figure()
    ax = figure.subplots()
    x = np.linspace(0, 6, 200)
    for k in range(5):
        ax.plot(x, np.sin(x + k), label=f"curve {k}")
        ax.fill_between(x, np.sin(x + k) - 0.1, np.sin(x + k) + 0.1, alpha=0.2)
    ax.legend()
    dense = drawn(figure, 220)
    stored = script["with_palette"](dense)
    assert len(stored) < 1.1 * len(drawn(figure, 110))
    assert opened(stored).info["dpi"] == opened(dense).info["dpi"]  # the PDF's sizes rest on it
    before, after = (np.asarray(opened(png).convert("RGB"), int) for png in (dense, stored))
    assert np.abs(before - after).max() < 20


def test_a_refreshed_figure_has_two_pixels_to_each_of_the_pages(tmp_path):
    source = "import matplotlib.pyplot as plt\nplt.plot([0, 1])\nplt.show()"
    path = tmp_path / "line.ipynb"
    nbformat.write(nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(source)]), path)
    script["refresh"](path)
    (output,) = nbformat.read(path, 4).cells[-1].outputs
    image = opened(output.data["image/png"])
    assert image.mode == "P"
    assert image.width // 2 == output.metadata["image/png"]["width"]


@pytest.mark.parametrize("path", CHAPTERS + ASSIGNMENTS, ids=lambda path: path.stem)
def test_every_notebook_is_arranged_for_jupyterlab(path):
    stored = nbformat.read(path, 4)
    arranged = copy.deepcopy(stored)
    script["arrange_for_jupyterlab"](arranged)
    is_arranged = stored == arranged  # a comparison in the assertion would print both notebooks
    assert is_arranged, f"Run `python notebooks/refresh.py --no-run notebooks/{path.name}`."


def test_arranging_follows_a_changed_caption_or_tag_and_keeps_the_outputs():
    printed = [nbformat.v4.new_output("stream", text="42")]
    figure = {"mystnb": {"figure": {"caption": "Before.", "name": "fig-a"}}}
    drawing = nbformat.v4.new_code_cell("draw()", metadata=figure)
    answer = nbformat.v4.new_code_cell("f()", metadata={"tags": ["hide-cell"]}, outputs=printed)
    notebook = nbformat.v4.new_notebook(cells=[drawing, answer])
    script["arrange_for_jupyterlab"](notebook)
    assert notebook.cells[-1].metadata.jupyter == {"source_hidden": True, "outputs_hidden": True}

    notebook.cells[1].metadata.mystnb.figure.caption = "After."
    notebook.cells[-1].metadata.tags = []
    script["arrange_for_jupyterlab"](notebook)
    assert [cell.source for cell in notebook.cells[1:]] == ["draw()", "> After.", "f()"]
    assert notebook.cells[-1].metadata == {"tags": []}
    assert notebook.cells[-1].outputs == printed


@pytest.mark.parametrize("path", CHAPTERS + ASSIGNMENTS, ids=lambda path: path.stem)
def test_an_equation_gets_its_number_from_a_tag_that_the_text_cites(path):
    """The site, the PDF and JupyterLab would each count any other kind of number differently."""
    cells = nbformat.read(path, 4).cells
    text = "\n\n".join(cell.source for cell in cells if cell.cell_type == "markdown")
    counted = r"\\begin\{(?:equation|align|gather|multline)\}|\\label|\$\$ *\(\S+\) *\n|\{eq\}`"
    assert re.findall(counted, text) == []
    tags = re.findall(r"\\tag\{(.*?)\}", text)
    assert len(tags) == len(set(tags))
    assert [tag for tag in tags if f"({tag})" not in text] == []
    if path in ASSIGNMENTS:  # they lack the settings, so JupyterLab numbers their displays itself
        assert tags == []
