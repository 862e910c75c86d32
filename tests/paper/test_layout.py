"""Which of the helper's modules may import which. The architecture page gives the reasons."""

import ast
import graphlib
from importlib.util import resolve_name

from notebook_cells import ROOT

PACKAGE = "distreco_lite"
# These only pass names on, or start the command.
FORWARDERS = PACKAGE, f"{PACKAGE}.__main__"
FORWARDING_FOLDERS = "reading", "recommendation"


def module_name(path):
    return ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")


PATHS = {module_name(path): path for path in (ROOT / PACKAGE).rglob("*.py")}


def imported_by(path):
    """The package's modules that a file imports, at its top or inside a function."""
    folder = ".".join(path.relative_to(ROOT).parent.parts)
    found = set()
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            source = resolve_name("." * node.level + (node.module or ""), folder)
            for alias in node.names:
                submodule = f"{source}.{alias.name}"
                found.add(submodule if submodule in PATHS else source)
    return found & set(PATHS)


IMPORTS = {name: imported_by(path) for name, path in PATHS.items()}


def is_in(module, *folders):
    return any(f"{module}.".startswith(f"{PACKAGE}.{folder}.") for folder in folders)


def users_of(folder):
    """The modules outside a folder that import from it."""
    outside = [name for name in IMPORTS if not is_in(name, folder)]
    return {name for name in outside if any(is_in(other, folder) for other in IMPORTS[name])}


def test_imports_run_one_way():
    graphlib.TopologicalSorter(IMPORTS).prepare()  # raises CycleError, with the cycle


def test_no_module_imports_from_the_root():
    assert not [name for name, imported in IMPORTS.items() if PACKAGE in imported]


def test_the_papers_part_meets_the_fast_one_in_one_place():
    assert users_of("fast") == {f"{PACKAGE}.running"}


def test_only_forwarders_import_the_applied_part():
    users = users_of("applied") - set(FORWARDERS)
    assert users and all(is_in(name, *FORWARDING_FOLDERS) for name in users)


def test_data_flow_from_the_file_to_the_words():
    stages = [
        ["reading"],
        ["roster", "covariates", "regression", "calibration", "design"],
        ["inference"],
        ["wording"],
        ["report"],
    ]
    stages = [[f"applied.{folder}" for folder in stage] for stage in stages]
    for k, stage in enumerate(stages):
        later = sum(stages[k + 1 :], [])
        for name in [name for name in IMPORTS if is_in(name, *stage)]:
            assert not [other for other in IMPORTS[name] if is_in(other, *later)], name
