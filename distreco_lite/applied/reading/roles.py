"""Which column is for what: the user's arguments, checked and in one form."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import pandas as pd

from .columns import Table
from .errors import Unreadable
from .headers import Name
from .matching import listed


@dataclass(frozen=True)
class Roles:
    """The names of the columns, by what they are for. An empty list means that there is none.

    ``cluster`` and ``weights`` have at most one name. With ``has_dummies``, the treatment's
    columns hold 0 and 1. Otherwise there is one, which holds labels.
    """

    treatment: list[Name]
    has_dummies: bool
    outcome: Name
    cluster: list[Name]
    strata: list[Name]
    weights: list[Name]
    covariates: list[Name]

    def names(self) -> list[Name]:
        """All the columns that have a role."""
        design = [*self.cluster, *self.strata, *self.weights]
        return [*self.treatment, self.outcome, *design, *self.covariates]


def name_roles(
    treatment: str | Sequence[str],
    outcome: str,
    cluster: str | None,
    strata: str | Sequence[str] | None,
    weights: str | None,
    covariates: str | Sequence[str] | None,
) -> Roles:
    """The roles that the arguments of :func:`read_subjects` give."""
    roles = Roles(
        treatment=_several_names("treatment", treatment),
        has_dummies=pd.api.types.is_list_like(treatment),
        outcome=_one_name("outcome", outcome),
        cluster=[] if cluster is None else [_one_name("cluster", cluster)],
        strata=_several_names("strata", strata),
        weights=[] if weights is None else [_one_name("weights", weights)],
        covariates=_several_names("covariates", covariates),
    )
    if not roles.treatment:
        raise ValueError("treatment must name a column, or a list of 0/1 columns.")
    return roles


def check_roles(table: Table, roles: Roles) -> None:
    """Refuse a column that has two roles which exclude each other."""
    treatments = [table[name].heading for name in roles.treatment]
    outcome = table[roles.outcome].heading
    if outcome in treatments:
        raise Unreadable("treatment and outcome must name two different columns.")
    for name in roles.covariates:
        if table[name].heading in [outcome, *treatments]:
            role = "outcome" if table[name].heading == outcome else "treatment"
            raise Unreadable(
                f"column '{name}' is the {role}, so it cannot be a covariate. "
                "Covariates are measured before the assignment."
            )


def _one_name(argument: str, name: object) -> Name:
    if not isinstance(name, Hashable):
        raise ValueError(f"{argument} must be the name of a column, not a {type(name).__name__}.")
    return name


def _several_names(argument: str, names: object) -> list[Name]:
    if names is None:
        return []
    return list(dict.fromkeys(_one_name(argument, name) for name in listed(names)))
