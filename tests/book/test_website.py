"""The built site, as a reader meets it in a browser. book/publishing.md says how to run these."""

import json
import os
import re
import shutil
import threading
from functools import cache, partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import unquote, urljoin, urlsplit

import nbformat
import pytest
import yaml
from bs4 import BeautifulSoup, Comment, Tag
from nbclient import NotebookClient
from playwright.sync_api import expect, sync_playwright

import distreco_lite as dr
from distreco_lite import checks, plots

ROOT = Path(__file__).parents[2]
SITE = Path(os.environ.get("SITE_FOLDER") or ROOT / "_build" / "html")
CONTENTS = yaml.safe_load((ROOT / "_toc.yml").read_text(encoding="utf-8"))
PAGES = [CONTENTS["root"], *(c["file"] for part in CONTENTS["parts"] for c in part["chapters"])]
NOTEBOOKS = [name for name in PAGES if name.startswith("notebooks/")]
BROWSERS = ["chromium", "google-chrome", "chromium-browser"]
PHONE, DESKTOP = {"width": 375, "height": 720}, {"width": 1400, "height": 900}

# Markdown, MyST, reStructuredText or LaTeX that was left as it was typed.
RAW_MARKUP = re.compile(
    r":::|\$\$|\$[^$\s]*[\\_^][^$]*\$|\$[A-Za-z]\$|\\[A-Za-z]{2,}|\\[(\[]|\*\*\w|`|\]\("
    r"|^\s*#{1,4} \w|\|\s*:?-{3}|:(class|func|meth):",
    re.MULTILINE,
)


def unavailable(reason):
    (pytest.fail if os.environ.get("REQUIRE_SITE_TESTS") == "1" else pytest.skip)(reason)


@pytest.fixture(scope="module", autouse=True)
def built():
    if not (SITE / "index.html").is_file():
        unavailable(f"There is no built site in {SITE}: run `make book`.")


@pytest.fixture(scope="module")
def address():
    class Quiet(SimpleHTTPRequestHandler):
        def log_message(self, *arguments):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Quiet, directory=SITE)) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/"
        server.shutdown()


@pytest.fixture(scope="module")
def browser():
    names = [os.environ["SITE_BROWSER"]] if os.environ.get("SITE_BROWSER") else BROWSERS
    path = next(filter(None, map(shutil.which, names)), None)
    if path is None:
        unavailable(f"There is no browser: none of {names} is on the PATH.")
    expect.set_options(timeout=30_000)
    with sync_playwright() as playwright:
        flags = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]
        chromium = playwright.chromium.launch(executable_path=path, args=flags)
        yield chromium
        chromium.close()


@pytest.fixture
def visit(browser, address):
    """Open a page. A script error, a missing file or an outside request fails the test."""
    contexts, problems = [], []

    def refuse(route):
        problems.append(f"outside request: {route.request.url}")
        route.abort()

    def open_page(name, viewport=DESKTOP, **options):
        contexts.append(browser.new_context(viewport=viewport, **options))
        page = contexts[-1].new_page()
        page.set_default_timeout(120_000)
        page.route(re.compile(f"^(?!{re.escape(address)})"), refuse)
        page.on("pageerror", lambda error: problems.append(f"script error: {error}"))
        page.on("response", lambda r: r.status < 400 or problems.append(f"{r.status}: {r.url}"))
        page.goto(f"{address}{name}.html")
        if options.get("java_script_enabled", True):
            page.evaluate("window.MathJax?.startup?.promise.then(() => document.fonts.ready)")
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert problems == []


@cache
def html(path):
    return BeautifulSoup((SITE / path).read_text(encoding="utf-8"), "html.parser")


@cache
def anchors(path):
    return {tag["id"] for tag in html(path).find_all(id=True)}


def strings_of_prose(tag):
    """The text under a tag, without code or mathematics."""
    if tag.name in {"pre", "code", "script", "style"}:
        return
    if {"math", "headerlink", "sig"} & set(tag.get("class", [])):
        return
    for child in tag.children:
        if isinstance(child, Tag):
            yield from strings_of_prose(child)
        elif not isinstance(child, Comment):
            yield child


@pytest.mark.parametrize("name", PAGES)
def test_page_renders_on_a_phone_and_is_sharp_on_a_dense_desktop(visit, name):
    page = visit(name, PHONE, color_scheme="dark")
    found = page.evaluate(
        """() => {
        const article = document.querySelector("article.bd-article");
        const all = (selector) => [...article.querySelectorAll(selector)];
        const text = (node) => node.textContent.slice(0, 80);
        all("details").forEach((fold) => { fold.open = true; });
        all(".toggle-hidden > .admonition-title").forEach((title) => title.click());
        const scrolls = (node) => node !== article &&
            (getComputedStyle(node).overflowX === "auto" || scrolls(node.parentElement));
        return {
            "mathematics with errors": all("mjx-merror, mjx-mtext[style*=red]").map(text),
            "mathematics not typeset": all(".math:not(:has(mjx-container))").map(text),
            "cut off": all("mjx-math, table, pre, img, code, a, svg")
                .filter((node) => node.getBoundingClientRect().right > innerWidth + 1)
                .filter((node) => !scrolls(node.parentElement)).map(text),
            "pictures not loaded": all("img").filter((img) => !img.naturalWidth).map((i) => i.src),
            "pictures dimmed": all("img").filter((img) => getComputedStyle(img).filter !== "none")
                .map((img) => img.alt),
            "page too wide by": document.documentElement.scrollWidth - innerWidth,
        };
    }"""
    )
    assert {problem: cases for problem, cases in found.items() if cases} == {}

    page.set_viewport_size(DESKTOP)
    figures = page.locator("article.bd-article img")
    widths = figures.evaluate_all("all => all.map((i) => [i.alt, i.naturalWidth, i.width])")
    assert [alt for alt, drawn, shown in widths if drawn < 2 * shown] == []


@pytest.mark.parametrize("name", PAGES)
def test_no_raw_markup_or_warning_shows(name):
    article = html(f"{name}.html").find("article", class_="bd-article")
    faults = article.select(".stderr, .traceback, .problematic, .system-message, .xref.myst")
    assert [fault.get_text() for fault in faults] == []
    prose = "".join(strings_of_prose(article))
    assert [prose[max(0, m.start() - 30) : m.end() + 30] for m in RAW_MARKUP.finditer(prose)] == []


@pytest.mark.parametrize("name", PAGES)
def test_no_link_is_dead(name):
    here, dead = f"{name}.html", []
    links = [a["href"] for a in html(here).find_all("a", href=True)]
    for link in links:
        target = urlsplit(urljoin(here, link))
        path, anchor = unquote(target.path), unquote(target.fragment)
        if target.scheme or target.netloc:
            alive = re.fullmatch(r"https://[\w-]+(\.[\w-]+)*\.[a-z]{2,}(/\S*)?", link)
        else:
            alive = (SITE / path).is_file() and (not anchor or anchor in anchors(path))
        if not alive:
            dead.append(link)
    assert dead == []
    assert len(links) > len(PAGES)  # the menu at least


@pytest.mark.parametrize("name", PAGES)
def test_every_figure_has_a_caption_and_alt_text(name):
    for image in html(f"{name}.html").select("article.bd-article img"):
        figure = image.find_parent("figure")
        assert figure and figure.figcaption, f"{image['src']} has no caption"
        caption, alt = figure.figcaption.get_text().strip(), image.get("alt", "")
        assert len(caption.split()) >= 4 and not caption.startswith("Fig. "), caption
        assert len(alt.split()) >= 6 and alt not in caption, f"Poor alt text under: {caption}"


def test_the_papers_six_figures_are_shown():
    captions = [c.get_text() for n in NOTEBOOKS for c in html(f"{n}.html").find_all("figcaption")]
    assert set(re.findall(r"Figure (\d) of the paper", " ".join(captions))) == set("123456")


def test_the_api_page_lists_every_public_name():
    names = {f"distreco_lite.{name}" for name in dr.__all__} | {
        f"{module.__name__}.{name}"
        for module in (checks, plots)
        for name, value in vars(module).items()
        if getattr(value, "__module__", None) == module.__name__ and not name.startswith("_")
    }
    assert names - anchors("book/api.html") == set()


def test_the_front_door_leads_to_the_landing_page(visit):
    page = visit("search")
    page.goto(urljoin(page.url, "index.html"))
    page.wait_for_url(f"**/{CONTENTS['root']}.html")
    expect(page.locator("article.bd-article h1")).to_be_visible()


def test_search_finds_a_chapter(visit):
    page = visit("book/publishing")
    page.locator(".search-button-field:visible").click()
    page.locator("input[type=search]:visible").fill("elimination")
    page.keyboard.press("Enter")
    page.locator("#search-results a[href*='05_sequential_elimination']").first.wait_for()
    expect(page.locator("#search-results")).to_contain_text("Sequential elimination")


def test_the_phone_menu_opens_and_leads_to_a_page(visit):
    page = visit("book/publishing", PHONE)
    link = page.locator(".bd-sidebar-primary a[href$='api.html']")
    expect(link).not_to_be_in_viewport()
    page.locator(".primary-toggle:visible").click()
    link.click()
    expect(page.locator("article.bd-article h1")).to_contain_text("API reference")


def test_a_solution_and_its_code_unfold_by_keyboard(visit):
    page = visit("notebooks/04_static_assignment")
    solution, cell = page.locator(".solution").first, page.locator(".tag_solution").first
    for handle, content in [
        (solution.locator("button.toggle-button"), solution.locator("p").nth(1)),
        (cell.locator("summary"), cell.locator("pre").first),
    ]:
        expect(content).to_be_hidden()
        handle.press("Enter")
        expect(content).to_be_visible()


def test_every_slider_redraws_its_figure_by_keyboard(visit):
    page = visit("notebooks/explore", PHONE)
    for name, count in [("mixture", 1), ("simplex", 3), ("elimination", 2)]:
        figure = page.locator(f"#fig-explore-{name}")
        expect(figure.get_by_role("slider")).to_have_count(count)
        for slider in figure.get_by_role("slider").all():
            drawings = []
            for key in ("Home", "End"):
                slider.press(key)
                drawings.append(figure.get_by_role("img", name=re.compile(".{30}")).inner_html())
                assert not re.search("NaN|undefined", figure.inner_html())
            assert drawings[0] != drawings[1]


def test_the_sliders_show_the_right_numbers(visit):
    page = visit("notebooks/explore")

    def move(label, steps):
        slider = page.get_by_role("slider", name=label)
        for key in ["Home"] + ["ArrowRight"] * steps:
            slider.press(key)
        return page.locator("figure", has=slider).get_by_role("status")

    # Treatment 2 alone has mean 0.2425, and a flat cdf of height 0.3 around half of that.
    expect(move("Share of Treatment 1", 0)).to_contain_text("headcount ratio is 0.3000")
    # Capacity 0.4, a gap of at most 0.4, and no weight between 0 and 0.2.
    move("Capacity", 1), move("Similarity", 2)
    expect(move("Entry cost", 2)).to_contain_text("(0.40, 0.40, 0.20), with a mean of 0.540")
    run = json.loads(page.locator("#explore-data").text_content())["elimination"]["runs"][-1]
    first = min(filter(None, run["dropped"]))
    expect(move("Round", first - 2)).to_contain_text("Still in: 1, 2, 3 and 4.")
    page.keyboard.press("ArrowRight")
    expect(page.get_by_text(f"After round {first}, {4 * first} of")).to_contain_text("1, 2 and 3.")


def test_the_interactive_figures_are_pictures_without_javascript(visit):
    page = visit("notebooks/explore", java_script_enabled=False)
    expect(page.locator("figure img:visible")).to_have_count(3)
    expect(page.get_by_role("slider")).to_have_count(0)


def test_the_site_offers_the_student_copies_and_no_solved_assignment():
    sources = sorted((ROOT / "notebooks" / "assignments").glob("*.ipynb"))
    offered = {Path(a["href"]).name for a in html("book/students.html").select("a.download")}
    assert len(sources) == 4 and offered >= {source.name for source in sources}

    markers = re.compile(r"BEGIN (SOLUTION|HIDDEN TESTS|MARK SCHEME)")
    assert all(markers.search(source.read_text(encoding="utf-8")) for source in sources)
    for path in SITE.rglob("*.ipynb"):
        assert not markers.search(path.read_text(encoding="utf-8")), path
    for source in sources:
        (copy,) = SITE.rglob(f"{source.stem}.*")  # neither a page nor a second notebook
        assert not any(cell.get("outputs") for cell in nbformat.read(copy, 4).cells)


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_every_notebook_can_be_downloaded_and_says_how_to_install_the_helper(name):
    link = html(f"{name}.html").select_one("a.btn-download-source-button")["href"]
    notebook = nbformat.read(SITE / urljoin(name, link), 4)
    code = "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "code")
    assert re.search(r"except ModuleNotFoundError.*\n(.*\n)?.*pip install", code)
    assert "sys.path" not in code


def test_a_downloaded_notebook_runs_in_another_folder(visit, tmp_path):
    page = visit("notebooks/01_introduction")
    page.get_by_role("button", name="Download this page").hover()
    link = page.locator("a.btn-download-source-button")
    expect(link).to_be_visible()
    response = page.request.get(urljoin(page.url, link.get_attribute("href")))
    notebook = nbformat.reads(response.text(), 4)

    def printed():
        outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
        return "".join(o.get("text") or o["data"].get("text/html", "") for o in outputs)

    stored = printed()
    NotebookClient(notebook, timeout=600, resources={"metadata": {"path": tmp_path}}).execute()
    assert stored and printed() == stored
