"""Designs, standard errors and confidence statements, against formulas written out by hand."""

import coverage_study
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import distreco_lite as dr
from distreco_lite.applied.inference import statements

MEAN = dr.Mean(None)


def analyse(frame, T=MEAN, bootstrap=0, control=None, **design):
    return dr.recommend(dr.Experiment(frame, **design), T, bootstrap=bootstrap, control=control)


def errors(result):
    return result.table["standard error"].to_numpy()


def villages(count=24, size=8):
    """Villages of one treatment each, in strata of six, with sampling weights."""
    rng = np.random.default_rng(0)
    village = np.repeat(np.arange(count), size)
    score = rng.normal(size=count)[village] + rng.normal(size=len(village))
    columns = {"arm": village % 2, "score": score, "village": village, "region": village // 6}
    return pd.DataFrame(columns).assign(w=rng.uniform(1, 3, len(village)))


def standard(n):
    """Symmetric outcomes whose mean is 0, with a standard error of 1."""
    y = stats.norm.ppf((np.arange(n) + 0.5) / n)
    return y / stats.sem(y)


def test_three_villages_a_treatment():
    shares = [0.2, 0.3, 0.7, 0.25, 0.65, 0.75]
    rows = [(v // 3, v, k < 20 * p) for v, p in enumerate(shares) for k in range(20)]
    result = analyse(pd.DataFrame(rows, columns=["arm", "v", "score"]), dr.Mean(), cluster="v")
    assert result.table["own value"].tolist() == pytest.approx([0.4, 0.55])
    assert errors(result) == pytest.approx([stats.sem(shares[:3]), stats.sem(shares[3:])])
    assert len(result.contenders) == 2 and result.table["clusters"].tolist() == [3, 3]
    assert "too few" in result.cautions[0] and "6 independent clusters" in repr(result)
    assert result.regret_bound is None and "Guaranteed" not in " ".join(result.notes)


def test_weighted_clusters_have_the_sandwich_error():
    frame = villages().sample(frac=0.7, random_state=0)
    expected = []
    for _, rows in frame.groupby("arm"):
        residuals = rows.w * (rows.score - np.average(rows.score, weights=rows.w)) / rows.w.sum()
        expected.append(np.sqrt(12 / 11 * (residuals.groupby(rows.village).sum() ** 2).sum()))
    result = analyse(frame, cluster="village", weights="w")
    assert errors(result) == pytest.approx(expected) and not result.cautions


def test_strata_undo_simpsons_paradox():
    blocks = [("n", "New", 90, 0.3), ("n", "Old", 10, 0.2), ("s", "New", 10, 0.8)]
    blocks.append(("s", "Old", 90, 0.7))
    rows = [(s, arm, k < round(n * p)) for s, arm, n, p in blocks for k in range(n)]
    frame = pd.DataFrame(rows, columns=["s", "arm", "score"])
    assert analyse(frame).weights.tolist() == [0, 1]
    result = analyse(frame, dr.Mean(), bootstrap=100, strata="s")
    assert result.table["own value"].tolist() == pytest.approx([0.55, 0.45])
    assert errors(result)[0] == pytest.approx(np.sqrt(0.21 / 89 + 0.16 / 9) / 2)
    assert 0.7 < result.agreement < 0.95 and result.regret_bound is None


def test_a_stratums_uncertain_share_widens_values_but_not_gains():
    frame = villages()
    level = analyse(frame, control=0, cluster="village", strata="region", weights="w")
    frame["score"] += 50 * frame["region"]
    steep = analyse(frame, control=0, cluster="village", strata="region", weights="w")
    assert (errors(steep) > 2 * errors(level)).all()
    assert steep.gain == pytest.approx(level.gain) and steep.gain > 0
    assert np.ptp(steep.gain_interval) == pytest.approx(np.ptp(level.gain_interval), rel=0.15)


@pytest.mark.parametrize("design", [{"strata": "pair"}, {"cluster": "pair"}])
def test_pairs_give_the_paired_t_interval(design):
    level = 5 * standard(12)
    gains = 1 + np.roll(standard(12), 5)
    scores = np.r_[level - gains / 2, level + gains / 2]
    frame = pd.DataFrame({"arm": np.repeat([0, 1], 12), "score": scores, "pair": [*range(12)] * 2})
    result = analyse(frame, control=0, **design)
    half = stats.t.ppf(0.975, 11)
    assert result.gain_interval == pytest.approx((1 - half, 1 + half), abs=0.1)


def test_ids_may_restart_in_each_stratum():
    frame = villages()
    distinct = analyse(frame, cluster="village", strata="region")
    frame["village"] %= 6
    reused = analyse(frame, cluster="village", strata="region", ids_restart=True)
    assert reused.interval == pytest.approx(distinct.interval)
    assert "recurs" in " ".join(reused.notes) and "recurs" not in " ".join(distinct.notes)
    merged = dr.Experiment(frame, cluster="village", strata="region")
    assert "6 independent clusters" in merged.description and "ids_restart" in merged.description
    with pytest.raises(ValueError, match="only one cluster.*ids_restart=True"):
        dr.Experiment(frame.assign(village=frame.arm), cluster="village", strata="region")


def test_a_cluster_that_spans_strata_stays_one_cluster():
    # With two subjects of each grade in every village, the strata change no weight and no total.
    frame = villages().assign(grade=lambda rows: rows.index % 4)
    frame["score"] += 3 * frame["grade"]
    plain = analyse(frame, control=0, cluster="village")
    graded = analyse(frame, control=0, cluster="village", strata="grade")
    assert graded.table["clusters"].tolist() == [12, 12]
    assert errors(graded) == pytest.approx(errors(plain))
    assert graded.gain_interval == pytest.approx(plain.gain_interval, abs=0.01)


def test_spanning_clusters_have_the_error_of_poststratification():
    rng = np.random.default_rng(1)
    frame = villages(count=60).assign(
        old=lambda rows: rng.random(60)[rows.village] < rng.random(480)
    )
    frame["score"] += 4 * frame["old"]
    result = analyse(frame, cluster="village", strata="old")

    def estimate(rows):
        means = rows[rows.arm == 1].groupby("old")["score"].mean()
        return means @ rows["old"].value_counts(normalize=True)

    left_out = [estimate(frame[frame.village != village]) for village in range(60)]
    assert errors(result)[1] == pytest.approx(np.sqrt(59) * np.std(left_out), rel=0.04)


def test_pairs_within_villages_keep_the_villages():
    frame = villages().assign(pair=lambda rows: rows.index // 2, arm=lambda rows: rows.index % 2)
    frame["score"] += frame["arm"] * (1 + frame["village"] % 3)
    paired = analyse(frame, control=0, cluster="village", strata="pair")
    gains = frame.groupby(["village", "arm"])["score"].mean().unstack().diff(axis=1)[1]
    assert np.ptp(paired.gain_interval) / 2 == pytest.approx(2.069 * gains.sem(), rel=0.03)


def test_each_combination_of_several_columns_is_a_stratum():
    frame = villages().assign(sex=lambda rows: rows.index % 2)
    several = analyse(frame, strata=["region", "sex"])
    joined = analyse(frame.assign(both=2 * frame.region + frame.sex), strata="both")
    assert several.interval == pytest.approx(joined.interval)
    assert "8 strata ('region', 'sex')" in " ".join(several.notes)


@pytest.mark.filterwarnings("ignore:.*had no")
def test_incomplete_pairs_are_refused_or_dropped_and_counted():
    frame = villages().assign(pair=lambda rows: rows.index // 2, arm=lambda rows: rows.index % 2)
    frame.loc[[4, 31], "score"] = np.nan  # one of each treatment
    with pytest.raises(ValueError, match='2 of 96.*incomplete="drop"'):
        dr.Experiment(frame, strata="pair")
    frame.loc[[10, 11], "pair"] = np.nan
    with pytest.warns(UserWarning, match=r"lack a treatment are left out \(2 of 95\)"):
        data = dr.Experiment(frame, strata="pair", incomplete="drop")
    complete = frame.drop([4, 5, 30, 31, 10, 11])
    expected = complete.groupby("arm")["score"].mean()
    assert [F.mean() for F in data.samples] == pytest.approx(expected.tolist())
    assert "blank cluster or stratum are left out (2)" in data.description
    with pytest.raises(ValueError, match="would leave nothing"):
        dr.Experiment(complete.assign(pair=complete.arm), strata="pair", incomplete="drop")


def test_rows_of_weight_zero_change_nothing_and_are_counted():
    frame = villages()
    extra = pd.concat([frame, frame.head(3).assign(w=0, score=99, village=77)])
    results = [analyse(rows, cluster="village", weights="w") for rows in (frame, extra)]
    assert results[0].interval == pytest.approx(results[1].interval)
    assert "weight 0 are left out (3)" in " ".join(results[1].notes)


def test_neither_labels_nor_the_order_of_rows_matter():
    frame = villages()
    other = frame.sample(frac=1, random_state=0).assign(arm=lambda rows: 1 - rows.arm)
    T = dr.Quantile(0.4)
    a, b = (analyse(rows, T, cluster="village", strata="region") for rows in (frame, other))
    assert errors(a) == pytest.approx(errors(b)[::-1])
    assert (*a.interval, a.regret_limit) == pytest.approx((*b.interval, b.regret_limit), abs=0.01)


def test_resamples_keep_clusters_whole():
    frame = villages(size=60)
    assert analyse(frame, bootstrap=100).agreement == 1
    assert analyse(frame, bootstrap=100, cluster="village").agreement < 0.95


@pytest.mark.parametrize(
    "change, message",
    [
        (lambda f: f[(f.region != 2) | (f.arm == 0)], "Stratum '2' has no .* '1'.*Merge"),
        (lambda f: f.assign(region=0, village=f.village * f.arm), "'0' has only one cluster"),
        (lambda f: f.assign(w=f.arm), "treatment '0' has weight 0"),
        (lambda f: f.assign(w=f.w.mask(f.index == 5, -1)), "5.*'w'"),
        (lambda f: f.assign(village=f.village.mask(f.index == 5)), "5.*'village'"),
        (lambda f: f.assign(arm=0), "at least 2 treatments"),
    ],
)
def test_a_design_that_cannot_be_analysed(change, message):
    with pytest.raises(ValueError, match=message):
        dr.Experiment(change(villages()), cluster="village", strata="region", weights="w")


@pytest.mark.parametrize("K, dunnett", [(2, 1.645), (3, 1.92), (4, 2.06), (5, 2.16), (6, 2.23)])
def test_the_critical_values_are_dunnetts(K, dunnett):
    result = dr.recommend(dict.fromkeys(range(K), standard(500)), MEAN, bootstrap=0)
    assert result.regret_limit / np.sqrt(2) == pytest.approx(dunnett, abs=0.02)
    assert result.interval[1] == pytest.approx(stats.norm.ppf((1 + 0.95 ** (1 / K)) / 2), abs=0.04)


def test_a_rival_other_than_the_winner_can_rule_a_candidate_out():
    y = standard(200)
    result = dr.recommend({"noisy": 10 * y + 5, "good": y + 4, "bad": y}, MEAN, bootstrap=0)
    assert result.contenders.tolist() == [[1, 0, 0], [0, 1, 0]]


@pytest.mark.parametrize(
    "T, expected",
    [
        (MEAN, 1),
        (dr.GiniWelfare(None), np.sqrt(1 / 3)),
        (dr.NegativeGini(), np.sqrt(1 / 12)),
        (dr.NegativeHeadcount(line=np.log(2)), 0.5),
        (dr.NegativeHeadcount(), np.sqrt(np.exp(-0.5) - 1.25 * np.exp(-1))),
        (dr.Quantile(0.5), 1),
        (dr.Custom(lambda y, p: y[p.cumsum().searchsorted(0.75)]), np.sqrt(3)),
    ],
)
@pytest.mark.parametrize("n", [2000, 20_000])
def test_standard_errors_for_exponential_outcomes(T, expected, n):
    y = stats.expon.ppf((np.arange(n) + 0.5) / n)
    result = dr.recommend({"A": y, "B": y}, T, bootstrap=0)
    assert errors(result) * np.sqrt(n) == pytest.approx([expected] * 2, rel=0.025)
    assert not result.cautions


def test_interpolating_a_large_grid_loses_no_contender(monkeypatch):
    data = {k: np.sqrt(1 + k) * standard(200) + mean for k, mean in enumerate([0, 4, 5])}
    grid = dr.Feasible.simplex(3, resolution=25)
    quick = dr.recommend(data, MEAN, grid, bootstrap=0)
    monkeypatch.setattr(statements, "MOST_EXAMINED", 1000)
    full = dr.recommend(data, MEAN, grid, bootstrap=0)
    assert 10 < len(full.contenders) < 300 and "best point of that grid" in " ".join(full.notes)
    assert "on a grid" in " ".join(repr(full).split())
    assert set(map(tuple, full.contenders)) < set(map(tuple, quick.contenders))
    assert len(quick.contenders) < 0.6 * len(grid.candidates(MEAN))
    assert quick.regret_limit == pytest.approx(full.regret_limit, rel=0.1)


@pytest.mark.parametrize(
    "outcomes, T, cause",
    [
        ([3] * 50, MEAN, "no variation"),
        ([1, 2, 3] * 20, dr.Quantile(0.5), "atom"),
        ([0, 1] * 30, dr.Quantile(0.5), "atom"),
        ([1, 1] + [0] * 98, MEAN, "rare or extreme"),
        ([1, 2, 3, 4], MEAN, "too few"),
    ],
)
def test_doubtful_statements_are_flagged(outcomes, T, cause):
    result = dr.recommend({"odd": outcomes, "plain": standard(50)}, T, bootstrap=0)
    (caution,) = result.cautions
    assert cause in caution and caution.endswith(": odd.") and caution in result.notes


@pytest.mark.parametrize("n, cautioned", [(30, True), (1000, False)])
def test_incomes_are_flagged_only_in_a_small_sample(n, cautioned):
    incomes = stats.lognorm(1).ppf((np.arange(n) + 0.5) / n)
    result = dr.recommend({"incomes": incomes, "plain": standard(n)}, MEAN, bootstrap=0)
    assert bool(result.cautions) == cautioned


@pytest.mark.parametrize("unit", [1e-100, 1e100])
def test_the_unit_of_the_outcomes_does_not_matter(unit):
    frame = villages()
    plain, scaled = (analyse(frame.assign(score=frame.score * c)) for c in (1, unit))
    assert np.divide(scaled.interval, unit) == pytest.approx(plain.interval, rel=1e-3)


@pytest.mark.parametrize("unit", [1e-200, 1e200])
def test_values_that_cannot_be_squared_give_no_statements(unit):
    result = dr.recommend({"A": unit * standard(20), "B": unit * (1 + standard(20))}, MEAN)
    assert result.interval is None and len(result.contenders) == 2
    assert "Change their unit" in result.cautions[0]


def test_one_subject_gives_a_value_but_no_statements():
    result = dr.recommend({"A": [0.9], "B": [0.1, 0.2]}, dr.Mean(), control="B")
    assert (result.value, result.gain) == pytest.approx((0.9, 0.75))
    assert result.interval is result.regret_limit is None and len(result.contenders) == 2
    assert "['A']" in result.cautions[0] and "nan" not in repr(result)


@pytest.mark.slow
@pytest.mark.parametrize("case", ["20 villages", "median", "20 villages, covariates"])
def test_the_statements_hold_and_are_not_wide(case):
    found = coverage_study.study(case, runs=100)
    # A true rate of 95% falls below 88 of 100 about once in a thousand.
    assert found[["contenders", "regret", "value", "gain"]].min() >= 0.88
    assert 0.8 < found["error"] < 1.25 and found["width"] < 3.6


@pytest.mark.slow
def test_the_statements_fail_as_often_as_they_may():
    """In a near tie they have no slack. At 60%, margins that are a fifth too short would show."""
    found = coverage_study.study("two, nearly tied", runs=600, confidence=0.6)
    # Three Monte Carlo standard errors.
    assert found["contenders"] == pytest.approx(0.6, abs=0.06)
    assert found["own intervals"] == pytest.approx(0.6, abs=0.06)
