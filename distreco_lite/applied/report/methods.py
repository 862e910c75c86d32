"""The end of the report, for specialists: methods, terms of art and settings."""

from collections.abc import Mapping, Sequence

from ..._version import __version__
from ..experiment import Experiment
from ..limits import Limited
from ..reading.matching import listed
from ..tailoring.result import Tailoring
from ..wording.answer import Telling, joined
from ..wording.limits import about_the_limits
from ..wording.measure import capital
from .blocks import Block, Cell, Section, Subheading, Table, Text

_ASSUMPTIONS = (
    "Every statement assumes that treatments were assigned at random, that the design is as "
    "stated, that nobody's outcome depends on the treatment of those outside their cluster, and "
    "that the roll-out population resembles the sample. None allows for a target that was chosen "
    "after seeing the data, or for a trial that was stopped because its result looked good."
)
_TERMS = {
    "Aim": "The target: a number that sums up the distribution of outcomes. The equality-adjusted "
    "average is Gini welfare: the expected outcome of the worse off of two subjects, picked at "
    "random. A share beyond a line is a headcount ratio. An index that should be small is "
    "maximized as its negative, and the technical summary shows it so.",
    "Option, choice, plan": "An option is a treatment. A choice or plan is a candidate: the shares "
    "of the population that get each treatment.",
    "Likely range": "An approximate confidence interval. The recommendation's allows for its "
    "having been chosen. Those of the other treatments hold for all of them at once.",
    "Could be better": "The candidate is in the confidence set for the best. Its tests are "
    "one-sided and compare candidates directly, so they need not agree with the ranges' overlap.",
    "Probably by no more than": "An upper confidence limit on the regret, which is the amount by "
    "which the recommendation falls short of the best candidate. It is raised, if need be, to "
    "the loss that the interval for the gain allows.",
    "Confident, fairly sure, not sure": "A convention of this report. Confident: no rival is left, "
    "there is no caution, and the lead survives the worst case for the missing outcomes. Fairly "
    "sure: there is a caution, the gain's interval holds 0, or the lead survives only trimming, or "
    "has no bounds while losses are even and at most a fifth. Not sure: anything less, or half of "
    "some treatment's outcomes are missing, or half of all subjects are left out. The headline "
    "then says “best guess”.",
    "Practically tied": "Within 1% of the better value, and a quarter of a typical standard error.",
    "Aims that disagree": "Beyond chance if their confidence sets for the best share no candidate.",
    "Groups that differ noticeably": "By over a quarter of a standard deviation in a covariate.",
}


def methods(
    data: Experiment,
    telling: Telling,
    notes: Sequence[str],
    rule: Tailoring | None,
    settings: Mapping[str, object],
) -> Section:
    """The section, with the recommendation's ``notes``, any tailored rule, and more settings."""
    terms = [[Cell(term), Cell(meaning)] for term, meaning in _TERMS.items()]
    blocks: list[Block] = [
        Subheading("A paragraph for a paper"),
        Text(_for_a_paper(data, telling)),
        Subheading("Assumptions"),
        Text([_ASSUMPTIONS]),
        Subheading("Technical summary"),
        *(Text([note]) for note in notes),
    ]
    if rule is not None:
        own_notes = [note for note in rule.notes if note not in notes]
        blocks += [Subheading("Tailoring"), Text(own_notes)]
    if data.rows.notices:
        blocks += [Subheading("Reading the data"), Text([capital(n) for n in data.rows.notices])]
    blocks += [
        Subheading("Terms"),
        Table([Cell("In this report"), Cell("In statistics")], terms, is_prose=True),
        Subheading("Settings"),
        _settings(data, telling, settings),
    ]
    return Section("Methods, for specialists", blocks)


def _for_a_paper(data: Experiment, telling: Telling) -> list[str]:
    findings, measure, names = telling.findings, telling.measure, telling.names
    design, statements = findings.design, findings.statements
    level, best = telling.confidence, measure.best
    target = findings.question.T.name.removeprefix("negative ")
    sentences = [
        f"We compared {len(data.labels):,} treatments on {design.size:,} {names.subjects}, and "
        f"chose the feasible mixture of treatments with the {best} empirical {target} of "
        f"{names.outcome}, following Kock, Preinerstorfer and Veliyev (2023, Journal of "
        "Econometrics, “Treatment recommendation with distributional targets”).",
        *about_the_limits(telling),
        *_about_the_weights(data),
    ]
    result = f"The choice was {telling.plan(findings.choice.weights)}, with an estimate of "
    result += measure.value(findings.choice.value)
    if statements is None:
        return [*sentences, f"{result}.", "Its sampling error could not be estimated."]

    clustered = "" if telling.n_clusters is None else f", clustered by {data.columns.cluster}"
    sentences += [
        f"Standard errors come from the target's influence function{clustered}. Confidence "
        "statements are approximate, allow for the selection of the best candidate, and are not "
        "part of that paper.",
        f"{result} ({level} confidence interval {measure.span(statements.interval)}).",
    ]
    control = findings.question.control
    if control is not None and not telling.keeps_the_control:
        assert findings.gain is not None and statements.gain_interval is not None
        sentences.append(
            f"This is {measure.change(findings.gain)} than under {telling.treatments[control]} "
            f"({measure.changes(statements.gain_interval)})."
        )
    sentences.append(
        f"The {level} confidence set for the best candidate holds {len(statements.contenders):,} "
        f"of {len(findings.choice.candidates):,}, and the upper confidence limit on the regret is "
        f"{measure.gap(statements.regret_limit)}."
    )
    if any(statements.doubts):
        sentences.append("Diagnostics suggest that the normal approximation may be poor here.")
    return [*sentences, *_about_the_losses(telling), f"We used distreco_lite {__version__}."]


def _about_the_weights(data: Experiment) -> list[str]:
    sentences = []
    if data.columns.weights is not None:
        sentences.append(f"We applied the sampling weights {data.columns.weights}.")
    if "strata" in data.roster.roles:
        strata = joined([str(name) for name in listed(data.columns.strata)])
        sentences.append(f"Each group was reweighted to the sample's mix of strata ({strata}).")
    if data.design.is_adjusted:
        covariates = joined(list(dict.fromkeys(data.design.population.covariates.names)))
        sentences.append(f"Each group was calibrated to the sample's means of {covariates}.")
    return sentences


def _about_the_losses(telling: Telling) -> list[str]:
    attrition = telling.findings.attrition
    if attrition is None:
        return []
    sentences = [
        f"Outcomes were missing for {attrition.lost.sum():,} of {attrition.assigned.sum():,} "
        "subjects, and were treated as missing at random."
    ]
    if attrition.worst_case and attrition.trimmed:
        worst, trimmed = (
            "holds" if bounds.regret == 0 else "need not hold"
            for bounds in (attrition.worst_case, attrition.trimmed)
        )
        sentences.append(
            f"Ignoring sampling error, the choice {worst} under the worst-case bounds of Horowitz "
            f"and Manski, and {trimmed} under Lee's trimming bounds."
        )
    return sentences


def _settings(data: Experiment, telling: Telling, own: Mapping[str, object]) -> Table:
    question = telling.findings.question
    limits = vars(question.feasible.limits) if isinstance(question.feasible, Limited) else {}
    lipschitz = question.T.lipschitz if data.simple else None  # only the guarantee uses it
    control = None if question.control is None else data.labels[question.control]
    settings = {
        "data": data.rows.origin,
        **vars(data.columns),
        **data.options,
        "target": question.T.name,
        "support": question.T.support,
        "Lipschitz constant, taken on trust": lipschitz,
        **limits,
        "control": control,
        "confidence": question.confidence,
        **own,
        "made by": f"distreco_lite {__version__}",
    }
    rows = [[Cell(name), Cell(str(value))] for name, value in settings.items() if value is not None]
    return Table([Cell("Setting"), Cell("Value")], rows, is_prose=True)
