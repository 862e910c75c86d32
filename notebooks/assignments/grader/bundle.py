"""The students' download: the helper's wheel, the chapters, the student copies and instructions."""

import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from distreco_lite.checks import require

from . import sources

ROOT = sources.FOLDER.parent.parent
NAME = "distreco-course"


def build_wheel(folder: Path) -> Path:
    """Build the helper's wheel with the setuptools at hand, so that no network is needed."""
    with tempfile.TemporaryDirectory() as copy:  # setuptools leaves files where it works
        shutil.copytree(ROOT / "distreco_lite", Path(copy, "distreco_lite"))
        for name in ("pyproject.toml", "README.md", "LICENSE"):
            shutil.copy(ROOT / name, copy)
        code = f"from setuptools import build_meta; build_meta.build_wheel({str(folder)!r})"
        done = subprocess.run(
            [sys.executable, "-c", code], cwd=copy, capture_output=True, text=True
        )
    require(
        done.returncode == 0,
        f"Cannot build the helper's wheel. Is the course extra installed?\n{done.stderr[-2000:]}",
    )
    return next(folder.glob("*.whl"))


def linked_pages(chapters: list[Path]) -> list[Path]:
    """The pages of book/ to which the chapters link, such as the notation and the errata."""
    text = "".join(chapter.read_text(encoding="utf-8") for chapter in chapters)
    names = set(re.findall(r"\]\(\.\./book/(\w+\.md)", text))
    return [ROOT / "book" / name for name in sorted(names)]


def write(output: Path, copies: list[Path]) -> Path:
    """Write the zip, with these student copies in it, and return its path."""
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary, NAME)
        # The chapters come with the scripts that they mention, and without the solved sources.
        chapters = [*ROOT.glob("notebooks/*.ipynb"), *ROOT.glob("notebooks/*.py")]
        parts = {"notebooks": chapters, "book": linked_pages(chapters), "assignments": copies}
        for part, files in parts.items():
            (folder / part).mkdir(parents=True)
            for file in files:
                shutil.copyfile(file, folder / part / file.name)
        wheel = build_wheel(folder)
        (folder / "requirements.txt").write_text(f"./{wheel.name}[notebooks]\n")
        page = (ROOT / "book" / "students.md").read_text(encoding="utf-8")
        (folder / "README.txt").write_text(page[page.index("## Set up") :], encoding="utf-8")
        shutil.copyfile(ROOT / "LICENSE", folder / "LICENSE")
        return Path(shutil.make_archive(str(output.resolve() / NAME), "zip", temporary, NAME))
