"""What the reader calls the treatments, the outcome and the subjects."""

import difflib
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass

from ..checks import require
from .reading.cells import as_text

_MOST_LISTED = 30  # labels that a message lists
_SINGULARS = {"people": "person", "children": "child", "women": "woman", "men": "man"}


@dataclass(frozen=True)
class Names:
    """The words for an experiment's parts. ``subjects`` and ``clusters`` are in the plural."""

    outcome: str
    unit: str
    subjects: str
    clusters: str

    @property
    def per_subject(self) -> str:
        """As in "per household", or "a head" where the singular is not plain to see."""
        plural = self.subjects
        if plural in _SINGULARS:
            return f"per {_SINGULARS[plural]}"
        if " " in plural or plural.endswith("ves") or not plural.endswith("s"):
            return "a head"
        if plural.endswith("ies"):
            return f"per {plural.removesuffix('ies')}y"
        if plural.endswith(("sses", "ches", "shes", "xes")):
            return f"per {plural.removesuffix('es')}"
        return f"per {plural.removesuffix('s')}"


def position(
    label: Hashable, argument: str, labels: Sequence[str], old_labels: Sequence[str] = ()
) -> int:
    """Where a label stands among the ``labels``, or else among the ones that they replaced.

    An error speaks of the ``argument``, and names the nearest label.
    """
    # A column that holds 0.0 has the label "0", but a dictionary's key 0.0 has "0.0".
    spellings = str(label), as_text(label)
    for known in (labels, old_labels):
        for spelling in spellings:
            if spelling in known:
                _check_unambiguous(label, argument, known)
                return known.index(spelling)

    by_lower_case = {known.casefold(): known for known in labels}
    nearest = difflib.get_close_matches(str(label).casefold(), by_lower_case, n=1)
    hint = f" Did you mean '{by_lower_case[nearest[0]]}'?" if nearest else ""
    listed = str(list(labels[:_MOST_LISTED]))
    if len(labels) > _MOST_LISTED:
        listed += f" and {len(labels) - _MOST_LISTED:,} more"
    raise ValueError(f"{argument} must be one of {listed}, not {label!r}.{hint}")


def renamed(labels: list[str], names: Mapping[Hashable, str] | None) -> list[str]:
    """The labels, with each of those in ``names`` replaced by its name."""
    if names is None:
        return labels
    require(isinstance(names, Mapping), "names must be a dictionary, such as {0: 'Control'}.")
    new_labels = list(labels)
    for label, name in names.items():
        i = position(label, "Each label in names", labels)
        require(
            isinstance(name, str) and name.strip(),
            f"The name of treatment '{labels[i]}' must be some text, not {name!r}.",
        )
        new_labels[i] = name
    for i, name in enumerate(new_labels):
        # An old label still finds its treatment, so it cannot be another's name either.
        others = labels[:i] + labels[i + 1 :] + new_labels[:i]
        require(name not in others, f"'{name}' would stand for two treatments. Change the names.")
    return new_labels


def _check_unambiguous(label: Hashable, argument: str, known: Sequence[str]) -> None:
    """Python reads 1.10 as 1.1, which may be another treatment."""
    if not isinstance(label, float):
        return
    alike = [text for text in known if "." in text and text.rstrip("0") == str(label).rstrip("0")]
    require(len(alike) < 2, f"{argument} could be any of {alike}. Put it in quotation marks.")
