"""Re-execute notebooks in place, storing their outputs and nothing about this machine.

python notebooks/refresh.py [--no-run] [NOTEBOOK ...]

Each chapter is also arranged so that it reads in JupyterLab as it does on the site.
"""

import argparse
import base64
import io
import time
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from nbformat import NotebookNode
from PIL import Image

METADATA = {
    "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
    "language_info": {"name": "python", "pygments_lexer": "ipython3"},
}
# The figures that the README shows, by their names in the notebooks.
EXPORTED = {"fig-results-headcount": Path(__file__).parent.parent / "book" / "readme-figure.png"}

# The tags of the cells that this script writes. The second keeps them out of the site and the PDF.
GENERATED = ["written-by-refresh", "remove-cell"]
# jupyterlab-myst takes its settings from the first cell, and hides them. Without this one it
# numbers every display. Any other viewer shows them, so the comments are for its users.
SETTINGS = """```yaml
# This notebook reads best in JupyterLab with jupyterlab-myst, which draws the ::: boxes.
# On Colab, first run the %pip line from the top of this chapter on the book's site.
numbering: {equation: false}
```

*Click a line of code that ends in three dots to unfold it.*"""
# JupyterLab shows the first line of a folded cell, which must not give the answer away.
SOLUTION_LABEL = "# The solution's code\n"


def with_palette(png: str) -> str:
    """A base64 PNG in 256 colours, which is about a third of the size and looks the same."""
    image = Image.open(io.BytesIO(base64.b64decode(png)))
    on_white = Image.new("RGBA", image.size, "white")
    on_white.alpha_composite(image.convert("RGBA"))
    reduced = on_white.convert("RGB").quantize(method=Image.Quantize.MAXCOVERAGE)
    file = io.BytesIO()
    reduced.save(file, "png", optimize=True, dpi=image.info.get("dpi"))
    return base64.b64encode(file.getvalue()).decode("ascii")


def generated_cell(text: str, cell_id: str) -> NotebookNode:
    """A Markdown cell for JupyterLab alone. Its fixed ID keeps a second run from changing it."""
    return nbformat.v4.new_markdown_cell(text, id=cell_id, metadata={"tags": list(GENERATED)})


def fold(cell: NotebookNode) -> None:
    """Fold in JupyterLab what the cell's tags fold on the site."""
    tags = cell.metadata.get("tags", [])
    cell.metadata.pop("jupyter", None)
    cell.metadata.pop("collapsed", None)
    if "hide-input" in tags or "hide-cell" in tags:
        cell.metadata["jupyter"] = {"source_hidden": True}
    if "hide-cell" in tags and cell.outputs:
        cell.metadata["jupyter"]["outputs_hidden"] = True
        cell.metadata["collapsed"] = True  # the older name, which JupyterLab goes by
    if "solution" in tags and not cell.source.startswith(SOLUTION_LABEL):
        cell.source = SOLUTION_LABEL + cell.source


def arrange_for_jupyterlab(notebook: NotebookNode) -> None:
    """Add the settings and the captions, and fold the cells. A second run does nothing."""
    if any("nbgrader" in cell.metadata for cell in notebook.cells):
        return  # an assignment's cells are those that the grader knows
    cells = [generated_cell(SETTINGS, "jupyterlab-settings")]
    for cell in notebook.cells:
        tags = cell.metadata.get("tags", [])
        if GENERATED[0] in tags:
            continue
        cells.append(cell)
        if cell.cell_type != "code":
            continue
        fold(cell)
        figure = cell.metadata.get("mystnb", {}).get("figure")
        if figure and "hide-cell" not in tags:
            cells.append(generated_cell(f"> {figure.caption}", f"caption-{figure.name}"))
    notebook.cells = cells


def refresh(path: Path) -> None:
    """Run one notebook. If a cell fails, the file is left as it was."""
    notebook = nbformat.read(path, as_version=4)
    NotebookClient(
        notebook,
        kernel_name="python3",
        extra_arguments=["--InlineBackend.figure_formats=retina"],  # for dense screens and print
        record_timing=False,
        coalesce_streams=True,
        resources={"metadata": {"path": path.parent}},
    ).execute()
    notebook.metadata.update(METADATA)
    notebook.metadata.pop("papermill", None)
    for cell in notebook.cells:
        for timing in ("execution", "papermill"):
            cell.metadata.pop(timing, None)
        for output in cell.get("outputs", []):
            if "image/png" in output.get("data", {}):
                output.data["image/png"] = with_palette(output.data["image/png"])
        name = cell.metadata.get("mystnb", {}).get("figure", {}).get("name")
        if name in EXPORTED:
            EXPORTED[name].write_bytes(base64.b64decode(cell.outputs[0].data["image/png"]))
    arrange_for_jupyterlab(notebook)
    nbformat.write(notebook, path)


def arrange(path: Path) -> None:
    """Arrange one notebook for JupyterLab, and keep the outputs that it has."""
    notebook = nbformat.read(path, as_version=4)
    arrange_for_jupyterlab(notebook)
    nbformat.write(notebook, path)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("notebooks", nargs="*", type=Path, help="default: every chapter")
    parser.add_argument("--no-run", action="store_true", help="only arrange them for JupyterLab")
    arguments = parser.parse_args()
    paths = arguments.notebooks or sorted(Path(__file__).parent.glob("*.ipynb"))
    for path in paths:
        if not path.is_file():
            parser.error(f"there is no notebook {path}")
    for path in paths:
        if arguments.no_run:
            arrange(path)
            continue
        start = time.perf_counter()
        refresh(path)
        print(f"{path.name}: {time.perf_counter() - start:.0f} s", flush=True)


if __name__ == "__main__":
    main()
