"""From a report's settings, as a command or a TOML file gives them, to its files."""

import inspect
import tomllib
import warnings
from collections.abc import Callable, Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

from ...checks import require
from ...spreadsheets import write_csv
from ..experiment import FILE_OPTIONS, Experiment
from ..limits import Limits
from ..named_targets import WITH_A_LINE, check_target
from ..reading.errors import suggestion
from .compose import Report, check_output, report
from .plans import Planning


def _arguments(function: Callable[..., object], without: tuple[str, ...]) -> list[str]:
    return [name for name in inspect.signature(function).parameters if name not in without]


# A setting has the name of the Python argument that it becomes.
_PATHS = ("data", "output", "table")
_OF_THE_EXPERIMENT = [*_arguments(Experiment, ("source", "file_options")), *FILE_OPTIONS]
_OF_THE_TARGET = ["target", "target_options", "support", "lipschitz"]
_OF_THE_LIMITS = [field.name for field in fields(Limits)]
_OF_THE_PLANS = [field.name for field in fields(Planning)]
_OF_THE_REPORT = _arguments(report, ("data", "T", "feasible", "output"))
SETTINGS = [*_PATHS, *_OF_THE_EXPERIMENT, *_OF_THE_TARGET, *_OF_THE_LIMITS, *_OF_THE_REPORT]


def read_settings(path: Path) -> dict[str, Any]:
    """The settings in a TOML file. The files that it names are found from its own folder."""
    require(path.is_file(), f"There is no file {path}.")
    try:
        settings = tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
        raise ValueError(f"{path} is not valid TOML: {error}.") from error
    for name in settings:
        hint = suggestion(name, SETTINGS).partition("Found:")[0]
        require(name in SETTINGS, f"{path}: there is no setting '{name}'. {hint}".strip())
    for name in set(_PATHS) & set(settings):
        require(isinstance(settings[name], str), f"{path}: {name} must be a file's name.")
        settings[name] = path.parent / settings[name]
    return settings


def write_report(settings: Mapping[str, Any]) -> tuple[Report, tuple[str, ...]]:
    """Write the page, and the table if one is named. Also return the notices from reading.

    All that can be checked without the data is checked before they are read.
    """

    def those(names: list[str]) -> dict[str, Any]:
        return {name: settings[name] for name in names if name in settings}

    source, output, table = _checked_paths(settings)
    name, options = _checked_target(settings)
    # These two are made only for their checks.
    Limits(**those(_OF_THE_LIMITS))
    Planning(**those(_OF_THE_PLANS))

    # The page and the caller get the notices, which are all that reading warns of.
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        data = Experiment(source, **those(_OF_THE_EXPERIMENT))
    lower_is_better = settings.get("lower_is_better", False)
    T = data.target(name, lower_is_better, **options, **those(["support", "lipschitz"]))
    feasible = data.limits(**those(_OF_THE_LIMITS))
    made = report(data, T, feasible, output=output, **those(_OF_THE_REPORT))
    if table is not None:
        write_csv(made.recommendation.table.reset_index(), table)
    return made, data.rows.notices


def _checked_paths(settings: Mapping[str, Any]) -> tuple[Path, Path, Path | None]:
    require("data" in settings, "Name the data file, as in: distreco report trial.csv")
    require("output" in settings, "Name the page to write, as in: --output report.html")
    source, output = Path(settings["data"]), Path(settings["output"])
    table = Path(settings["table"]) if "table" in settings else None
    require(source.is_file(), f"There is no file {source}.")
    check_output(output)
    if table is not None:
        require(
            table.suffix.lower() == ".csv" and table.parent.is_dir() and not table.is_dir(),
            f"The table needs a name that ends in .csv, in a folder that exists, not {table}.",
        )
    for written in (output, table):
        is_the_source = written is not None and written.exists() and written.samefile(source)
        require(not is_the_source, f"That would overwrite {source}. Choose another name.")
    return source, output, table


def _checked_target(settings: Mapping[str, Any]) -> tuple[str, dict[str, Any]]:
    """The target's name, and its options with the line among them."""
    name = settings.get("target", "mean")
    options = settings.get("target_options", {})
    require(isinstance(options, Mapping), "target_options must be a dictionary.")
    options = dict(options)
    if name in WITH_A_LINE and "line" in settings:
        require(options.get("line") in (None, settings["line"]), "The line is given twice.")
        options["line"] = settings["line"]
    check_target(name, options, settings.get("lower_is_better", False))
    return name, options
