"""Released names, which are defined in ``distreco_lite.applied``."""

from ..applied.planning.sample_size import subjects_needed
from ..applied.planning.waves import Waves, next_wave

__all__ = ["Waves", "next_wave", "subjects_needed"]
