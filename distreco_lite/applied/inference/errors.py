"""The joint sampling error of some candidates' values.

Errors are held as *loadings*: a matrix with a row for each candidate, such that the errors are
``loadings @ z`` for uncorrelated sources of noise z of variance 1. A row's length is then a
standard error, and the difference of two rows describes the error of a comparison.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ... import progress
from ...checks import Array
from ...functionals import Functional
from ..design import Design
from .influence import Influence, measure_influence
from .terms import Group

_NEGLIGIBLE = 1e-8  # a source of noise this much smaller than the largest is left out
_ROUNDING = 1e-14  # a variance this much smaller than the largest is rounding noise


@dataclass(frozen=True, eq=False)
class Part:
    """One treatment's part of the sampling error.

    Attributes:
        loadings: A row for each candidate, and a column for each of this part's sources of noise.
        terms: How much of each source (a column) comes from each of the group's terms (a row).
        group: The treatment's subjects.
    """

    loadings: Array
    terms: Array
    group: Group

    @property
    def skewness(self) -> Array:
        """The skewness of each source: its variance is 1, and its terms' third moments add up."""
        return np.sum(self.terms**3, axis=0)


def error_parts(T: Functional, candidates: Array, design: Design, n_knots: int = 64) -> list[Part]:
    """Each treatment's part of the errors in the candidates' values.

    Args:
        T: The target.
        candidates: One mixture in each row.
        design: The experiment.
        n_knots: As for ``measure_influence``.
    """
    parts = []
    for i in progress.watched(range(len(design.labels)), "treatment"):
        influence = measure_influence(T, candidates, design.samples, i, n_knots)
        parts.append(_part(influence, Group(design, i)))
    return parts


def _part(influence: Influence, group: Group) -> Part:
    """Turn influence functions into loadings, with as few sources of noise as will do."""
    # Hundreds of candidates' functions are combinations of a few, and only those meet the data.
    combinations, functions = _factorize(influence.heights)
    outcomes = group.sample.outcomes
    terms = [group.terms(np.interp(outcomes, influence.knots, row)) for row in functions]

    # Orthonormal rows of terms are uncorrelated sources of variance 1.
    sizes, sources = _factorize(np.array(terms))

    # What the influence functions miss is further noise, which no subject owns.
    unexplained, _ = _factorize(influence.remainder)
    no_terms = np.zeros((len(group.owners), unexplained.shape[1]))
    return Part(
        loadings=np.hstack([combinations @ sizes, unexplained]),
        terms=np.hstack([sources.T, no_terms]),
        group=group,
    )


def _factorize(matrix: Array) -> tuple[Array, Array]:
    """Write a matrix as ``left @ right``, where ``right`` has few rows, and orthonormal ones."""
    left, sizes, right = np.linalg.svd(matrix, full_matrices=False)
    rank = max(1, np.sum(sizes > _NEGLIGIBLE * sizes[0]))
    return left[:, :rank] * sizes[:rank], right[:rank]


def joint_covariance(parts: list[Part]) -> Array:
    """The covariance of the candidates' values, when all the parts are added."""
    loadings = np.hstack([part.loadings for part in parts])
    return loadings @ _correlation_of_sources(parts) @ loadings.T


def _correlation_of_sources(parts: list[Part]) -> Array:
    """Different treatments' sources are correlated through the owners that they share."""
    n_owners = 1 + max(part.group.owners.max() for part in parts)
    blocks = []
    for part in parts:
        entries = sparse.coo_array(part.terms)
        places = part.group.owners[entries.row], entries.col
        blocks.append(sparse.coo_array((entries.data, places), (n_owners, part.terms.shape[1])))
    by_owner = sparse.hstack(blocks, format="csr")
    correlation = (by_owner.T @ by_owner).toarray()
    np.fill_diagonal(correlation, 1)  # also for the sources that nobody owns
    return correlation


def loadings_of(covariance: Array) -> Array:
    """Loadings with this covariance, along its principal axes."""
    axes, variances, _ = np.linalg.svd(covariance)
    # An axis may come out either way round. Turn each towards one fixed, irregular direction,
    # so that every machine gets the same result.
    direction = np.sqrt(1 + np.arange(len(axes)))
    axes *= np.sign(direction @ axes)
    variances[variances <= _ROUNDING * variances[0]] = 0
    return axes * np.sqrt(variances)
