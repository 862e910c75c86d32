"""Released programs import these names from here. The reader is in ``applied.reading``."""

from ..applied.reading import read_outcomes, read_subjects

__all__ = ["read_outcomes", "read_subjects"]
