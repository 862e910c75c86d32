"""A recommendation in words. Each sentence stands beside the condition under which it is said."""

from typing import Any

import numpy as np
import pandas as pd

from ..checks import Array

_DOUBTS = {
    "few": "there are too few independent subjects or clusters, or a few carry most of the weight",
    "stuck": "a value does not move when the data are reweighted. That happens in a sample with no "
    "variation, for a quantile at an atom (an outcome that many share), and for a custom target "
    "that ignores its weights",
    "skewed": "the sample is small for outcomes this skewed: a few rare or extreme ones decide a "
    "standard error",
}


def cautions(labels: list[str], doubts: list[dict[str, Any]]) -> tuple[str, ...]:
    """A sentence for each kind of doubt that is raised. ``doubts`` has an entry for each label."""
    return tuple(
        f"Caution: the confidence statements may be unreliable, because {_DOUBTS[kind]}. "
        f"Treatments concerned: {'; '.join(marked.index[marked])}."
        for kind, marked in pd.DataFrame(doubts, labels).items()
        if marked.any()
    )


def describe_design(
    given: pd.DataFrame, rows: pd.DataFrame, cluster: Any, strata: Any, weights: Any
) -> str:
    """The design, from the rows that were given and those that are used."""
    clusters = rows["cluster"].nunique()
    thin = rows["stratum"][rows["thin"]].nunique()
    sentences = {
        f"Design assumed: {len(rows):,} independent subjects.": cluster is None,
        f"Design assumed: {len(rows):,} subjects in {clusters:,} independent clusters "
        f"('{cluster}').": cluster is not None,
        "A cluster's name that recurs in another stratum counts as another cluster.": (
            cluster is not None and clusters > given["cluster"].nunique()
        ),
        "Each treatment is reweighted to the whole sample's mix of "
        f"{rows['stratum'].nunique():,} strata ('{strata}').": strata is not None,
        f"In {thin:,} of them some treatment has only one subject or cluster, as in matched "
        "pairs, so those strata are compared as wholes.": thin,
        f"The sampling weights are '{weights}'.": weights is not None,
        f"Rows of weight 0 are left out ({len(given) - len(rows):,}).": len(rows) < len(given),
    }
    return " ".join(_said(sentences))


def summary(
    result: Any,
    data: Any,
    T: Any,
    feasible: Any,
    values: Array,
    control: str | None,
    lower_is_better: bool,
    confidence: float,
) -> list[str]:
    """The notes on a recommendation, which was chosen among candidates with these ``values``."""
    form = _number_format(result.table)
    level = f"{100 * confidence:.6g}% confidence"
    # Every sentence is formatted, so a missing number becomes 0. Its sentence is then not said.
    rivals = len(result.contenders) if result.interval else 0
    low, high = result.interval or (0, 0)
    least, most = result.gain_interval or (0, 0)
    labels = [f"treatment {label}" if label[:1].isdigit() else label for label in data.labels]
    grid = not feasible.is_finite and (feasible.resolution or not T.quasi_convex)
    sentences = {
        f"Recommended: {_plans(labels, result.weights[None])}. Its {T.name} is "
        f"{result.value:{form}}, the {'lowest' if lower_is_better else 'best'} of "
        f"{feasible.describe(T) if grid else f'{len(values):,} candidates'}.": True,
        "For this target, no other allowed mixture can beat all of those candidates.": (
            not grid and not feasible.is_finite
        ),
        f"It is tied with {_plans(labels, result.ties)}.": len(result.ties),
        **dict.fromkeys(result.cautions, True),
        "No other candidate could be the best, so the regret limit is 0.": rivals == 1,
        f"The data rule out none of the {rivals:,} candidates.": 1 < rivals == len(values),
        f"{rivals:,} of the {len(values):,} candidates could be the best: "
        f"{_rivals(labels, result.contenders)}.": 1 < rivals < len(values),
        f"The recommendation falls short of the best by at most {result.regret_limit or 0:{form}} "
        "(the regret limit).": rivals > 1,
        f"Allowing for its having been chosen, the recommendation's true value is between "
        f"{low:{form}} and {high:{form}}.": result.interval,
        "The recommendation is the control itself.": result.table["weight"].get(control) == 1,
        f"Its {'gain (a reduction)' if lower_is_better else 'gain'} over giving everybody the "
        f"control, '{control}', is estimated at {result.gain or 0:{form}}, and lies between "
        f"{least:{form}} and {most:{form}}.": (
            result.gain_interval and result.table.loc[control, "weight"] < 1
        ),
        f"Each of these statements is approximate, at {level}. The limit is one-sided, and "
        "intervals are two-sided.": result.interval,
        "Regret is measured against the best point of that grid.": grid,
        data.description: True,
        "There is no exact finite-sample bound under clusters, strata or weights.": (
            not data.simple
        ),
        "An exact finite-sample bound needs a Lipschitz constant for the target (for the mean or "
        "Gini welfare, a support for the outcomes).": data.simple and T.lipschitz is None,
        f"Guaranteed, if the group sizes were fixed in advance: with {level} the regret is at "
        f"most {result.regret_bound or 0:{form}}.": result.regret_bound is not None,
        f"That says little: the best and worst values differ by {np.ptp(values):{form}}.": (
            (result.regret_bound or 0) > np.ptp(values)
        ),
    }
    return _said(sentences)


def stability(count: int, ties: Array, undefined: int) -> list[str]:
    """How it fared in ``count`` resamples. ``ties`` counts the winners wherever it was one."""
    sentences = {
        f"The recommendation wins outright in {np.sum(ties == 1):,} of {count:,} bootstrap "
        "resamples.": True,
        f"It ties in {np.sum(ties > 1):,} more.": np.any(ties > 1),
        "This measures stability, not the chance of being right.": True,
        f"The target is undefined in {undefined:,}, which count as lost.": undefined,
    }
    return [" ".join(_said(sentences))] if count else []


def shown(table: pd.DataFrame) -> pd.DataFrame:
    """The columns that are printed, as text."""
    forms = {
        **dict.fromkeys(["subjects", "clusters"], ","),
        **dict.fromkeys(["own value", "standard error"], _number_format(table)),
        "weight": ".4g",
        "weight in resamples": ".2f",
    }
    text = {k: [format(x, form) for x in table[k]] for k, form in forms.items() if k in table}
    return pd.DataFrame(text, table.index).replace("nan", "unknown").reset_index()


def _number_format(table: pd.DataFrame) -> str:
    """Write numbers to the place of the third digit of a typical standard error."""
    errors = table.get("standard error", pd.Series())
    typical = errors[errors > 1e-9 * table["own value"].abs().max()].median()
    return "z,.6g" if pd.isna(typical) else f"z,.{max(0, 2 - int(np.log10(typical) // 1))}f"


def _rivals(labels: list[str], rows: Array) -> str:
    """Name single treatments or a few mixtures; of many mixtures, give each share's range."""
    if (rows.max(axis=1) == 1).all():
        return "; ".join(labels[i] for i in rows.argmax(axis=1))
    shares = ", ".join(
        f"{k} ({w.min():.0%} to {w.max():.0%})" for k, w in zip(labels, rows.T, strict=True)
    )
    return _plans(labels, rows) if len(rows) <= 4 else f"some mixtures of {shares}"


def _plans(labels: list[str], rows: Array) -> str:
    """Name the first four rows of weights."""
    named = [
        ", ".join(f"{labels[i]} ({100 * row[i]:.4g}%)" for i in row.nonzero()[0])
        for row in rows[:4]
    ]
    return "; ".join(named) + (f"; and {len(rows) - 4:,} more" if len(rows) > 4 else "")


def _said(sentences: dict[str, Any]) -> list[str]:
    """The sentences whose conditions hold."""
    return [sentence for sentence, applies in sentences.items() if applies]
