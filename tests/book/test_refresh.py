"""The figures that notebooks/refresh.py stores: sharp, small and true to their colours."""

import base64
import io
import runpy

import nbformat
import numpy as np
from matplotlib.figure import Figure
from notebook_cells import ROOT
from PIL import Image

script = runpy.run_path(str(ROOT / "notebooks" / "refresh.py"))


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
    (output,) = nbformat.read(path, 4).cells[0].outputs
    image = opened(output.data["image/png"])
    assert image.mode == "P"
    assert image.width // 2 == output.metadata["image/png"]["width"]
