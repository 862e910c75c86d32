"""Everything that the data say about a recommendation, in numbers."""

from dataclasses import dataclass

import numpy as np

from ...checks import Array
from ...feasible import Feasible
from ...functionals import Functional, UndefinedValue
from ..choice import Choice, choose
from ..design import Design
from ..roster import Roster
from ..targets import Interval
from .attrition import Attrition, assess_attrition
from .bootstrap import Stability, stability
from .errors import Unmeasurable
from .guarantee import guaranteed_bound
from .statements import Statements, make_statements


@dataclass(frozen=True, eq=False)
class Question:
    """What was asked of the data. ``recommend`` explains the arguments.

    Attributes:
        T: The target to maximize. If lower is better, it is minus the reader's target.
        control: The number of the control treatment, if there is one.
    """

    T: Functional
    feasible: Feasible
    control: int | None
    lower_is_better: bool
    confidence: float

    def in_readers_sign(self, values: Array | float) -> Array:
        """Turn values of ``T`` into values of the reader's own target."""
        if self.lower_is_better:
            return 0.0 - np.asarray(values)  # never -0.0
        return np.asarray(values)

    def readers_interval(self, ends: Array | Interval) -> Interval:
        """The same for an interval, whose lower end still comes first."""
        low, high = np.sort(self.in_readers_sign(np.asarray(ends)))
        return float(low), float(high)


@dataclass(frozen=True, eq=False)
class Findings:
    """The answer to a :class:`Question`. All values are those of its ``T``.

    Attributes:
        own_values: Each treatment's value.
        gain: The recommendation's value less the control's, if there is a control.
        statements: The approximate statements, or ``None`` if the errors cannot be measured.
        obstacle: In that case, the reason.
        regret_bound: The guaranteed bound, if there is one.
        stability: The result of the bootstrap, if there was one.
        attrition: What the missing outcomes could change, if there are any.
    """

    design: Design
    question: Question
    choice: Choice
    own_values: Array
    gain: float | None
    statements: Statements | None
    obstacle: str | None
    regret_bound: float | None
    stability: Stability | None
    attrition: Attrition | None


def analyse(
    roster: Roster, design: Design, question: Question, bootstrap: int, seed: int
) -> Findings:
    """Choose the best candidate, and find out how sure that is, with ``bootstrap`` resamples."""
    T, control, confidence = question.T, question.control, question.confidence
    choice = choose(T, question.feasible.candidates(T), design.samples)
    own_values = np.array([T(F) for F in design.samples])

    # The choice stands, even if its errors cannot be measured.
    statements = obstacle = None
    try:
        statements = make_statements(design, T, choice, control, confidence)
    except Unmeasurable as error:
        obstacle = str(error)
    except UndefinedValue:
        obstacle = f"The {T.name} is undefined for slightly different data."

    return Findings(
        design=design,
        question=question,
        choice=choice,
        own_values=own_values,
        gain=None if control is None else float(choice.value - own_values[control]),
        statements=statements,
        obstacle=obstacle,
        regret_bound=guaranteed_bound(design, T, choice, confidence),
        stability=stability(design, T, choice, bootstrap, seed) if bootstrap else None,
        attrition=assess_attrition(roster, T, choice, control),
    )
