"""Every treatment's result, as a figure and a table."""

from dataclasses import dataclass

import numpy as np

from ...checks import Array
from ..roster import count_distinct
from ..targets import Interval
from ..wording.answer import Telling, percent
from ..wording.measure import capital
from .aims import Aim
from .blocks import Block, Cell, Chart, Dot, Section, Table
from .spread import spread


@dataclass(frozen=True, eq=False)
class Row:
    """A treatment for everybody, or the recommended mixture. Values are those of the target."""

    label: str
    weights: Array
    role: str
    value: float
    ends: Interval | None
    gain_ends: Interval | None


def results(telling: Telling, aims: list[Aim], line: float | None) -> Section:
    """The section. The poverty rate among the ``aims`` gets a column too."""
    rows = _rows(telling)
    blocks: list[Block] = [
        _chart(telling, rows),
        _table(telling, rows, aims),
        *spread(telling, line),
    ]
    return Section("How the options compare", blocks)


def _rows(telling: Telling) -> list[Row]:
    """The recommendation, with the first screen's ranges, and then the rest from the best down."""
    findings = telling.findings
    choice, statements, labels = findings.choice, findings.statements, findings.design.labels
    is_single = choice.weights.max() == 1
    rows = [
        Row(
            label=telling.row_labels[choice.weights.argmax()]
            if is_single
            else "The recommended plan",
            weights=choice.weights,
            role="chosen",
            value=choice.value,
            ends=statements.interval if statements else None,
            gain_ends=statements.gain_interval if statements else None,
        )
    ]
    for i in np.argsort(-findings.own_values, kind="stable"):
        if choice.weights[i] == 1:
            continue
        ends = gain_ends = None
        if statements:
            ends = tuple(statements.own_intervals[i])
        if statements and statements.own_gain_intervals is not None:
            gain_ends = tuple(statements.own_gain_intervals[i])
        could_be_used = statements is None or statements.contenders[:, i].any()
        role = "open" if could_be_used else "out"
        alone = np.eye(len(labels))[i]
        rows.append(
            Row(telling.row_labels[i], alone, role, findings.own_values[i], ends, gain_ends)
        )
    return rows


def _standing(telling: Telling, row: Row) -> str:
    """What the trial says of a row, in a few words."""
    findings = telling.findings
    if row.role == "chosen":
        return "recommended"
    i = row.weights.argmax()
    if findings.choice.weights[i] > 0:
        return f"{percent(findings.choice.weights[i])} of the recommended plan"
    if not findings.choice.candidates[:, i].any():
        return "not allowed by the limits"
    if findings.statements is None:
        return ""
    if (findings.choice.candidates.max(axis=1) < 1).any():  # some candidates are mixtures
        return "not in the best plans" if row.role == "out" else "could be in the best plan"
    if row.role == "open":
        return "could be the best"
    has_other_doubts = findings.attrition or any(findings.statements.doubts)
    return "looks clearly worse" if has_other_doubts else "is clearly worse"


def _chart(telling: Telling, rows: list[Row]) -> Chart:
    """Differences from the control, which are often surer than the values. Without one, values."""
    findings, measure = telling.findings, telling.measure
    control = findings.question.control
    base = 0.0 if control is None else findings.own_values[control]
    dots = []
    for row in rows:
        if control is None:
            text, ends = measure.cell(row.value), row.ends
        else:
            text, ends = measure.signed(row.value - base), row.gain_ends
        dots.append(
            Dot(
                label=Cell(row.label, _standing(telling, row)),
                value=float(measure.shown(row.value - base)),
                text=text,
                role=row.role,
                ends=None if ends is None else tuple(np.sort(measure.shown(np.array(ends)))),
            )
        )

    better = "Further right is better." if measure.sign > 0 else "Further left is better."
    caption = f"Each dot shows the result if everybody got that option. {better}"
    if findings.statements:
        caption += " The line through it is the likely range."
    if control is None:
        return Chart(dots, measure.titled(measure.name), caption, measure.symbol)
    axis = f"Difference from {telling.treatments[control]} in the {measure.name}"
    if measure.gap_unit:
        axis += f" ({measure.gap_unit})"
    return Chart(dots, axis, caption, reference=0)


def _table(telling: Telling, rows: list[Row], aims: list[Aim]) -> Table:
    findings, measure, names = telling.findings, telling.measure, telling.names
    with_range = "likely range" if findings.statements else ""
    columns = [
        (Cell("Option"), [Cell(row.label) for row in rows]),
        _sizes(telling, rows),
        (
            Cell(measure.titled(measure.heading), with_range),
            [Cell(measure.cell(r.value), measure.span(r.ends) if r.ends else "") for r in rows],
        ),
    ]
    if findings.question.control is not None:
        columns.append(_differences(telling, rows, findings.question.control, with_range))
    average = telling.mean_measure
    if average:
        means = [Cell(average.cell(float(row.weights @ telling.means))) for row in rows]
        columns.append((Cell(average.titled(average.heading)), means))
    for aim in aims:
        if aim.name == "headcount" and aim.telling is not telling:
            poverty, rates = aim.telling.measure, aim.telling.findings.own_values
            cells = [Cell(poverty.cell(float(row.weights @ rates))) for row in rows]
            columns.append((Cell(poverty.heading), cells))

    caption = f"The recommendation is in the first row. The outcome is {names.outcome}."
    if findings.design.is_adjusted or findings.design.subjects.roles & {"strata", "weights"}:
        caption += (
            " The groups are weighted to be alike, so a plain average of the file may differ."
        )
    headings, cells_by_column = zip(*columns, strict=True)
    return Table(headings, list(zip(*cells_by_column, strict=True)), caption, marked=0)


def _sizes(telling: Telling, rows: list[Row]) -> tuple[Cell, list[Cell]]:
    """How many subjects and clusters had each treatment."""
    subjects, names = telling.findings.design.subjects, telling.names
    n_subjects = np.bincount(subjects.treatment)
    n_clusters = count_distinct(subjects.cluster, subjects.treatment, len(n_subjects))
    cells = []
    for row in rows:
        i = row.weights.argmax()
        within = "" if telling.n_clusters is None else f"in {n_clusters[i]:,} {names.clusters}"
        cells.append(Cell(f"{n_subjects[i]:,}", within) if row.weights[i] == 1 else Cell(""))
    return Cell(capital(names.subjects)), cells


def _differences(
    telling: Telling, rows: list[Row], control: int, note: str
) -> tuple[Cell, list[Cell]]:
    measure = telling.measure
    base = telling.findings.own_values[control]
    cells = []
    for row in rows:
        if row.weights[control] == 1:
            cells.append(Cell("–"))
            continue
        span = ""
        if row.gain_ends:
            first, last = sorted(row.gain_ends, key=lambda end: measure.sign * end)
            span = f"{measure.signed(first)} to {measure.signed(last)}"
        cells.append(Cell(measure.signed(row.value - base), span))
    points = " (points)" if measure.unit == "%" else ""
    return Cell(f"Difference from {telling.treatments[control]}{points}", note), cells
