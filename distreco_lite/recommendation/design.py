"""Released names, which are defined in ``distreco_lite.applied``."""

from ..applied.experiment import Experiment
from ..applied.reading import read_subjects
from ..applied.targets import oriented

__all__ = ["Experiment", "oriented", "read_subjects"]
