"""Analyse an experiment, and put the report's sections together."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from pathlib import Path

from ...checks import number, require
from ...feasible import Feasible
from ...functionals import Functional, GiniWelfare, Target
from ..experiment import Data, Experiment, as_experiment
from ..named_targets import WITH_A_LINE
from ..recommendation import Recommendation, investigate, present, tell
from ..targets import INEQUALITY, Minimized, Mirrored, Turned, is_yes_or_no
from .aims import compare_aims, does_the_aim_matter
from .balance import balance
from .blocks import Section, Text
from .budget import other_budgets
from .groups import learn_rule, limits_for_tailoring, who_gets_what
from .losses import losses
from .methods import methods
from .opening import opening
from .page import render
from .plans import Planning, plans
from .results import results


@dataclass(frozen=True, eq=False, repr=False)
class Report:
    """The result of :func:`report`.

    Attributes:
        html: The page.
        recommendation: What :func:`recommend` gives for the same arguments.
        plans: The page's paragraphs on a new trial and on whom to assign next.
    """

    html: str
    recommendation: Recommendation
    plans: list[str]

    def __repr__(self) -> str:
        return f"<report of {len(self.html):,} characters>"


def report(
    data: Data,
    T: Target | str = "mean",
    feasible: Feasible | None = None,
    *,
    output: str | Path | None = None,
    title: str | None = None,
    about: str | None = None,
    control: Hashable = None,
    line: float | None = None,
    lower_is_better: bool = False,
    tailor: bool | str | Sequence[str] = False,
    confidence: float = 0.95,
    bootstrap: int = 200,
    seed: int = 1,
    regret_goal: float | None = None,
    replications: int = 0,
    planned_n: int | None = None,
    wave_size: int | None = None,
    eta: float | None = None,
    check_every: int = 10,
) -> Report:
    """Write a recommendation as one web page, for readers who know no statistics.

    The command ``distreco report`` gives the same page.

    Args:
        data: An :class:`Experiment`, which also holds the names that the page uses.
        T: The target, or its name as for :meth:`Experiment.target`.
        feasible: What may be rolled out. If it comes from :meth:`Experiment.limits`, the page
            states the limits, and shows what another budget would buy.
        output: The HTML file to write, which is replaced if it exists.
        title: The trial's name.
        about: A paragraph of your own, such as where, when and by whom the trial was run. It
            follows the first screen, as plain text.
        line: A poverty line. A named poverty target uses it, and the page shows what the poverty
            rate would recommend. If lower is better, those at or above it count.
        tailor: True adds who should get what, from :func:`tailor`. Some of the covariates, in
            place of True, name the groups.
        control, lower_is_better, confidence, bootstrap, seed: As for :func:`recommend`.
        regret_goal: Adds the size of a new trial with this expected regret, in the target's units,
            from :func:`subjects_needed`.
        replications: For independent subjects, also finds that size by so many simulations.
        planned_n, wave_size: The final size of a running trial, and that of its next wave, in
            subjects. Either adds the advice of :func:`next_wave`. A wave of no given size is a
            fifth of ``planned_n``.
        eta, check_every: With ``planned_n``, an ``eta`` adds where the paper's sequential
            elimination stands, if it may eliminate after every so many rounds.

    Returns:
        The :class:`Report`.

    >>> made = report({"Loan": [2, 9, 4], "Cash": [5, 6, 7]}, "gini_welfare")
    >>> "Best guess: Cash for everybody" in made.html
    True
    """
    planning = Planning(regret_goal, replications, planned_n, wave_size, eta, check_every)
    line = None if line is None else number("line", line)
    require(about is None or isinstance(about, str), f"about must be some text, not {about!r}.")
    if output is not None:
        check_output(Path(output))
    data = as_experiment(data)
    planning.check(data)
    limits = limits_for_tailoring(data, feasible) if tailor else None
    T = _target(data, T, line, lower_is_better)
    lower_is_better = lower_is_better or isinstance(T, Turned | Mirrored)
    line = _line_of(T) if line is None else line

    findings = investigate(data, T, feasible, control, confidence, bootstrap, seed)
    recommendation = present(findings, data)
    telling = tell(findings, data)
    paragraphs = plans(data, telling, planning, seed)
    notes = recommendation.notes
    if _is_a_rate_in_disguise(data, T):
        rate = data.target("mean", lower_is_better)
        findings = investigate(data, rate, feasible, control, confidence, 0, seed)
        telling = tell(findings, data)
        notes = [_RATES, *notes]

    aims = compare_aims(data, telling, line, lower_is_better)
    rule = None if limits is None else learn_rule(data, telling, limits, tailor, seed)
    settings = {
        "line": line,
        "lower_is_better": lower_is_better,
        "tailor": tailor or None,
        "bootstrap": bootstrap,
        "seed": seed,
    }
    if paragraphs:
        settings |= vars(planning)
    about_the_trial = [Text([about])] if about else []
    next_steps = [Text([paragraph]) for paragraph in paragraphs]
    # A band ends at its edge, so it can match only a line that counts those below.
    band_edge = None if lower_is_better else line
    sections = [
        Section("About the trial", about_the_trial),
        results(telling, aims, band_edge),
        does_the_aim_matter(aims),
        other_budgets(telling),
        balance(data.roster, telling),
        losses(telling),
        who_gets_what(telling, rule, tailor),
        Section("What next?", next_steps),
        methods(data, telling, notes, rule, settings),
    ]
    title = title or f"Which option is best for {data.names.outcome}?"
    html = render(str(title), opening(data, telling, aims, rule), sections)
    if output is not None:
        Path(output).write_text(html, encoding="utf-8")
    return Report(html, recommendation, paragraphs)


def check_output(page: Path) -> None:
    """Refuse a place where the page cannot go, or where it might replace data."""
    require(
        page.suffix.lower() in (".html", ".htm") and not page.is_dir(),
        f"The report needs a name that ends in .html, not {page}.",
    )
    require(page.parent.is_dir(), f"There is no folder {page.parent} for the report.")


def _target(
    data: Experiment, T: Target | str, line: float | None, lower_is_better: bool
) -> Functional:
    if isinstance(T, str) and T in WITH_A_LINE:
        return data.target(T, lower_is_better, line=line)
    if isinstance(T, (Minimized, Mirrored, *INEQUALITY)):
        # These need no turning, though the other aims on the page do.
        return data.target(T)
    return data.target(T, lower_is_better)


def _line_of(T: Functional) -> float | None:
    """A target's fixed poverty line, if it has one."""
    if not isinstance(T, Mirrored):
        return getattr(T, "line", None)
    line = _line_of(T.original)
    return None if line is None else T.origin - line


_RATES = (
    "The target is Gini welfare. For outcomes of 0 and 1 it ranks all candidates as the mean does, "
    "so the rest of this report speaks of rates."
)


def _is_a_rate_in_disguise(data: Experiment, T: Functional) -> bool:
    """Gini welfare of a yes or a no is the square of a rate, which no reader wants to see."""
    original = T.original if isinstance(T, Turned) else T
    is_gini_welfare = isinstance(original, GiniWelfare) and original.has_formula
    return is_gini_welfare and is_yes_or_no(data.design.subjects.outcome)
