"""How many subjects a new experiment needs, judging by a pilot."""

import itertools
from collections.abc import Callable, Hashable
from dataclasses import replace

import numpy as np
from scipy import optimize, stats

from ...checks import Array, positive, require
from ...distributions import Empirical
from ...feasible import Feasible
from ...functionals import Functional, Target, UndefinedValue
from ..experiment import Data, Experiment, as_experiment
from ..inference.errors import joint_covariance, loadings_of, measure_errors
from .rivals import shortlist

_MOST_VERTICES = 256  # a list longer than this plus K is thinned evenly
_MOST_LEADERS = 8  # vertices from which the search for the worst case may start
_DRAWS = 2**15  # of normal errors
_RESAMPLES = 1000  # they give the regret to about 3%, and so the size to about 6%
_NOISE_ALLOWED = 3  # typical errors by which a pilot may overstate the bend of the values
_SMALLEST_GROUP = 20  # in a resample; with fewer, the errors do not yet fall like one over a root
_LARGEST_GROUP = 500  # in a resample, to save time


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

    The pilot's gaps are mostly noise, so they are not used. Each treatment's value may be shifted
    by any amount :math:`\\theta_i`, and a mixture's by :math:`\\delta \\cdot \\theta`; a search
    finds the worst shifts. It compares the feasible set's vertices, with normal errors whose
    spreads come from the pilot. A treatment that shows no spread gets the average.

    If the target is not quasi-convex, the best mixture may lie between the vertices. A second
    search then compares the candidates, with errors from resampling the pilot, and may also
    stretch the curve of the pilot's values, or flatten it within the pilot's noise. The larger
    answer counts. Clusters raise the extra subjects; covariates lower only the vertices' part.

    It is no guarantee. The answer inherits the pilot's error in the spreads and in the curve's
    shape, a list of many vertices or candidates is thinned to about 200, and regret is measured
    from the best candidate, so a coarse grid adds its own loss.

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
    feasible = data.checked(T, feasible)

    # With m subjects in each treatment, the worst regret is this divided by the root of m.
    worst = _worst_among_vertices(T, feasible, data)
    group_size = (worst / goal) ** 2

    candidates = feasible.candidates(T)
    has_mixtures = len(candidates) > 1 and (candidates.max(axis=1) < 1).any()
    if has_mixtures and not T.quasi_convex:
        # Resamples have independent subjects. So the extra subjects that mixtures need are found
        # by comparing two sizes that both ignore the pilot's design.
        independent, for_vertices = data, group_size
        if not data.simple:
            independent = _without_design(data)
            for_vertices = (_worst_among_vertices(T, feasible, independent) / goal) ** 2
        worst = _worst_among_candidates(T, candidates, independent.samples, for_vertices)
        for_mixtures = (worst / goal) ** 2
        extra = max(0, for_mixtures - for_vertices)

        # Clusters raise the extra subjects in proportion. Covariates do not lower them, since they
        # predict little of the small differences between neighbouring mixtures.
        design_effect = max(1, group_size / for_vertices)
        group_size += design_effect * extra

    return feasible.K * max(1, int(np.ceil(group_size)))


def _worst_among_vertices(T: Functional, feasible: Feasible, data: Experiment) -> float:
    """The worst expected regret with one subject in each treatment, if the errors are normal."""
    K = feasible.K
    stride = 1 + len(feasible.vertices) // (_MOST_VERTICES + K)
    vertices = feasible.vertices[::stride]

    # The errors that one subject in each treatment would give. A part's loadings say how far each
    # vertex's value moves with each source of noise, and the first K parts are the treatments'.
    parts = []
    for part in measure_errors(T, vertices, data.design).parts:
        parts.append(replace(part, loadings=part.loadings * np.sqrt(part.subjects)))
    variances = np.array([np.sum(part.loadings**2) for part in parts[:K]])
    require(
        variances.any(),
        f"The {T.name} shows no sampling variation in any treatment, so the pilot cannot say how "
        "noisy it is. Use a larger pilot, or outcomes from a similar study.",
    )

    # Work in units of the typical spread. A treatment that shows no spread is given that one.
    varies = variances > 0
    typical = np.sqrt(variances.sum() / np.sum(vertices[:, varies] ** 2))
    measured = loadings_of(joint_covariance(parts)) / typical
    # This source of noise moves nothing. But the quasi-random points depend on the number of
    # sources, so it keeps the sizes that version 0.2.0 gave.
    idle = np.zeros((len(vertices), 1))
    assumed = vertices[:, ~varies]
    loadings = np.hstack([measured, idle, assumed])

    n_draws = _DRAWS if len(vertices) <= 16 else _DRAWS // 8  # fewer for many, to save time
    normal = stats.qmc.MultivariateNormalQMC(np.zeros(loadings.shape[1]), seed=0)
    errors = normal.random(n_draws) @ loadings.T

    # The search starts from shifts that favour one vertex.
    noisiest_first = np.argsort(-errors.var(axis=0))
    leader_stride = 1 + len(vertices) // _MOST_LEADERS
    leaders = vertices[noisiest_first[::leader_stride]]
    centre = vertices.mean(axis=0)
    leads = np.geomspace(0.2, 20, 16)
    starts = [lead * (leader - centre) for leader in leaders for lead in leads]
    return typical * _worst_regret(lambda shifts: vertices @ shifts, errors, starts)


def _without_design(data: Experiment) -> Experiment:
    """A pilot of independent subjects who count alike, with the same distributions of outcomes."""
    outcomes: dict[Hashable, Array] = {}
    for label, F in zip(data.labels, data.samples, strict=True):
        size = len(F.outcomes)
        outcomes[label] = F.ppf((np.arange(size) + 0.5) / size)
    return Experiment(outcomes)


def _worst_among_candidates(
    T: Functional, candidates: Array, samples: list[Empirical], expected_size: float
) -> float:
    """The worst expected regret over shifts and stretches, scaled to one subject in each treatment.

    Normal errors will not do here. Near a kink or a moving poverty line, the error in a value is
    far from an average over the subjects, and normal errors can ask for half the size needed.
    """
    rivals, values = shortlist(T, candidates, samples)

    # Resample groups of about the size that will be advised. But in groups larger than the
    # pilot's, each of its outcomes would act as an atom that the population does not have.
    pilot_size = min(len(F.outcomes) for F in samples)
    size = int(np.clip(min(expected_size, pilot_size), _SMALLEST_GROUP, _LARGEST_GROUP))
    errors = _resampled_values(T, rivals, samples, size) - values
    typical = np.sqrt(np.mean(errors**2))
    if typical == 0:
        return 0.0

    # In units of the typical error, split the values into a linear trend, which shifts can
    # produce, and the bend that is left over.
    curve = (values - values.max()) / typical
    trend, *_ = np.linalg.lstsq(rivals, curve)
    bend = curve - rivals @ trend

    # The true bend may be deeper. It may be flatter only by what the pilot's noise could explain.
    pilots_noise = _NOISE_ALLOWED * np.sqrt(size / pilot_size)
    least_stretch = 1 - pilots_noise / max(np.ptp(bend), pilots_noise)

    def true_values(changes: Array) -> Array:
        shifts, stretch = changes[:-1], changes[-1]
        return rivals @ shifts + max(stretch, least_stretch) * bend

    # The search starts from the pilot's own curve, or from a stretched bend and one shift.
    starts = [np.append(trend, 1)]
    for stretch, shift in itertools.product((0, 0.5, 1, 2), (0, 1, 2, 4)):
        starts += [np.append(shift * treatment, stretch) for treatment in np.eye(len(samples))]
    return np.sqrt(size) * typical * _worst_regret(true_values, errors / typical, starts)


def _resampled_values(T: Functional, rivals: Array, samples: list[Empirical], size: int) -> Array:
    """The rivals' values (the columns) in experiments (the rows) that are drawn from the pilot."""
    rng = np.random.default_rng(0)
    rows = []
    for _ in range(_RESAMPLES):
        groups = [Empirical(rng.choice(F.outcomes, size)) for F in samples]
        try:
            rows.append(T.values_on(rivals, groups))
        except UndefinedValue:
            continue  # such an experiment would recommend nothing
    require(rows, f"The {T.name} has no value in resamples of the pilot. Use a larger pilot.")
    return np.array(rows)


def _worst_regret(
    true_values: Callable[[Array], Array], errors: Array, starts: list[Array]
) -> float:
    """The largest expected regret that a search finds.

    Args:
        true_values: The candidates' values, as a function of the numbers that the search varies.
        errors: The error in each candidate's value (a column) in many experiments (the rows).
        starts: Some choices of those numbers. The search sets out from the worst of them.
    """

    def minus_regret(changes: Array) -> float:
        values = true_values(changes)
        chosen = np.argmax(values + errors, axis=1)
        return float(values[chosen].mean() - values.max())

    start = min(starts, key=minus_regret)
    found = optimize.minimize(minus_regret, start, method="Powell", options={"maxfev": 400})
    return -min(found.fun, minus_regret(start))
