"""The joint sampling error of some candidates' values.

Errors are held as *loadings*: a matrix with a row for each candidate, such that the errors are
``loadings @ z`` for uncorrelated sources of noise z of variance 1. A row's length is then a
standard error, and the difference of two rows describes the error of a comparison.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ... import progress
from ...checks import Array
from ...functionals import Functional
from ..design import Design
from .influence import Influence, measure_influence
from .terms import Group, population_terms

_NEGLIGIBLE = 1e-8  # a source of noise this much smaller than the largest is left out
_ROUNDING = 1e-14  # a variance this much smaller than the largest is rounding noise


class Unmeasurable(ValueError):
    """The data allow a recommendation, but no confidence statements."""


@dataclass(frozen=True, eq=False)
class Part:
    """One part of the sampling error: a treatment's, or the population's.

    Attributes:
        loadings: A row for each candidate, and a column for each of this part's sources of noise.
        terms: How much of each source (a column) comes from each owner's term (a row).
        owners: The owner of each row of ``terms``.
        df: The degrees of freedom with which this part's size is estimated.
        subjects: How many subjects a treatment has behind it. The variance falls as one over this.
    """

    loadings: Array
    terms: Array
    owners: Array
    df: float
    subjects: float

    @cached_property
    def skewness(self) -> Array:
        """The skewness of each source: its variance is 1, and its terms' third moments add up."""
        return np.einsum("ij,ij,ij->j", self.terms, self.terms, self.terms)  # quicker than terms**3


@dataclass(frozen=True, eq=False)
class Errors:
    """All the parts of the error in some candidates' values.

    Attributes:
        groups: Each treatment's subjects.
        parts: Each treatment's part. The population's follows, if there are covariates or if
            clusters span strata, since the design then leaves its mix to chance.
    """

    groups: list[Group]
    parts: list[Part]

    @property
    def by_treatment(self) -> list[Part]:
        """The treatments' parts alone."""
        return self.parts[: len(self.groups)]


class _Prediction(NamedTuple):
    """What blocks and covariates predict of one treatment's influence functions.

    Attributes:
        combinations: A row for each candidate: its function, as a combination of a few.
        coefficients: A row for each of those few, as ``Group.terms`` gives it.
    """

    combinations: Array
    coefficients: Array


def measure_errors(T: Functional, candidates: Array, design: Design, n_knots: int = 64) -> Errors:
    """Measure the sampling error of the candidates' values.

    Args:
        T: The target.
        candidates: One mixture in each row.
        design: The experiment.
        n_knots: As for ``measure_influence``.
    """
    groups = [Group(design, i) for i in range(len(design.labels))]
    parts, predictions = [], []
    for i in progress.watched(range(len(groups)), "treatment"):
        influence = measure_influence(T, candidates, design.samples, i, n_knots)
        part, prediction = _treatments_part(influence, groups[i])
        parts.append(part)
        predictions.append(prediction)
    if design.is_adjusted or design.spanning_clusters:
        # A candidate's coefficients are the sum of those for each treatment.
        by_candidate = np.sum([own.combinations @ own.coefficients for own in predictions], axis=0)
        parts.append(_populations_part(design, by_candidate))
    return Errors(groups, parts)


def _treatments_part(influence: Influence, group: Group) -> tuple[Part, _Prediction]:
    """Turn influence functions into loadings, with as few sources of noise as will do.

    The second result is what the population's part needs.
    """
    # Hundreds of candidates' functions are combinations of a few, and only those meet the data:
    # heights (candidates by knots) = combinations (candidates by few) @ functions (few by knots).
    combinations, functions = _factorize(influence.heights)
    terms, coefficients = [], []
    for heights in functions:
        psi = np.interp(group.sample.outcomes, influence.knots, heights)
        own_terms, own_coefficients = group.terms(psi)
        terms.append(own_terms)
        coefficients.append(own_coefficients)

    # Orthonormal rows of terms are uncorrelated sources of variance 1:
    # terms (few by owners) = sizes (few by sources) @ sources (sources by owners).
    sizes, sources = _factorize(np.array(terms))

    # What the influence functions miss is further noise, which no subject owns.
    unexplained, _ = _factorize(influence.remainder)
    no_terms = np.zeros((len(group.owners), unexplained.shape[1]))
    part = Part(
        loadings=np.hstack([combinations @ sizes, unexplained]),
        terms=np.hstack([sources.T, no_terms]),
        owners=group.owners,
        df=group.df,
        subjects=len(group.sample.outcomes),
    )
    return part, _Prediction(combinations, np.array(coefficients))


def _populations_part(design: Design, coefficients: Array) -> Part:
    """The error in what the blocks and covariates predict for each candidate (a row)."""
    combinations, distinct = _factorize(coefficients)
    terms = np.array([population_terms(design, row) for row in distinct])
    sizes, sources = _factorize(terms)
    n_cells, n_units = len(design.share_errors), terms.shape[1]
    return Part(
        loadings=combinations @ sizes,
        terms=sources.T,
        owners=n_cells + np.arange(n_units),
        df=n_units - 1,
        subjects=design.size / len(design.labels),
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
    """Different parts' sources are correlated through the owners that they share."""
    n_owners = 1 + max(part.owners.max() for part in parts)
    blocks = []
    for part in parts:
        entries = sparse.coo_array(part.terms)
        places = part.owners[entries.row], entries.col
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
