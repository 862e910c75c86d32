"""The paper's policies: ``static`` has Policy 1, and ``elimination`` has Policies 2 to 4.

A policy such as ``Elimination(eta=0.1)`` holds only its tuning. Its method ``plan`` checks it
against a problem, and returns a *plan*: a function of a trial, like the inline policies of
Chapters 4 and 5. The plan's ``__call__`` is the paper's definition.
"""

from .choice import Result
from .elimination import Elimination, GeneralElimination
from .static import Static
