"""The flags of ``distreco report``. Each sets the setting of its name, which is its ``dest``."""

import argparse
import difflib
from collections.abc import Callable, Sequence
from typing import Any, NoReturn

from ..named_targets import TARGETS

_EXAMPLES = """\
examples:
  distreco report trial.csv --output report.html --treatment arm --outcome income \\
      --control Control --target headcount --line 40

  distreco report trial.dta --output report.html --treatment arm --outcome income \\
      --cluster village --cluster-name villages --name 0=Control 1=Grant --unit '$' \\
      --control Control --target gini_welfare --cost Grant=800 --budget 300

  distreco report --settings analysis.toml

In a settings file, write treatment = "arm", lower_is_better = true and costs = {Grant = 800}.
The names are the flags' with _ for -, but costs, names, groups, target_options and mix = false.
"""


class Parser(argparse.ArgumentParser):
    """A parser that leaves it to its caller to report a mistake, in one line."""

    def error(self, message: str) -> NoReturn:
        raise ValueError(message)


class Pairs(argparse.Action):
    """Gathers each NAME=VALUE of a flag, which may be repeated, into a dictionary."""

    def __init__(self, convert: Callable[[str], object], **options: Any) -> None:
        super().__init__(nargs="+", **options)
        self.convert = convert

    def __call__(
        self,
        parser: argparse.ArgumentParser,
        namespace: argparse.Namespace,
        values: str | Sequence[Any] | None,
        option_string: str | None = None,
    ) -> None:
        found = vars(namespace).setdefault(self.dest, {})
        for pair in values or ():
            # A number holds no "=", so there a label may. Text may hold one itself.
            name, equals, text = (
                pair.partition("=") if self.convert is str else pair.rpartition("=")
            )
            try:
                value = self.convert(text) if equals else None
            except ValueError:
                value = None
            if value is None:
                parser.error(f"{option_string} takes {self.metavar}, not '{pair}'.")
            if self.dest == "where":  # several values of one column are alternatives
                found.setdefault(name, []).append(value)
            elif name in found:
                parser.error(f"{option_string} has '{name}' twice.")
            else:
                found[name] = value


def share(text: str) -> float:
    """A number from 0 to 1, or a percentage with its sign."""
    return float(text[:-1]) / 100 if text.endswith("%") else float(text)


def parse(arguments: Sequence[str] | None) -> dict[str, Any]:
    """The settings that were typed, and no defaults, so that a file's settings can stand."""
    parser = Parser(prog="distreco", description="Treatment recommendations from experiments.")
    commands = parser.add_subparsers(dest="command", required=True, metavar="report")
    command = commands.add_parser(
        "report",
        help="write a trial's recommendation as one web page",
        usage="distreco report DATA --output PAGE --treatment COLUMN --outcome COLUMN [options]",
        description="Say what to roll out, and how sure that is, in one web page.",
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        argument_default=argparse.SUPPRESS,
        allow_abbrev=False,
    )
    for add_flags in (_files, _design, _names, _aim, _limits, _extras, _reading):
        add_flags(command)

    given, unknown = parser.parse_known_args(arguments)
    if unknown:
        flags = [word for word in command.format_help().split() if word.startswith("--")]
        typed = next((word for word in unknown if word.startswith("-")), unknown[0])
        nearest = difflib.get_close_matches(typed, flags, n=1)
        hint = f"Did you mean {nearest[0]}?" if nearest else "See distreco report --help."
        parser.error(f"There is no argument {typed}. {hint}")

    settings = vars(given)
    del settings["command"]
    if len(settings.get("treatment", ())) == 1:  # a list would mean columns of 0 and 1
        (settings["treatment"],) = settings["treatment"]
    if settings.get("tailor") == []:
        settings["tailor"] = True
    return settings


def _files(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group("files").add_argument
    add("data", nargs="?", metavar="DATA", help="text, Excel, Stata, SPSS, R or Parquet")
    add("--output", "-o", metavar="PAGE", help="the HTML file to write, or to replace")
    add("--table", metavar="CSV", help="also write each treatment's estimates here")
    add("--settings", metavar="TOML", help="read settings from this file; a flag overrules it")


def _design(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group("the trial").add_argument
    several: dict[str, Any] = {"nargs": "+", "action": "extend", "metavar": "COLUMN"}
    add("--treatment", **several, help="the labels, or several 0/1 columns (default: arm)")
    add("--outcome", metavar="COLUMN", help="the outcomes (default: score)")
    add("--control", metavar="LABEL", help="the treatment with which the others are compared")
    add("--cluster", metavar="COLUMN", help="villages, schools or others who vary together")
    add("--strata", **several, help="the blocks or pairs within which lots were drawn")
    add("--weights", metavar="COLUMN", help="sampling weights")
    add("--covariates", **several, help="what was measured before the assignment")
    add("--where", action=Pairs, convert=str, metavar="COLUMN=VALUE", help="the rows to keep")
    add("--incomplete", choices=["error", "drop"], help="for strata that lack a treatment")
    add("--ids-restart", action="store_true", help="clusters are numbered afresh in each stratum")


def _names(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group("names for the page").add_argument
    add("--title", metavar="TEXT", help="the trial's name")
    add("--about", metavar="TEXT", help="a paragraph on where, when and by whom it was run")
    add(
        "--name",
        dest="names",
        action=Pairs,
        convert=str,
        metavar="LABEL=NAME",
        help="a treatment's name",
    )
    add("--outcome-name", metavar="TEXT", help="such as 'monthly income'")
    add("--unit", metavar="TEXT", help="the outcome's unit, such as weeks or '$'")
    add("--subject-name", metavar="PLURAL", help="such as pupils (default: people)")
    add("--cluster-name", metavar="PLURAL", help="such as schools")


def _aim(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group("the aim").add_argument
    add("--target", metavar="NAME", help=f"one of {', '.join(TARGETS)} (default: mean)")
    add("--line", type=float, metavar="NUMBER", help="the poverty line")
    add("--lower-is-better", action="store_true", help="as for weeks out of work")
    add(
        "--target-option",
        dest="target_options",
        action=Pairs,
        convert=float,
        metavar="NAME=NUMBER",
        help="such as level=0.25 for a quantile",
    )
    add("--support", type=float, nargs=2, metavar=("LOW", "HIGH"), help="the possible outcomes")
    add("--lipschitz", type=float, metavar="NUMBER", help="your own constant, for the guarantee")


def _limits(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group("what may be rolled out").add_argument
    shares: dict[str, Any] = {"action": Pairs, "convert": share, "metavar": "LABEL=SHARE"}
    add(
        "--cost",
        dest="costs",
        action=Pairs,
        convert=float,
        metavar="LABEL=NUMBER",
        help="a treatment's cost a head (default: 0)",
    )
    add("--budget", type=float, metavar="NUMBER", help="a head, on average over everybody")
    add("--currency", metavar="TEXT", help="of the costs, such as rupees or '$'")
    add("--min-share", **shares, help="the least who must get it, as 0.3 or 30%%")
    add("--max-share", **shares, help="the most who can get it")
    add("--entry-share", **shares, help="the least who must get it if anybody does")
    add(
        "--group",
        dest="groups",
        nargs="+",
        action="append",
        metavar="LABEL",
        help="treatments that can be mixed; repeat it for each group",
    )
    add("--no-mix", dest="mix", action="store_false", help="everybody gets the same treatment")


def _extras(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group("further analyses").add_argument
    whole: dict[str, Any] = {"type": int, "metavar": "N"}
    real: dict[str, Any] = {"type": float, "metavar": "NUMBER"}
    add(
        "--tailor",
        nargs="*",
        metavar="COLUMN",
        help="add who should get what; by these covariates, or else by a search among them all",
    )
    add("--regret-goal", **real, help="size a new trial for this expected shortfall")
    add("--replications", **whole, help="also find that size by so many simulations")
    add("--planned-n", **whole, help="the final number of subjects in a running trial")
    add("--wave-size", **whole, help="the subjects in its next wave")
    add("--eta", **real, help="replay the paper's sequential elimination with this threshold")
    add("--check-every", **whole, help="rounds between its eliminations (default: 10)")
    add("--confidence", type=share, metavar="SHARE", help="of each statement (default: 0.95)")
    add("--bootstrap", **whole, help="resamples, for the technical summary (default: 200)")
    add("--seed", **whole, help="seeds every random draw (default: 1)")


def _reading(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group("reading the file").add_argument
    add("--missing", nargs="+", action="extend", metavar="CODE", help="codes for no outcome")
    add("--drop-unassigned", action="store_true", help="leave out rows without a treatment")
    add("--decimal", metavar="MARK", help="'.' or ','")
    add("--encoding", metavar="NAME", help="such as cp1251")
    add("--sheet", metavar="NAME", help="a workbook's sheet, or R's data frame")
    add("--member", metavar="NAME", help="the file to read in a zip")
