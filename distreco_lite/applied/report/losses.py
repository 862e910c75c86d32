"""The missing outcomes: how many there are, and what they could change."""

from ..inference.attrition import Attrition, Bounds
from ..wording import sureness
from ..wording.answer import Telling
from ..wording.measure import amount, capital
from .blocks import Block, Cell, Section, Table, Text


def losses(telling: Telling) -> Section:
    """The section."""
    heading = "Whose outcome is missing?"
    attrition, subjects = telling.findings.attrition, telling.names.subjects
    left_out = sureness.about_the_left_out(telling)
    if attrition is None:
        sentence = f"Any {subjects} who dropped out and have no row in the data cannot be counted."
        return Section(
            heading, [Text([*left_out, sentence], lead="Nobody's, in the groups compared.")]
        )

    sentences = [
        sureness.missing_shares(telling, attrition),
        f"The results above take these {subjects} to be like the rest.",
        *left_out,
    ]
    blocks: list[Block] = [Text(sentences), _counts(telling, attrition)]
    if attrition.worst_case is None or attrition.trimmed is None:
        blocks.append(Text(sureness.missing_bounds(telling, attrition)))
    else:
        blocks.append(_checks(telling, attrition, attrition.worst_case, attrition.trimmed))
    return Section(heading, blocks)


def _counts(telling: Telling, attrition: Attrition) -> Table:
    headings = ["Option", f"{capital(telling.names.subjects)} assigned", "Missing", "Share missing"]
    rows = []
    for label, assigned, lost in zip(
        telling.row_labels, attrition.assigned, attrition.lost, strict=True
    ):
        texts = [label, f"{assigned:,}", f"{lost:,}", f"{lost / assigned:.1%}"]
        rows.append([Cell(text) for text in texts])
    return Table([Cell(text) for text in headings], rows)


def _checks(telling: Telling, attrition: Attrition, worst_case: Bounds, trimmed: Bounds) -> Table:
    low, high = attrition.ends
    anything = f"The missing outcomes could be anything from {amount(low)} to {amount(high)}"
    assumptions = {
        Cell(anything, "" if attrition.ends_are_known else "the range that was seen"): worst_case,
        Cell(
            "An option only ever makes an outcome more likely to be recorded, or only ever less",
            f"this speaks only of {telling.names.subjects} who would be recorded under any option",
        ): trimmed,
    }
    headings = [Cell("Suppose that"), Cell("The recommendation stays ahead")]
    control = telling.findings.question.control
    shows_gain = control is not None and not telling.keeps_the_control
    if control is not None and shows_gain:
        headings.append(Cell(f"Its difference from {telling.treatments[control]}"))

    rows = []
    for assumption, bounds in assumptions.items():
        if bounds.regret == 0:
            fate = Cell("Yes, in this sample")
        else:
            lead = telling.measure.gap(bounds.regret)
            fate = Cell("Not for certain", f"another choice could be better by up to {lead}")
        row = [assumption, fate]
        if shows_gain and bounds.gain:
            row.append(Cell(telling.measure.changes(bounds.gain)))
        rows.append(row)
    caption = sureness.missing_bounds(telling, attrition)[-1]
    return Table(headings, rows, caption, is_prose=True)
