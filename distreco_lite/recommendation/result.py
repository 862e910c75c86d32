"""A recommendation from the outcomes of one experiment, and how far to trust it."""

import contextlib
import html
import textwrap
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from .. import Empirical, Feasible, Functional, distributions
from ..checks import Array, integer, number, require
from . import design, uncertainty, wording


@dataclass(frozen=True, eq=False, repr=False)
class Recommendation:
    """The result of :func:`recommend`. It prints, and shows in a notebook, as notes and a table.

    The limit and the intervals are approximate, each at the level ``confidence``. They are
    ``None``, and every candidate is a contender, if the errors cannot be measured, as when some
    treatment has only one subject. A caution then says why.

    Attributes:
        weights: The recommended shares, in the order of ``table``.
        value: The target's value at those weights, on the data.
        table: By label, each treatment's ``subjects``, ``own value`` and ``weight``; after a
            bootstrap its average ``weight in resamples``; the own value's ``standard error``,
            and its interval from ``low`` to ``high``, which holds for all treatments at once;
            and its ``clusters``, if there are any.
        ties: The other candidates that are just as good, one a row.
        regret_bound: A guaranteed upper confidence bound on the regret against the best
            candidate. It is ``None`` with clusters, strata or weights, or no Lipschitz constant.
        agreement: The share of bootstrap resamples that give the same weights, or ``None``.
            A resample in which several candidates tie is shared among them.
        notes: The whole result in sentences.
        contenders: The candidates that could be the best, one a row, from ``weights`` down.
            Of over 200 candidates, most are compared only with the winner, so more remain.
        regret_limit: An upper confidence limit on the regret against the best candidate.
        interval: For the true value of ``weights``. It allows for their having been chosen.
        gain: How much better ``weights`` do than giving everybody the control, if one was named.
        gain_interval: For the true gain. It too allows for the choice.
        cautions: Those of the notes that say why the approximations may fail on these data.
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

    def __repr__(self) -> str:
        with pd.option_context("display.max_colwidth", None):
            table = wording.shown(self.table).to_string(index=False)
        return "\n".join(
            [*(textwrap.fill(note, 80, break_on_hyphens=False) for note in self.notes), "", table]
        )

    def _repr_html_(self) -> str:
        page = "".join(f"<p>{html.escape(note)}</p>" for note in self.notes)
        page += wording.shown(self.table).to_html(index=False)
        # A delimiter in an element of its own cannot start a formula.
        page = page.replace("$", "<span>$</span>").replace("\\", "<span>\\</span>")
        return f'<div class="tex2jax_ignore mathjax_ignore">{page}</div>'


def recommend(
    outcomes: design.Experiment | Mapping | pd.DataFrame,
    T: object,
    feasible: Feasible | None = None,
    *,
    treatment: str = "arm",
    outcome: str = "score",
    control: object = None,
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
        T: The target. Only the guaranteed bound needs it to have a support.
        feasible: What may be rolled out. ``None`` is one treatment for everybody.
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
    T = design.oriented(T, lower_is_better)
    integer("bootstrap", bootstrap, minimum=0)
    rng = np.random.default_rng(integer("seed", seed, minimum=0))
    require(0 < number("confidence", confidence) < 1, "confidence must be above 0 and below 1.")
    data = design.as_experiment(outcomes, treatment, outcome)
    control = None if control is None else str(control)
    require(control in (None, *data.labels), f"control must be one of {data.labels}.")
    feasible = data.checked(T, feasible)

    candidates = feasible.candidates(T)
    values, winners = _compare(T, candidates, data.samples)
    best = winners[0]
    sign = -1 if lower_is_better else 1
    own = pd.Series([T(F) for F in data.samples], pd.Index(data.labels, name="treatment"))
    table = pd.DataFrame(
        {
            "subjects": [len(F.outcomes) for F in data.samples],
            "own value": sign * own + 0,  # the 0 clears the sign of a zero
            "weight": candidates[best],
        }
    )
    found = []  # the winners of each resample
    for resample in design.resamples(data, bootstrap, rng) if bootstrap else ():
        with contextlib.suppress(ValueError):  # the target is undefined, as when a mean is 0
            found.append(_compare(T, candidates, resample)[1])
    # For each resample in which the recommendation is a winner, the number of winners.
    ties = np.array([len(indices) for indices in found if best in indices])
    if bootstrap:
        table["weight in resamples"] = np.divide(
            sum(candidates[indices].mean(axis=0) for indices in found), max(len(found), 1)
        )
    try:
        errors, statements = uncertainty.assess(
            data, T, candidates, values, winners, control, confidence, sign
        )
    except ValueError as error:  # the choice stands, even if its errors cannot be measured
        errors = np.full((len(table), 3), np.nan)
        statements = {
            "contenders": candidates,
            "cautions": (
                f"Caution: there are no standard errors or confidence statements. {error}",
            ),
        }
    table[["standard error", "low", "high"]] = errors
    if data.rows["cluster"].duplicated().any():
        table["clusters"] = data.rows.groupby("arm")["cluster"].nunique().to_numpy()
    result = Recommendation(
        weights=candidates[best].copy(),
        value=float(sign * values[best] + 0),
        table=table,
        ties=candidates[winners[1:]],
        regret_bound=uncertainty.guaranteed_bound(data, T, candidates, values, best, confidence),
        agreement=float(np.sum(1 / ties) / bootstrap) if bootstrap else None,
        notes=[],
        gain=None if control is None else float(values[best] - own[control]),
        **statements,
    )
    result.notes.extend(
        wording.summary(result, data, T, feasible, values, control, lower_is_better, confidence)
        + wording.stability(bootstrap, ties, undefined=bootstrap - len(found))
    )
    return result


def _compare(T: Functional, candidates: Array, samples: list[Empirical]) -> tuple[Array, Array]:
    """Every candidate's value, and the indices of the best."""
    values = T.evaluate_used(candidates, samples.__getitem__)
    return values, np.flatnonzero(T.tied(values, max(map(distributions.magnitude, samples))))
