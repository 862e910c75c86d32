"""The missing outcomes: how many there are, and what they could change."""

from ..inference.attrition import Attrition, Bounds
from ..wording import sureness
from ..wording.answer import Telling
from ..wording.measure import capital
from .blocks import Block, Cell, Section, Table, Text


def losses(telling: Telling) -> Section:
    """The section."""
    heading = "Whose outcome is missing?"
    attrition, subjects = telling.findings.attrition, telling.names.subjects
    left_out = sureness.about_the_left_out(telling)
    if attrition is None:
        lead = "Everybody in the comparison has an outcome."
        sentence = f"The report cannot tell whether some {subjects} were left out of the data file."
        return Section(heading, [Text([*left_out, sentence], lead)])

    sentences = [
        sureness.missing_shares(telling, attrition),
        f"The results above take these {subjects} to be like the rest.",
        *left_out,
    ]
    blocks: list[Block] = [Text(sentences, _conclusion(attrition)), _counts(telling, attrition)]
    if attrition.worst_case and attrition.trimmed:
        blocks.append(_checks(telling, attrition, attrition.worst_case, attrition.trimmed))
    return Section(heading, blocks)


def _conclusion(attrition: Attrition) -> str:
    if attrition.worst_case is None or attrition.trimmed is None:
        return "For this aim, nothing limits what the missing outcomes could change."
    if attrition.worst_case.regret == 0:
        return "The missing outcomes could not change which choice leads in this trial."
    return "The missing outcomes could change which choice leads."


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
    subjects = telling.names.subjects
    anything = Cell(
        f"The missing {subjects} did as well or as badly as can be",
        f"anything {sureness.possible_outcomes(attrition)}",
    )
    stayers = Cell(
        f"Only {subjects} who would have an outcome under any option are compared",
        f"assuming that {sureness.TRIMMING_ASSUMES}",
    )
    headings = [Cell("Suppose that"), Cell("The recommendation stays ahead")]
    rows = [[anything, _fate(telling, worst_case)], [stayers, _fate(telling, trimmed)]]

    control = telling.findings.question.control
    if control is not None and not telling.keeps_the_control:
        difference = f"Its difference from {telling.treatments[control]}"
        headings.append(Cell(difference))
        for row, bounds in zip(rows, (worst_case, trimmed), strict=True):
            assert bounds.gain is not None
            row.append(Cell(telling.measure.changes(bounds.gain), "before allowing for chance"))
    caption = sureness.about_chance_in_the_bounds(telling.findings, worst_case, trimmed)
    return Table(headings, rows, caption, is_prose=True)


def _fate(telling: Telling, bounds: Bounds) -> Cell:
    if bounds.regret > 0:
        lead = telling.measure.gap(bounds.regret)
        return Cell("Not for certain", f"another choice could be better by up to {lead}")
    if sureness.has_rivals(telling.findings):
        return Cell("In this sample", "but its lead could be chance")
    return Cell("Yes, in this sample")
