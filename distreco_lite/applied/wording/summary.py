"""What a recommendation prints: a few lines in the report's words, and a table."""

import re
from collections.abc import Sequence

import pandas as pd

from . import answer, sureness
from .answer import Telling, percent
from .measure import capital
from .notes import is_grid

#: The reader's notices that the missing outcomes and the design's description repeat.
_SAID_ANYWAY = re.compile(r"[\d,]+ of [\d,]+ (rows had no (outcome|cluster|stratum)|outcomes were)")


def summary(telling: Telling, description: str, notices: Sequence[str]) -> list[str]:
    """The paragraphs, given the design's ``description`` and the ``notices`` from reading."""
    findings = telling.findings
    paragraphs = [
        [f"Recommended: {answer.what_to_roll_out(telling)}.", *answer.how_to_mix(telling)],
        answer.expected(telling),
        [
            sureness.verdict(telling),
            *sureness.reasons(telling),
            *sureness.about_the_left_out(telling),
        ],
        sureness.plain_cautions(telling),
    ]
    if findings.attrition:
        shares = sureness.missing_shares(telling, findings.attrition)
        paragraphs.append([shares, *sureness.missing_bounds(telling, findings.attrition)])

    design = [description, *other_notices(notices)]
    if is_grid(findings):
        design.append("The mixtures that were compared are those on a grid.")
    if findings.statements:
        design.append(f"Ranges and limits are approximate, at {telling.confidence} confidence.")
    design.append("Figures are rounded.")
    return [" ".join(sentences) for sentences in [*paragraphs, design] if sentences]


def other_notices(notices: Sequence[str]) -> list[str]:
    """The notices from reading a file that nothing else repeats, as sentences."""
    return [capital(text) for text in notices if not _SAID_ANYWAY.match(text)]


def printed_table(telling: Telling, table: pd.DataFrame) -> pd.DataFrame:
    """A recommendation's ``table`` as text, with the target in the reader's sign and unit."""
    findings, measure = telling.findings, telling.measure
    text = {"treatment": list(table.index), "subjects": [f"{n:,}" for n in table["subjects"]]}
    if "clusters" in table:
        text["clusters"] = [f"{n:,}" for n in table["clusters"]]
    if "missing" in table:
        text["missing"] = [percent(share) for share in table["missing"]]
    if telling.mean_measure:
        cells = [telling.mean_measure.cell(mean) for mean in telling.means]
        text[telling.mean_measure.heading.lower()] = cells
    # A custom target may be called anything, so its column gets a name that cannot clash.
    text["target" if telling.mean_measure else measure.heading.lower()] = [
        measure.cell(value) for value in findings.own_values
    ]
    if findings.statements:
        # A treatment that is recommended for everybody keeps the range that the text gave it.
        intervals = findings.statements.own_intervals.copy()
        intervals[findings.choice.weights == 1] = findings.statements.interval
        text["likely range"] = [measure.span(ends) for ends in intervals]
    text["roll-out"] = [percent(share) for share in table["weight"]]
    return pd.DataFrame(text)
