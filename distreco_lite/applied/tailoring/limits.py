"""A budget and caps on the treatments' shares, and the best weights that keep to them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import linprog

from ...checks import Array, require
from ...feasible import Feasible

_ROUNDING = 1e-9  # a weight, or an excess over a limit, this small is rounding noise


@dataclass(frozen=True, eq=False)
class Limits:
    """What a plan may use. Its overall shares of the treatments must keep to each limit.

    Attributes:
        costs: What each treatment costs for one person.
        budget: The most that may be spent for each person in the population, or ``None``.
        caps: The largest share of the population that may have each treatment.
    """

    costs: Array
    budget: float | None
    caps: Array

    def __post_init__(self) -> None:
        require(
            self.caps.sum() >= 1 - _ROUNDING,
            f"max_share adds up to {self.caps.sum():g}, so some people would have no treatment.",
        )
        if self.budget is not None:
            least = self._least_cost()
            require(
                least <= self.budget * (1 + _ROUNDING),
                f"The budget of {self.budget:,g} a person cannot be met: the cheapest plan that "
                f"is allowed costs {least:,g} a person.",
            )

    def _least_cost(self) -> float:
        """The cost of filling the cheapest treatments first."""
        order = np.argsort(self.costs)
        covered = np.minimum(self.caps[order].cumsum(), 1)
        return float(np.diff(covered, prepend=0) @ self.costs[order])

    @cached_property
    def _inequalities(self) -> tuple[Array, Array]:
        """The limits that could bind, as ``usage @ shares <= allowance``, with numbers near 1."""
        is_capped = self.caps < 1
        usage = np.eye(len(self.caps))[is_capped]
        allowance = self.caps[is_capped]
        dearest = self.costs.max()
        if self.budget is not None and self.budget < dearest:
            usage = np.vstack([usage, self.costs / dearest])
            allowance = np.append(allowance, self.budget / dearest)
        return usage, allowance

    @property
    def could_bind(self) -> bool:
        """Whether any plan is ruled out."""
        _, allowance = self._inequalities
        return len(allowance) > 0

    @cached_property
    def feasible(self) -> Feasible:
        """The plans that treat everybody alike and keep to the limits."""
        if not self.could_bind:
            return Feasible.simplex(len(self.caps))
        usage, allowance = self._inequalities
        return Feasible.simplex(len(self.caps), A_ub=usage, b_ub=allowance)

    def allow(self, overall_shares: Array) -> bool:
        """Whether these shares of the treatments keep to the limits."""
        usage, allowance = self._inequalities
        return bool(np.all(usage @ overall_shares <= allowance + _ROUNDING))

    def best_weights(self, scores: Array, shares: Array) -> Array:
        """The groups' weights with the highest average score: a linear program.

        Args:
            scores: Each group's (a row) mean score under each treatment (a column).
            shares: Each group's share of the population.
        """
        n_groups, K = scores.shape
        favourites = np.eye(K)[scores.argmax(axis=1)]
        if self.allow(shares @ favourites):
            return favourites
        usage, allowance = self._inequalities
        solution = linprog(
            -(shares[:, None] * scores).ravel() / _spread(scores),
            A_ub=np.kron(shares, usage),
            b_ub=allowance,
            A_eq=np.kron(np.eye(n_groups), np.ones(K)),
            b_eq=np.ones(n_groups),
        )
        weights = solution.x.reshape(n_groups, K)
        weights[weights < _ROUNDING] = 0
        return weights / weights.sum(axis=1, keepdims=True)

    def prices(self, values: Array, overall_shares: Array) -> Array:
        """What to charge for each treatment, so that the best mixture of some plans is allowed.

        These are the shadow prices of the limits, in the linear program that mixes the plans.

        Args:
            values: Each plan's average score.
            overall_shares: A row for each plan, with its shares of the treatments.
        """
        usage, allowance = self._inequalities
        if self.allow(overall_shares[values.argmax()]):
            return np.zeros(len(self.caps))
        solution = linprog(
            -values / _spread(values),
            A_ub=usage @ overall_shares.T,
            b_ub=allowance,
            A_eq=np.ones((1, len(values))),
            b_eq=[1],
        )
        return -solution.ineqlin.marginals @ usage * _spread(values)


def _spread(numbers: Array) -> float:
    """A scale to divide by, since the solver's tolerances are absolute."""
    return float(np.ptp(numbers)) or 1.0
