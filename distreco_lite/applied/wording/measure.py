"""A target as a reader meets it: a plain name, its own sign, and its unit."""

import unicodedata
from dataclasses import dataclass, replace

import numpy as np

from ... import functionals, measures
from ...checks import Array
from ...functionals import Functional
from ..inference.findings import Findings
from ..names import Names
from ..targets import INEQUALITY, Interval, Mirrored, Turned, is_yes_or_no

_MOST_DECIMALS = 12
_LOW_COUNTS_MORE = "An equality-adjusted average counts low outcomes more than high ones."
_HIGH_COUNTS_MORE = "An equality-adjusted average counts high outcomes more than low ones."


@dataclass(frozen=True)
class Measure:
    """How to speak of a target. The methods take values of the target that was maximized.

    Attributes:
        name: What follows "the" in a sentence, such as "average income".
        heading: A shorter name, for a table.
        meaning: A sentence that explains the name, if it needs one.
        sign: -1 if the reader's number is minus the target, as a poverty rate is.
        unit: The unit, which is "%" for a share.
        factor: 100 for a share, which is shown as a percentage.
        decimals: How many are shown.
    """

    name: str
    heading: str
    meaning: str = ""
    sign: int = 1
    unit: str = ""
    factor: int = 1
    decimals: int = 2

    def shown(self, values: Array | float) -> Array:
        """The numbers that the reader sees."""
        return self.sign * self.factor * np.asarray(values)

    def value(self, value: float) -> str:
        """As in "54.6%" or "1,200 rupees"."""
        return with_unit(self._digits(self.shown(value)), self.unit)

    def cell(self, value: float) -> str:
        """The same without a unit in words, which a table has in its heading."""
        return with_unit(self._digits(self.shown(value)), self.symbol)

    def span(self, ends: Array | Interval) -> str:
        """As in "51.2% to 58.0%"."""
        first, last = sorted(ends, key=lambda end: self.sign * end)
        return f"{self.cell(first)} to {self.cell(last)}"

    def gap(self, difference: float) -> str:
        """The size of a difference, as in "3.4 percentage points"."""
        size = abs(float(self.shown(difference)))
        smallest = 10.0**-self.decimals
        if 0 < size < smallest / 2:
            return f"under {with_unit(self._digits(smallest), self.gap_unit)}"
        return with_unit(self._digits(size), self.gap_unit)

    def change(self, difference: float) -> str:
        """As in "3.4 percentage points lower"."""
        return f"{self.gap(difference)} {self._direction(difference)}"

    def changes(self, ends: Array | Interval) -> str:
        """An interval for a difference, from its worse end: "1.0 higher to 7.8 lower"."""
        worst, best = ends
        if self._direction(worst) != self._direction(best):
            return (
                f"{self._size(worst)} {self._direction(worst)} to "
                f"{self._size(best)} {self._direction(best)}"
            )
        near, far = sorted(ends, key=abs)
        return f"{self._size(near)} to {self._size(far)} {self._direction(far)}"

    def signed(self, difference: float) -> str:
        """A difference for a table, as in "+3.4"."""
        digits = self._digits(self.shown(difference))
        return digits if digits.startswith("−") or not digits.strip("0.") else f"+{digits}"

    @property
    def symbol(self) -> str:
        """The unit, if it is short enough to stand beside every number."""
        return self.unit if self.unit == "%" or _is_currency(self.unit) else ""

    @property
    def gap_unit(self) -> str:
        """The unit of a difference."""
        return "percentage points" if self.unit == "%" else self.unit

    @property
    def aim(self) -> str:
        """As in "highest average income"."""
        return f"{self.best} {self.name}"

    @property
    def best(self) -> str:
        """Which end of the reader's scale is the good one."""
        return "highest" if self.sign > 0 else "lowest"

    def titled(self, text: str) -> str:
        """The title of a column or an axis, with a unit that its numbers leave out."""
        return capital(text) if self.unit == self.symbol else f"{capital(text)} ({self.unit})"

    def fitted(self, values: Array, errors: Array | None = None) -> "Measure":
        """The same, with the digits that mean something: two of a typical margin of error."""
        largest = self.factor * np.abs(values).max()
        margins = np.array([]) if errors is None else 2 * self.factor * errors
        margins = margins[margins > 1e-9 * largest]  # the rest is rounding noise
        if len(margins) > 0:
            decimals = 1 - np.floor(np.log10(np.median(margins)))
        elif largest > 0:
            decimals = 2 - np.floor(np.log10(largest))
        else:
            decimals = 0
        return replace(self, decimals=int(np.clip(decimals, 0, _MOST_DECIMALS)))

    def _digits(self, shown: Array | float) -> str:
        return f"{float(shown):z,.{self.decimals}f}".replace("-", "−")

    def _size(self, difference: float) -> str:
        digits = self._digits(abs(self.shown(difference)))
        return with_unit(digits, self.unit if _is_currency(self.unit) else "")

    def _direction(self, difference: float) -> str:
        return "lower" if self.shown(difference) < 0 else "higher"


def measure_of(findings: Findings, names: Names) -> Measure:
    """How to speak of the target of these findings."""
    measure = describe_target(findings.question.T, names, findings.design.subjects.outcome)
    errors = findings.statements.own_errors if findings.statements else None
    return measure.fitted(findings.own_values, errors)


def describe_target(T: Functional, names: Names, outcomes: Array) -> Measure:
    """Name a target that is maximized on these outcomes."""
    if isinstance(T, Turned):
        measure = describe_target(T.original, names, outcomes)
        if measure.meaning == _LOW_COUNTS_MORE:
            measure = replace(measure, meaning=_HIGH_COUNTS_MORE)
        return replace(measure, sign=-measure.sign)
    if isinstance(T, Mirrored):
        line = getattr(T.original, "line", None)
        if line is None:
            return _inequality(T.original, names)
        return _poverty(T.original, names, T.origin - line, "above")

    if T.has_formula:  # otherwise a subclass may have redefined the target
        if isinstance(T, functionals.Mean):
            return average(names, outcomes)
        if isinstance(T, functionals.GiniWelfare | measures.Quantile | measures.TrimmedMean):
            return _level(T, names)
        if isinstance(
            T, functionals.NegativeHeadcount | measures.NegativeFoster | measures.NegativeSen
        ):
            return _poverty(T, names, T.line, "below")
        if isinstance(T, INEQUALITY):
            return _inequality(T, names)
    return Measure(T.name, capital(T.name))


def average(names: Names, outcomes: Array) -> Measure:
    """The mean, which for outcomes of 0 and 1 is a rate."""
    if is_yes_or_no(outcomes):
        return Measure(f"rate of {names.outcome}", "Rate", unit="%", factor=100)
    return Measure(f"average {names.outcome}", "Average", unit=names.unit)


def with_unit(digits: str, unit: str) -> str:
    """As in "−$5", "5%" and "5 weeks"."""
    if _is_currency(unit):
        return f"−{unit}{digits[1:]}" if digits.startswith("−") else f"{unit}{digits}"
    if unit in ("", "%"):
        return digits + unit
    return f"{digits} {unit}"


def amount(number: float, unit: str = "") -> str:
    """A number that is known exactly, such as a line or a cost."""
    digits = np.format_float_positional(abs(number), 7, fractional=False, trim="-")
    whole, point, fraction = digits.partition(".")
    sign = "−" if number < 0 else ""
    return with_unit(f"{sign}{int(whole):,}{point}{fraction}", unit)


def capital(text: str) -> str:
    """The text with a capital first letter, and the rest as it was."""
    return text[:1].upper() + text[1:]


def _level(T: Functional, names: Names) -> Measure:
    """A target in the outcome's own unit."""
    outcome, subjects = names.outcome, names.subjects
    if isinstance(T, measures.Quantile) and T.level == 0.5:
        meaning = f"The median is the middle value: half of the {subjects} are above it."
        return Measure(f"median {outcome}", "Median", meaning, unit=names.unit)
    if isinstance(T, measures.Quantile):
        share = f"{100 * T.level:g}%"
        name = f"level of {outcome} that {share} of {subjects} do not exceed"
        return Measure(name, f"Level that {share} do not exceed", unit=names.unit)
    if isinstance(T, measures.TrimmedMean):
        meaning = f"It leaves out the lowest {100 * T.lower:g}% and the highest {100 * T.upper:g}%."
        name = f"average {outcome} without the extremes"
        return Measure(name, "Average without extremes", meaning, unit=names.unit)
    name = f"equality-adjusted average {outcome}"
    return Measure(name, "Equality-adjusted average", _LOW_COUNTS_MORE, unit=names.unit)


def _poverty(T: Functional, names: Names, line: float | None, side: str) -> Measure:
    """An index of those on one ``side`` of the line. Without a line, that is half the mean."""
    level = "half the average" if line is None else amount(line, names.unit)
    where = f"at or {side} {level}"
    if isinstance(T, functionals.NegativeHeadcount):
        name = f"share of {names.subjects} with {names.outcome} {where}"
        return Measure(name, f"Share {where}", sign=-1, unit="%", factor=100)

    meaning = (
        f"It counts the {names.subjects} {side} the line by how far {side} it they are: 0% means "
        "nobody, and 100% means everybody at the extreme."
    )
    is_plain_gap = isinstance(T, measures.NegativeFoster) and T.alpha == 1
    kind = "poverty gap" if is_plain_gap else "poverty score"
    name = f"{kind} for {names.outcome} {side} {level}"
    return Measure(name, capital(kind), meaning, sign=-1, unit="%", factor=100)


def _inequality(T: Functional, names: Names) -> Measure:
    index = T.name.removeprefix("negative ").partition(" (")[0]
    meaning = f"It is 0 if all {names.subjects} fare alike, however badly."
    unit = "" if T.unit_free else names.unit
    return Measure(f"inequality of {names.outcome} ({index})", "Inequality", meaning, -1, unit)


def _is_currency(unit: str) -> bool:
    """Whether a unit ends in a sign such as $ or €, which stands before the number."""
    return unit != "" and unicodedata.category(unit[-1]) == "Sc"
