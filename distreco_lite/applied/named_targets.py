"""The targets by name, and what each becomes when lower outcomes are better."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any

from .. import functionals, measures
from ..checks import Array, number, positive, require
from ..functionals import Functional, Support, checked_support
from .reading.errors import suggestion
from .targets import Minimized, Mirrored

TARGETS: dict[str, Callable[..., Functional]] = {
    "mean": functionals.Mean,
    "gini_welfare": functionals.GiniWelfare,
    "quantile": measures.Quantile,
    "trimmed_mean": measures.TrimmedMean,
    "headcount": functionals.NegativeHeadcount,
    "foster": measures.NegativeFoster,
    "sen": measures.NegativeSen,
    "kolm": measures.NegativeKolm,
    "gini": measures.NegativeGini,
    "schutz": measures.NegativeSchutz,
    "atkinson": measures.NegativeAtkinson,
    "entropy": measures.NegativeGeneralizedEntropy,
}
#: The targets that take a poverty line.
WITH_A_LINE = ("headcount", "foster", "sen")
_LEVELS = ("mean", "gini_welfare", "quantile", "trimmed_mean")  # high is good, unless turned


def named_target(
    name: str, options: Mapping[str, Any], lower_is_better: bool, outcomes: Array
) -> Functional:
    """The target to maximize on these outcomes. ``Experiment.target`` explains the arguments."""
    options = dict(options)
    support = _checked_support(options.pop("support", None), outcomes)
    lipschitz = options.pop("lipschitz", None)
    check_target(name, options, lower_is_better)

    T = _make(name, options, support)
    if lower_is_better and name in _LEVELS:
        T = Minimized(T)
    elif lower_is_better and name == "kolm":
        mirrored_support = None if support is None else (-support[1], -support[0])
        T = Mirrored(_make(name, options, mirrored_support), 0, f"{T.name} of minus the outcome")
    elif lower_is_better and name in WITH_A_LINE:
        T = _above_the_line(name, options, support, float(outcomes.max()))
    # What is left measures inequality alone, which is the same whichever way is better.

    if lipschitz is not None:
        T.lipschitz = positive("lipschitz", lipschitz)
    return T


def check_target(name: str, options: Mapping[str, object], lower_is_better: bool) -> None:
    """Refuse an unknown name, an option that the target does not take, and a missing line."""
    require(
        isinstance(name, str) and name in TARGETS,
        f"There is no target '{name}'. {suggestion(str(name), TARGETS)}",
    )
    allowed = [key for key in inspect.signature(TARGETS[name]).parameters if key != "support"]
    for key in options:
        require(
            key in allowed, f"The target {name} has no option '{key}'. {suggestion(key, allowed)}"
        )
    needs_a_line = name in ("foster", "sen") or (name == "headcount" and lower_is_better)
    if needs_a_line:
        require(options.get("line") is not None, f"The target {name} needs a fixed line=.")


def _make(name: str, options: Mapping[str, object], support: Support) -> Functional:
    make = TARGETS[name]
    if "support" in inspect.signature(make).parameters:
        return make(**options, support=support)
    T = make(**options)
    T.support = support  # it still says how low or high a missing outcome could be
    return T


def _above_the_line(
    name: str, options: Mapping[str, object], support: Support, highest_seen: float
) -> Functional:
    """A poverty index of the outcomes at or above the line, whose gaps are (X - z) / (b - z)."""
    line = number("line", options["line"])
    top = highest_seen if support is None else support[1]
    has_gaps = name != "headcount"
    if has_gaps:
        require(line < top, f"The line must be below the highest outcome, {top:g}.")
    origin = top if has_gaps else 0.0

    index = _make(name, {**options, "line": origin - line}, None)
    T = Mirrored(index, origin, f"{_make(name, options, None).name} at or above {line:g}")
    T.support = support
    if has_gaps and support is None:
        T.name += f", with gaps scaled by the highest outcome, {top:g}"
        T.lipschitz = None  # the constant needs a bound that was fixed in advance
    return T


def _checked_support(given: Support, outcomes: Array) -> Support:
    if given is None:
        return None
    a, b = checked_support(given)
    lowest, highest = outcomes.min(), outcomes.max()
    require(
        a <= lowest and highest <= b,
        f"The outcome runs from {lowest:z,.7g} to {highest:z,.7g}. Widen the support, or correct "
        "the data.",
    )
    return a, b
