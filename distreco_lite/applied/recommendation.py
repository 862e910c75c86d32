"""A recommendation from the outcomes of one experiment, and how far to trust it."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..checks import Array, integer, number, require
from ..feasible import Feasible
from ..functionals import Functional, Target
from .experiment import Data, Experiment, as_experiment
from .inference.attrition import Attrition
from .inference.findings import Findings, Question, analyse
from .roster import count_distinct
from .targets import Minimized
from .wording import display, notes, numbers
from .wording.answer import Telling
from .wording.summary import printed_table, summary


@dataclass(frozen=True, eq=False, repr=False)
class Recommendation:
    """The result of :func:`recommend`. It prints, and shows in a notebook, in a few plain lines.

    Those show an index such as the poverty rate as it is. The attributes hold the target, which is
    minus the index.

    The limit and the intervals are approximate, each at the level ``confidence``. They are
    ``None``, and every candidate is a contender, if the errors cannot be measured, as when some
    treatment has only one subject. A caution then says why.

    Attributes:
        weights: The recommended shares, in the order of ``table``.
        value: The target's value at those weights, on the data.
        table: By label, each treatment's ``subjects``, ``own value`` and ``weight``; after a
            bootstrap its average ``weight in resamples``; the own value's ``standard error``,
            and its interval from ``low`` to ``high``, which holds for all treatments at once;
            its ``clusters``, if there are any; and the share of its outcomes that are
            ``missing``, if any are.
        ties: The other candidates that are just as good, one a row.
        regret_bound: A guaranteed upper confidence bound on the regret against the best
            candidate. It needs a Lipschitz constant, and no design or covariates.
        agreement: The share of bootstrap resamples that give the same weights, or ``None``.
            A resample in which several candidates tie is shared among them.
        notes: The whole result in sentences, with its terms of art.
        contenders: The candidates that could be the best, one a row, from ``weights`` down.
            Of over 200 candidates, most are compared only with the winner, so more remain.
        regret_limit: An upper confidence limit on the regret against the best candidate.
        interval: For the true value of ``weights``. It allows for their having been chosen.
        gain: How much better ``weights`` do than giving everybody the control, if one was named.
        gain_interval: For the true gain. It too allows for the choice.
        cautions: Those of the notes that say why the approximations may fail on these data.
        attrition: Bounds on the gain, whatever the missing outcomes are: the rows ``"worst case"``
            and ``"trimmed"``, and the columns ``low`` and ``high``. It is ``None`` without missing
            outcomes or a control, and for a target that has no such bounds.
        summary, summary_table: What is printed: the paragraphs, and a table of text.
    """

    weights: Array
    value: float
    table: pd.DataFrame
    ties: Array
    regret_bound: float | None
    agreement: float | None
    notes: list[str]
    contenders: Array | None = None
    regret_limit: float | None = None
    interval: tuple[float, float] | None = None
    gain: float | None = None
    gain_interval: tuple[float, float] | None = None
    cautions: tuple[str, ...] = ()
    attrition: pd.DataFrame | None = None
    summary: tuple[str, ...] = ()
    summary_table: pd.DataFrame | None = None

    def _to_print(self) -> tuple[Sequence[str], pd.DataFrame]:
        """A result that a program built by hand has only its notes and its table."""
        if self.summary_table is None:
            return self.notes, self.table.reset_index()
        return self.summary, self.summary_table

    def __repr__(self) -> str:
        return display.as_plain_text(*self._to_print())

    def _repr_html_(self) -> str:
        return display.as_html(*self._to_print())


def recommend(
    outcomes: Data,
    T: Target | str,
    feasible: Feasible | None = None,
    *,
    treatment: str = "arm",
    outcome: str = "score",
    control: Hashable = None,
    lower_is_better: bool = False,
    confidence: float = 0.95,
    bootstrap: int = 200,
    seed: int = 1,
) -> Recommendation:
    """Recommend the feasible mixture that does best on the data, and say how sure that is.

    The choice is Policy 1's. The chapter "How sure can you be?" derives the rest.

    Args:
        outcomes: An :class:`Experiment`. For independent subjects, also each treatment's
            outcomes by label, as from :func:`read_outcomes`; or a data frame with a row for each
            subject, whose treatments are then sorted by label.
        T: The target, or its name as for :meth:`Experiment.target`. Only the guaranteed bound
            needs it to have a support. If you give none, and the outcomes leave the default
            (0, 1), there is no such bound.
        feasible: What may be rolled out. :meth:`Experiment.limits` makes it from costs and shares
            by label. ``None`` is one treatment for everybody.
        treatment, outcome: The columns of a data frame.
        control: The label of the treatment over which the gain is reported.
        lower_is_better: Minimize the mean, a quantile, a trimmed mean or a custom target. Gini
            welfare becomes the expected larger of two draws. Values keep the outcomes' own
            sign, while a positive gain is an improvement and a positive regret a loss.
        confidence: The probability with which each statement is meant to hold.
        bootstrap: The number of resamples behind ``agreement``; 0 for none. The confidence
            statements do not use them.
        seed: Seeds the resamples.

    Returns:
        The :class:`Recommendation`.

    >>> from distreco_lite import GiniWelfare
    >>> result = recommend({"Loan": [0.2, 0.9], "Cash": [0.5, 0.55]}, GiniWelfare())
    >>> result.weights, round(result.value, 4), len(result.contenders)
    (array([0., 1.]), 0.5125, 2)
    """
    data = as_experiment(outcomes, treatment, outcome)
    T = data.target(T, lower_is_better)
    findings = investigate(data, T, feasible, control, confidence, bootstrap, seed)
    return present(findings, data)


def investigate(
    data: Experiment,
    T: Functional,
    feasible: Feasible | None,
    control: Hashable,
    confidence: float,
    bootstrap: int,
    seed: int,
) -> Findings:
    """Check the arguments of :func:`recommend`, and analyse the data. T is to be maximized."""
    bootstrap = integer("bootstrap", bootstrap, minimum=0)
    seed = integer("seed", seed, minimum=0)
    confidence = number("confidence", confidence)
    require(0 < confidence < 1, "confidence must be above 0 and below 1.")
    question = Question(
        T=T,
        feasible=data.checked(T, feasible),
        control=None if control is None else data.number_of(control, "control"),
        lower_is_better=isinstance(T, Minimized),
        confidence=confidence,
    )
    return analyse(data.roster, data.design, question, bootstrap, seed)


def present(findings: Findings, data: Experiment) -> Recommendation:
    """Lay out the findings for the reader."""
    question, choice, statements = findings.question, findings.choice, findings.statements
    table = _table(findings)
    telling = tell(findings, data)
    number_format = numbers.number_format(table)
    agreement = findings.stability.agreement if findings.stability else None

    # Without confidence statements, nothing is ruled out.
    contenders = choice.candidates
    regret_limit = interval = gain_interval = None
    if statements:
        contenders = statements.contenders
        regret_limit = statements.regret_limit
        interval = question.readers_interval(statements.interval)
        gain_interval = statements.gain_interval

    return Recommendation(
        weights=choice.weights.copy(),
        value=float(question.in_readers_sign(choice.value)),
        table=table,
        ties=choice.candidates[choice.winners[1:]],
        regret_bound=findings.regret_bound,
        agreement=agreement,
        notes=notes.notes(findings, data.description, number_format),
        contenders=contenders,
        regret_limit=regret_limit,
        interval=interval,
        gain=findings.gain,
        gain_interval=gain_interval,
        cautions=tuple(notes.cautions(findings)),
        attrition=_bounds_on_the_gain(findings.attrition),
        summary=tuple(summary(telling, data.description, data.rows.notices)),
        summary_table=printed_table(telling, table),
    )


def tell(findings: Findings, data: Experiment) -> Telling:
    """Join the findings to the experiment's names, and to what it left out."""
    rows = data.rows.subjects
    unseen = [label for label in rows["treatment"].cat.categories if label not in data.labels]
    n_weightless = (rows["weights"] == 0).sum() if "weights" in rows else 0
    assigned = int(len(rows) - n_weightless + data.rows.incomplete.total())
    return Telling(findings, data.names, unseen, assigned)


def _table(findings: Findings) -> pd.DataFrame:
    """A row for each treatment."""
    design, question, statements = findings.design, findings.question, findings.statements
    table = pd.DataFrame(index=pd.Index(design.labels, name="treatment"))
    table["subjects"] = np.bincount(design.subjects.treatment)
    table["own value"] = question.in_readers_sign(findings.own_values)
    table["weight"] = findings.choice.weights
    if findings.stability:
        table["weight in resamples"] = findings.stability.mean_weights
    if statements:
        table["standard error"] = statements.own_errors
        table[["low", "high"]] = np.sort(question.in_readers_sign(statements.own_intervals))
    else:
        table[["standard error", "low", "high"]] = np.nan
    subjects = design.subjects
    if (
        np.count_nonzero(np.bincount(subjects.cluster)) < design.size
    ):  # some subjects share a cluster
        table["clusters"] = count_distinct(subjects.cluster, subjects.treatment, len(table))
    if findings.attrition:
        table["missing"] = findings.attrition.lost / findings.attrition.assigned
    return table


def _bounds_on_the_gain(attrition: Attrition | None) -> pd.DataFrame | None:
    if attrition is None or attrition.worst_case is None or attrition.trimmed is None:
        return None
    if attrition.worst_case.gain is None:
        return None
    ends = [attrition.worst_case.gain, attrition.trimmed.gain]
    return pd.DataFrame(ends, index=["worst case", "trimmed"], columns=["low", "high"])
