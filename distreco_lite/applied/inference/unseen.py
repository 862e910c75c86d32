"""Allowances for errors that a standard error cannot show ("Where it fails").

Each has the same form: a share of one treatment's outcomes is moved to a low place, and then to a
high one, and the margins are widened by how far the values move.

No variation. Three successes out of three prove little. If a share ε of the population had other
outcomes, n independent draws would miss them all with probability (1 - ε)ⁿ. We allow for the
largest share that could be missed so easily. For outcomes of 0 and 1 this gives the exact interval
of Clopper and Pearson.

Jumps. A quantile at an atom stays put and then jumps, so its error is far from normal. That of the
cdf is not, so we move the cdf by its own margin and see where the quantile lands.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from ...checks import Array
from ...distributions import Empirical
from ...functionals import Functional
from ...measures import Quantile
from ..design import Design
from ..targets import Interval, Turned, known_ends
from .errors import Errors, Unmeasurable
from .terms import Group

_ROUNDING = 1e-10  # a standard error this much smaller than the values is rounding noise
_JUMP = 1.75  # without atoms, a quantile seldom moves by this many times its normal margin
_LOPSIDED = 4  # nor by this many times as much one way as the other


@dataclass(frozen=True, eq=False)
class Allowances:
    """What the margins add to the normal approximation.

    Attributes:
        moves: For each treatment that needs an allowance, how far each mixture's value (a column)
            moves in the low and in the high case (the two rows).
        unseen: For each treatment without variation, the share of other outcomes allowed for.
    """

    moves: list[Array]
    unseen: dict[int, float]


def allowances(
    T: Functional,
    mixtures: Array,
    singles: Array,
    design: Design,
    errors: Errors,
    confidence: float,
) -> Allowances:
    """Find the treatments that need an allowance, and size it.

    Args:
        T: The target.
        mixtures, errors: Some mixtures, one a row, and the errors of their values.
        singles: The row of each single treatment.
        design: The experiment.
        confidence: The level of a two-sided interval.
    """
    own_loadings = [errors.parts[i].loadings[row] for i, row in enumerate(singles)]
    own_errors = [float(np.linalg.norm(loadings)) for loadings in own_loadings]
    own_sizes = [abs(T(F)) for F in design.samples]
    noise = _ROUNDING * (1 if T.unit_free else max(*own_sizes, *own_errors))
    z = special.ndtri((1 + confidence) / 2)
    level = _level(T)

    all_moves, unseen = [], {}
    for i, group in enumerate(errors.groups):
        if own_errors[i] <= noise:
            share = _missable(group.df + 1, confidence)
        else:
            own_terms = errors.parts[i].terms @ own_loadings[i]
            share = _missable_in_one_cell(group, design, np.abs(own_terms) > noise, confidence)
        if share > 0:
            unseen[i] = float(share)
            ends = _ends(T, design.subjects.outcome)
            all_moves.append(_moves(T, mixtures, design, i, ends, (unseen[i], unseen[i])))
        elif level is not None:
            shares = _shares_that_move_the_cdf(group, level, z)
            moves = _moves(T, mixtures, design, i, group.sample.support(), shares)
            all_moves.append(_beyond_the_normal(moves, singles[i], z * own_errors[i]))
    return Allowances(all_moves, unseen)


def _moves(
    T: Functional, mixtures: Array, design: Design, i: int, ends: Interval, shares: Interval
) -> Array:
    """How the values move if one share of treatment i is at the low end, or one at the high end."""
    samples = design.samples
    as_seen = T.values_on(mixtures, samples)
    moves = []
    for end, share in zip(ends, shares, strict=True):
        changed = [*samples[:i], with_share_at(samples[i], share, end), *samples[i + 1 :]]
        moves.append(T.values_on(mixtures, changed) - as_seen)
    return np.array(moves)


def with_share_at(F: Empirical, share: float, outcome: float) -> Empirical:
    """The distribution in which this share of the people have this outcome, and the rest F."""
    return Empirical(np.append(F.outcomes, outcome), np.append((1 - share) * F.weights, share))


# No variation


def _missable(draws: float | Array, confidence: float) -> Array:
    """The largest share of a population that so many draws could well have missed."""
    return 1 - np.power((1 - confidence) / 2, 1 / draws)


def _missable_in_one_cell(group: Group, design: Design, varies: Array, confidence: float) -> Array:
    """The share of a treatment that one stratum without variation may hide, if that is much.

    Among many small strata some show none by chance, and the others make up for it. So it counts
    only if it is over twice the standard error that the other units could give to a share.
    ``varies`` says which of the group's terms differ from 0.
    """
    cell = design.cell_of_unit[group.units]
    unit_varies = varies[-len(cell) :]  # the units' terms come after the cells'
    is_constant = np.bincount(cell, unit_varies) == 0
    hidden = np.bincount(cell, group.unit_weights) * _missable(np.bincount(cell), confidence)

    squares = np.bincount(cell, group.unit_weights**2)
    twice_the_others_error = np.sqrt(squares.sum() - squares)
    counts = is_constant & (hidden > twice_the_others_error)
    return hidden[counts].sum()


def _ends(T: Functional, outcomes: Array) -> Interval:
    """How low and how high an unseen outcome could be, if the target lets us find out."""
    ends = known_ends(T, outcomes) or _guessed_ends(outcomes)
    if not T.has_formula and _ignores_weights(T, ends):
        raise Unmeasurable(
            f"The {T.name} does not move when the data are reweighted, as happens to a custom "
            "target that ignores its weights."
        )
    return ends


def _guessed_ends(outcomes: Array) -> Interval:
    """A heuristic: as far again as the range that was seen, but outcomes above 0 stay so."""
    lowest, highest = float(outcomes.min()), float(outcomes.max())
    width = highest - lowest
    if width == 0:
        raise Unmeasurable(
            "Every outcome is the same, so nothing shows how they might differ. Give the target a "
            "support."
        )
    if lowest >= 0:
        return lowest / 1000, highest + width  # not quite 0, where some indices are undefined
    return lowest - width, highest + width


def _ignores_weights(T: Functional, ends: Interval) -> bool:
    """Whether the value of these two outcomes is the same, however they are weighted."""
    values = {T(Empirical(ends, [1 - share, share])) for share in (0.001, 0.5, 0.999)}
    return len(values) == 1


# Jumps


def _level(T: Functional) -> float | None:
    """The level, if the target is a quantile other than the least or the largest outcome."""
    plain = T.original if isinstance(T, Turned) else T
    if isinstance(plain, Quantile) and 0 < plain.level < 1:
        return plain.level
    return None


def _shares_that_move_the_cdf(group: Group, level: float, z: float) -> Interval:
    """The shares at the lowest, or the highest, outcome that move the cdf by z standard errors."""
    F = group.sample
    if_independent = np.sqrt(level * (1 - level)) * np.linalg.norm(F.weights)
    by_design, _ = group.terms(1.0 * (F.outcomes < F.ppf(level)))
    margin = z * max(if_independent, np.linalg.norm(by_design))
    # A share s at the bottom lifts the cdf from level - margin to level if s solves
    # s + (1 - s)(level - margin) = level. At the top, (1 - s)(level + margin) = level.
    return margin / (1 - level + margin), margin / (level + margin)


def _beyond_the_normal(moves: Array, own_row: int, normal_margin: float) -> Array:
    """The part of a quantile's moves that its normal margin leaves out, if it jumps at all."""
    own = np.abs(moves[:, own_row])
    if own.min() == 0:
        return moves  # at an atom the standard error says nothing, so the whole jump counts
    jumps = own.max() > _JUMP * normal_margin or own.max() > _LOPSIDED * own.min()
    if not jumps:
        return np.zeros(moves.shape)
    share_left_out = np.maximum(1 - normal_margin / own, 0)
    return moves * share_left_out[:, None]
