"""Write a report, with the parameters of your_own_data.ipynb, and its table as CSV.

    python notebooks/report.py trial.csv report.html --set treatment group --set outcome weeks \\
        --set cluster village --set target mean --set max_share "{'Bonus': 0.3}"

The page is that of `distreco report`, which needs no checkout. The table goes to
report-table.csv. Both files are replaced if they exist.
"""

import argparse
from pathlib import Path
from typing import Any

from sweep import check_names, parse

from distreco_lite.applied.report.settings import SETTINGS, write_report

#: The notebook's defaults, where they are not those of the command.
DEFAULTS = {"target": "gini_welfare", "replications": 200, "eta": 0.0001}
#: Parameters that are text, so that 1.10 must not become a number.
TEXTS = ("treatment", "outcome", "cluster", "strata", "weights", "covariates", "control", "about")
KNOWN = [name for name in [*SETTINGS, "file_options"] if name not in ("data", "output", "table")]


def read_parameters(pairs: list[list[str]]) -> dict[str, Any]:
    """The settings, from pairs of a parameter's name and the text that was typed for it."""
    check_names([name for name, _ in pairs], KNOWN)
    settings = {}
    for name, text in pairs:
        value = parse(text)
        is_text = name in TEXTS and not isinstance(value, list)
        settings[name] = text if is_text else value

    file_options = settings.pop("file_options", {})
    if not isinstance(file_options, dict):
        raise ValueError("file_options must be a dictionary, in braces.")
    check_names([*settings, *map(str, file_options)], KNOWN)
    return DEFAULTS | settings | file_options


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("data", type=Path, help="a file with a row for each subject")
    parser.add_argument("page", type=Path, help="the HTML file to write")
    parser.add_argument("--title", help="the trial's name")
    parser.add_argument(
        "--set",
        nargs=2,
        action="append",
        default=[],
        metavar=("NAME", "VALUE"),
        help="a parameter of the notebook; write lists and dictionaries as in Python",
    )
    arguments = parser.parse_args()
    table = arguments.page.with_name(f"{arguments.page.stem}-table.csv")
    files = {"data": arguments.data, "output": arguments.page, "table": table}
    try:
        write_report({"title": arguments.title} | read_parameters(arguments.set) | files)
    except (ValueError, OSError) as error:
        parser.exit(2, f"No report was written. {error}\n")
    print(f"Wrote {arguments.page} and {table}.")


if __name__ == "__main__":
    main()
