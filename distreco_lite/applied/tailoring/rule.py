"""A rule that can be read, applied to new people, and drawn."""

import warnings
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ...checks import Array
from ..reading.covariates import covariate_key, read_covariates
from ..wording.tailoring import about_strangers, name_group, shown
from .groups import NO_GROUP, Plan, group_of
from .levels import UNSEEN, Levels

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Rule:
    """Some groups, and what each gets. :func:`tailor` makes these."""

    _plan: Plan
    _shares: Array
    _labels: list[str]
    _levels: list[Levels]
    _like: pd.DataFrame  # no rows, but the experiment's kinds of covariate
    _alike: Array

    @property
    def table(self) -> pd.DataFrame:
        """A row for each group: ``who`` they are, their ``share``, and each treatment's weight."""
        who = [name_group(group, self._levels) for group in self._plan.groups]
        groups = pd.DataFrame({"who": who, "share": self._shares})
        weights = pd.DataFrame(self._plan.weights, columns=self._labels)
        return pd.concat([groups, weights], axis="columns")

    def weights_for(self, frame: pd.DataFrame) -> pd.DataFrame:
        """Apply the rule to new people.

        Somebody may fit no group, because of a category or a gap that no subject had. They get
        the best plan that treats everybody alike, and a warning counts them.

        Args:
            frame: A row for each person, with the covariates that the rule uses.

        Returns:
            A row for each person, with the frame's index, and a column for each treatment: the
            chance with which the person should get it.
        """
        return self._weights_for(frame)

    def _weights_for(self, frame: pd.DataFrame) -> pd.DataFrame:
        """Both public methods call this one, so that a warning points at the reader's line."""
        used = self._plan.covariates
        names = [self._levels[c].name for c in used]
        people = read_covariates(frame, names, self._like)
        level = np.full((len(people), len(self._levels)), UNSEEN)
        for c, name in zip(used, names, strict=True):
            level[:, c] = self._levels[c].of(people[covariate_key(name)])

        group = group_of(self._plan.groups, level)
        is_stranger = group == NO_GROUP
        if is_stranger.any():
            strangers = people[is_stranger].set_axis(names, axis="columns")
            warnings.warn(about_strangers(strangers, self._labels, self._alike), stacklevel=3)
        weights = np.where(is_stranger[:, None], self._alike, self._plan.weights[group])
        return pd.DataFrame(weights, index=frame.index, columns=self._labels)

    def plot(self) -> "Figure":
        """Draw a bar for each group, divided among the treatments that it gets."""
        from .figure import draw  # matplotlib is slow to import

        return draw(self.table)

    def __repr__(self) -> str:
        return shown(self.table).to_string(index=False)
