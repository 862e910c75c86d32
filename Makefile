PYTHON ?= python3
BIN := .venv/bin
READY := .venv/installed
NBVAL := --nbval --nbval-current-env --nbval-sanitize-with tests/nbval.cfg
STRICT := --all --warningiserror --nitpick --keep-going
export PATH := $(CURDIR)/$(BIN):$(PATH)

.PHONY: install book pdf test quick lint refresh lab benchmark assignments grade

install: $(READY)

$(READY): requirements.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(not (3, 11) <= sys.version_info < (3, 15) and "The pins need Python 3.11 to 3.14: try make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet -r requirements.txt
	$(BIN)/python -m pip install --quiet --no-deps --editable .
	@# Matplotlib announces its first import, which would end up in a notebook's output.
	$(BIN)/python -c 'import matplotlib.pyplot'
	touch $@

book: assignments  ## run every notebook and write the site to _build/html
	rm -rf _build/html _build/.doctrees _build/jupyter_execute
	$(BIN)/jupyter-book build . $(STRICT)

pdf: assignments  ## typeset the stored outputs as _build/book.pdf
	@command -v xelatex >/dev/null && command -v latexmk >/dev/null || { echo "make pdf needs xelatex and latexmk: see book/publishing.md" >&2; exit 1; }
	rm -rf _build/print _build/book.pdf
	$(BIN)/jupyter-book build . $(STRICT) --builder latex --path-output _build/print
	cd _build/print/_build/latex && latexmk -norc -pdfxe -silent -halt-on-error book.tex
	cp _build/print/_build/latex/book.pdf _build/book.pdf

test: $(READY)  ## the tests, and every notebook against its stored outputs
	$(BIN)/pytest -n 2 --dist loadscope $(NBVAL) tests distreco_lite notebooks/*.ipynb notebooks/assignments/*.ipynb

quick: $(READY)  ## the helper's own tests without the slow ones, for use while editing
	$(BIN)/pytest -q -n 2 -m "not slow" tests/paper tests/fast tests/applied distreco_lite

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

refresh: $(READY)  ## re-execute the notebooks in place; ONLY=path/to/one.ipynb for one
	$(BIN)/python notebooks/refresh.py $(ONLY)

lab: $(READY)  ## from the root, so that the links to the pages in book/ work
	$(BIN)/jupyter lab --LabApp.default_url=/lab/tree/notebooks

benchmark: $(READY)  ## time and memory against version 0.2.0; ONLY=Gini for the rows with that word
	$(BIN)/python tests/benchmark.py --only "$(ONLY)"

assignments: $(READY)  ## write the student copies and their download to _build/assignments
	$(BIN)/python notebooks/assignments/release.py

grade: $(READY)  ## mark submissions: SUBMISSIONS=path/to/folder-or-zip
	@test -n "$(SUBMISSIONS)" || { echo "Name the folder: make grade SUBMISSIONS=path/to/folder" >&2; exit 1; }
	$(BIN)/python notebooks/assignments/grade.py "$(SUBMISSIONS)"
