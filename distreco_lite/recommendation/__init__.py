"""Released names, which are defined in ``distreco_lite.applied``."""

from .design import Experiment, oriented
from .planning import Waves, next_wave, subjects_needed
from .result import Recommendation, recommend

__all__ = [
    "Experiment",
    "Recommendation",
    "Waves",
    "next_wave",
    "oriented",
    "recommend",
    "subjects_needed",
]
