"""The printed recommendation is short, but leaves out nothing that could mislead."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import distreco_lite as dr

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
BELL = stats.norm.ppf((np.arange(200) + 0.5) / 200)


def printed(*arguments, **options):
    return " ".join(repr(dr.recommend(*arguments, bootstrap=0, **options)).split())


def test_a_clear_result_takes_a_few_plain_lines():
    data = dr.Experiment({"Control": 40 + BELL, "Cash": 41 + BELL}, outcome_name="pay", unit="£")
    result = dr.recommend(data, dr.NegativeHeadcount(line=40), control="Control")
    paragraphs, table = repr(result).split("\n\n")
    assert paragraphs.startswith("Recommended: Cash for everybody.") and paragraphs.count("\n") < 9
    assert "pay at or below £40 to be 16.0%" in " ".join(paragraphs.split())
    assert "50.0%" in table and result.value == pytest.approx(-0.16)


def test_it_says_what_was_lost_and_how_the_clusters_were_read():
    frame = pd.DataFrame({"arm": ["A", "B"] * 200, "score": np.repeat(BELL, 2) + [0, 9] * 200})
    frame["village"] = np.arange(400) % 8
    frame["district"] = np.arange(400) // 8 % 2 * 1.0
    frame.loc[frame.index % 5 < 3, "score"] = np.nan
    frame.loc[3, "district"] = np.nan
    frame.loc[4, "arm"] = None
    options = {"cluster": "village", "strata": "district", "drop_unassigned": True}
    data = dr.Experiment(frame, incomplete="drop", ids_restart=True, **options)
    text = printed(data, "mean", control="A")
    for words in (
        "Not sure that this is the best",
        "missing for 240 of 398 people",
        "no more uneven than chance",
        "could be anything from",
        "who would have an outcome under any option",
        "in 16 independent clusters",
        "counts as another cluster",
        "blank cluster or stratum are left out (1)",
        "1 of 400 rows had no treatment",
    ):
        assert words in text
    assert "nothing limits what the missing" in printed(data, "kolm")


def test_it_repeats_each_caution():
    assert "very few people" in printed({"A": [1, 2, 3], "B": [7, 8, 9]}, "mean")
    assert "cannot be measured" in printed({"A": [1], "B": [7, 8, 9]}, "mean")


def test_a_lone_contender_whose_gain_may_be_nothing_is_called_borderline():
    result = dr.recommend({"A": BELL, "B": 0.18 + BELL}, "mean", control="A", bootstrap=0)
    assert len(result.contenders) == 1 and result.gain_interval[0] < 0
    assert "That is borderline" in " ".join(result.notes) and "Fairly sure" in repr(result)


def test_a_result_that_was_built_by_hand_still_prints():
    made = dr.recommend({"A": BELL, "B": BELL}, "mean", bootstrap=0)
    own = dr.Recommendation(made.weights, 0.0, made.table, made.ties, None, None, ["My note."])
    assert repr(own).startswith("My note.") and "own value" in own._repr_html_()
