"""What the PDF makes of a display with an equation number of its own."""

import importlib
import shutil
import subprocess

import pytest
from notebook_cells import ROOT

nodes = pytest.importorskip("docutils.nodes", reason="the book extra is not installed")

TAGGED = [
    r"a = b \tag{1}",
    "a = b\n\\tag*{$\\mathrm{B}$}\n + c",
    r"\begin{aligned} a &= b \\ &= c \tag{3} \end{aligned}",
    r"\begin{split} a &= b \\ &= c \end{split} \tag{4}",
    r"a &= b \tag{5} \\ &= c \tag{6}",
    r"\begin{aligned} a &= b \tag{7} \\ &= c \tag{8} \end{aligned}",
]


@pytest.mark.skipif(not shutil.which("xelatex"), reason="XeLaTeX is not installed")
def test_every_kind_of_tagged_display_is_typeset(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "book" / "_ext")
    printed = importlib.import_module("printed")
    displays = [nodes.math_block("", formula) for formula in TAGGED]
    printed.place_tags(nodes.section("", *displays))
    assert all(display["nowrap"] for display in displays)
    body = "\n".join(display.astext() for display in displays)
    assert printed.TAG.findall(body) == printed.TAG.findall("".join(TAGGED))

    preamble = r"\documentclass{article}\usepackage{amsmath}\begin{document}"
    (tmp_path / "tags.tex").write_text(preamble + body + r"\end{document}")
    command = ["xelatex", "-no-pdf", "-halt-on-error", "-interaction=nonstopmode", "tags.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout
