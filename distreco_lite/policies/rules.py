"""Where version 0.2.0 defined these names. Programs and pickles may still look for them here."""

from .choice import Result
from .elimination import Elimination, GeneralElimination
from .static import Static

__all__ = ["Elimination", "GeneralElimination", "Result", "Static"]
