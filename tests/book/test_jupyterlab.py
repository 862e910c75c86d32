"""The students' download in a browser, in a JupyterLab that is started as `make lab` starts it."""

import json
import os
import re
import shutil
import subprocess
import sys
import time

import nbformat
import pytest
import test_website
from notebook_cells import ROOT
from playwright.sync_api import expect

pytestmark = pytest.mark.slow
browser = test_website.browser
PATIENCE = 180  # seconds; an idle machine needs a few


@pytest.fixture(scope="module")
def download(browser, tmp_path_factory):
    folder = tmp_path_factory.mktemp("download")
    release = ROOT / "notebooks" / "assignments" / "release.py"
    subprocess.run([sys.executable, release, "--output", folder], check=True)
    shutil.unpack_archive(folder / "distreco-course.zip", folder)
    return folder / "distreco-course"


@pytest.fixture(scope="module")
def server(download, tmp_path_factory):
    """The address and the token of a JupyterLab that has nobody's personal settings."""
    home = tmp_path_factory.mktemp("jupyter")
    settings = home / "lab" / "user-settings" / "@jupyterlab"
    for name, values in {
        "apputils-extension/notification": {"fetchNews": "false", "checkForUpdates": False},
        "notebook-extension/tracker": {"windowingMode": "none"},  # draw the cells out of view too
    }.items():
        path = settings / f"{name}.jupyterlab-settings"
        path.parent.mkdir(parents=True)
        path.write_text(json.dumps(values))
    folders = {f"JUPYTER_{kind}_DIR": str(home) for kind in ("CONFIG", "DATA", "RUNTIME")}
    recipe = re.search(r"/jupyter lab(.*)", (ROOT / "Makefile").read_text())[1].split()
    options = [
        "--no-browser",
        "--allow-root",
        "--ip=127.0.0.1",
        "--port=0",
        "--LabApp.extension_manager=readonly",  # the usual one asks a package index
    ]
    with (home / "log").open("w") as log:
        process = subprocess.Popen(
            [sys.executable, "-m", "jupyterlab", *recipe, *options],
            cwd=download,
            env=os.environ | folders,
            stdout=log,
            stderr=log,
        )
    try:
        deadline = time.monotonic() + PATIENCE
        ready = re.compile(r"(http://127\.0\.0\.1:[1-9]\d*/)\S*token=(\w+)\n")
        while not (found := ready.search((home / "log").read_text())):
            assert process.poll() is None, (home / "log").read_text()
            assert time.monotonic() < deadline, "JupyterLab did not start."
            time.sleep(0.2)
        yield found.groups()
    finally:
        process.terminate()
        process.wait(PATIENCE)


@pytest.fixture(scope="module")
def lab(browser, server):
    """One tab for all the tests, since JupyterLab is slow to load. It may ask no other server."""
    address, token = server
    outside = []

    def refuse(route):
        outside.append(route.request.url)
        route.abort()

    expect.set_options(timeout=1000 * PATIENCE)
    page = browser.new_page(viewport={"width": 1400, "height": 1200})
    page.set_default_timeout(1000 * PATIENCE)
    page.route(re.compile(f"^(?!{re.escape(address)})"), refuse)
    page.goto(f"{address}?token={token}")
    yield page
    page.close()
    assert outside == []


def in_front(lab, name):
    """The document of this name, once its tab is the current one."""
    tab = lab.locator(".lm-TabBar-tab.jp-mod-current", has_text=name)
    return lab.locator(f".jp-Document[id='{tab.get_attribute('data-id')}']")


def opened(lab, name):
    """Open a file from the list on the left, which starts in the folder of the chapters."""
    lab.locator(".jp-DirListing-item", has_text=name).dblclick()
    return in_front(lab, name)


def cells_of(path):
    return nbformat.read(path, 4).cells


def test_a_solution_is_folded_with_its_code_and_its_output(lab, download):
    name = "04_static_assignment.ipynb"
    cells = cells_of(download / "notebooks" / name)
    chapter = opened(lab, name)
    boxes = sum(cell.source.count(":::{admonition}") for cell in cells)
    expect(chapter.locator(".myst-admonition")).to_have_count(boxes)

    solution = chapter.locator(".myst-admonition.solution").first
    expect(solution.locator("p").first).to_be_hidden()
    solution.locator("summary").click()
    expect(solution.locator("p").first).to_be_visible()

    stored = next(cell for cell in cells if "solution" in cell.metadata.get("tags", []))
    answer = stored.outputs[0].text.splitlines()[0]
    cell = chapter.locator(".jp-Cell").nth(cells.index(stored))
    cell.scroll_into_view_if_needed()
    expect(cell).to_have_text("# The solution's code", use_inner_text=True)
    cell.locator(".jp-InputPlaceholder .jp-Placeholder-content").click()
    expect(cell.locator(".cm-content")).to_contain_text(stored.source.splitlines()[1])
    cell.locator(".jp-OutputPlaceholder .jp-Placeholder-content").click()
    expect(cell.locator(".jp-OutputArea-output:visible").first).to_contain_text(answer)

    figure = next(
        c.metadata.mystnb.figure for c in cells if "figure" in c.metadata.get("mystnb", {})
    )
    expect(chapter.locator("blockquote").first).to_contain_text(figure.caption[:20])


def test_links_lead_to_other_chapters_and_to_the_reference_pages(lab):
    for link, title in [("02_framework.ipynb", "2. "), ("errata.md", "Errata")]:
        opened(lab, "01_introduction.ipynb").locator(f".myst a[href*='{link}']").first.click()
        expect(in_front(lab, link).locator("h1").first).to_contain_text(title)


def test_all_the_prose_is_typeset_and_only_tagged_equations_have_numbers(lab, download):
    """To open every chapter would be slow, so their prose is joined in one notebook."""
    chapters = [cells_of(path) for path in sorted(download.glob("notebooks/*.ipynb"))]
    prose = [c.source for cells in chapters for c in cells[1:] if c.cell_type == "markdown"]
    text = "\n\n".join([*prose, "The end."])
    joined = nbformat.v4.new_notebook(cells=[chapters[0][0], nbformat.v4.new_markdown_cell(text)])
    joined.metadata = nbformat.read(download / "notebooks" / "01_introduction.ipynb", 4).metadata
    nbformat.write(joined, download / "notebooks" / "00_joined.ipynb")
    lab.get_by_role("button", name="Refresh the file browser").click()

    book = opened(lab, "00_joined.ipynb").locator(".myst").last
    expect(book.locator("p").last).to_have_text("The end.")
    shown = book.evaluate(
        """(book) => {
        const copy = book.cloneNode(true);
        const all = (selector) => [...copy.querySelectorAll(selector)];
        const displays = all(".katex-display").length;
        const tags = all(".katex-html > .tag").map((tag) => tag.textContent);
        const counted = all("a[href^='#']").map((a) => a.textContent).filter((t) => t[0] === "(");
        all(".katex, code").forEach((node) => node.remove());
        return {displays, tags, counted, prose: copy.textContent};
    }"""
    )
    faults = test_website.RAW_MARKUP.finditer(shown["prose"])
    assert [shown["prose"][max(0, m.start() - 40) : m.end() + 40] for m in faults] == []
    assert shown["displays"] == text.count("$$") // 2  # one that KaTeX rejects would be missing
    assert shown["counted"] == []
    assert shown["tags"] == [f"({tag})" for tag in re.findall(r"\\tag\{(.*?)\}", text)] != []
