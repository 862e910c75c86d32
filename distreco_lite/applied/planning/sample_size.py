"""How many subjects a new experiment needs, judging by a pilot."""

from dataclasses import replace

import numpy as np
from scipy import optimize, stats

from ...checks import Array, positive, require
from ...feasible import Feasible
from ...functionals import Target
from ..experiment import Data, as_experiment
from ..inference.errors import joint_covariance, loadings_of, measure_errors

_MOST_VERTICES = 256  # beyond one for each treatment; a longer list is thinned evenly
_MOST_LEADERS = 8  # vertices from which the search for the worst case may start


def subjects_needed(
    data: Data,
    T: Target,
    feasible: Feasible | None = None,
    *,
    regret: float,
    treatment: str = "arm",
    outcome: str = "score",
    lower_is_better: bool = False,
) -> int:
    """The size at which static assignment's worst expected regret meets a goal, approximately.

    The pilot gives only the spreads, and a treatment that shows none gets the average. The
    errors are taken to be normal. Each treatment's value may be shifted by any amount
    :math:`\\theta_i`, and a mixture's by :math:`\\delta \\cdot \\theta`; a search finds the worst
    shifts. It compares the feasible set's vertices, or about 200 of them if there are many.

    Args:
        data: The pilot, as for :func:`recommend`. The experiment is taken to have its design,
            its covariates, and clusters of the same size.
        T: The target.
        feasible: What may be rolled out. ``None`` is one treatment for everybody.
        regret: The goal, in the target's units.
        treatment, outcome: The columns of a data frame.
        lower_is_better: As for :func:`recommend`.

    Returns:
        The total number of subjects, in equal groups.

    >>> from distreco_lite import Mean
    >>> subjects_needed({"Cash": [0, 1] * 500, "Loan": [0, 1] * 500}, Mean(), regret=0.05)
    12
    """
    goal = positive("regret", regret)
    data = as_experiment(data, treatment, outcome)
    T = data.target(T, lower_is_better)
    K = len(data.labels)
    vertices = data.checked(T, feasible).vertices
    stride = 1 + len(vertices) // (_MOST_VERTICES + K)
    vertices = vertices[::stride]

    # The errors that one subject in each treatment would give.
    parts = []
    for part in measure_errors(T, vertices, data.design).parts:
        parts.append(replace(part, loadings=part.loadings * np.sqrt(part.subjects)))
    variances = np.array([np.sum(part.loadings**2) for part in parts[:K]])
    require(
        variances.any(),
        f"The {T.name} shows no sampling variation in any treatment, so the pilot cannot say how "
        "noisy it is. Use a larger pilot, or outcomes from a similar study.",
    )

    # Work in units of the typical spread, which a treatment that shows none is given.
    varies = variances > 0
    typical = np.sqrt(variances.sum() / np.sum(vertices[:, varies] ** 2))
    measured = loadings_of(np.pad(joint_covariance(parts), (0, 1)))[:-1] / typical
    loadings = np.hstack([measured, vertices[:, ~varies]])

    # With m subjects in each treatment, the worst regret is this divided by the root of m.
    worst_with_one_each = typical * _worst_regret(vertices, loadings)
    each = int(np.ceil((worst_with_one_each / goal) ** 2))
    return K * max(1, each)


def _worst_regret(vertices: Array, loadings: Array) -> float:
    """The largest expected regret over shifts of the treatments' values, for these errors."""
    n_draws = 2**15 if len(vertices) <= 16 else 2**12  # fewer for many vertices, to save time
    normal = stats.qmc.MultivariateNormalQMC(np.zeros(loadings.shape[1]), seed=0)
    errors = normal.random(n_draws) @ loadings.T

    def minus_regret(shifts: Array) -> float:
        values = vertices @ shifts
        chosen = np.argmax(values + errors, axis=1)
        return float(values[chosen].mean() - values.max())

    # The search starts from the worst case in which the shifts favour one vertex.
    noisiest_first = np.argsort(-errors.var(axis=0))
    leaders = vertices[noisiest_first[:: 1 + len(vertices) // _MOST_LEADERS]]
    centre = vertices.mean(axis=0)
    starts = [size * (leader - centre) for leader in leaders for size in np.geomspace(0.2, 20, 16)]
    start = min(starts, key=minus_regret)
    found = optimize.minimize(minus_regret, start, method="Powell", options={"maxfev": 400})
    return -min(found.fun, minus_regret(start))
