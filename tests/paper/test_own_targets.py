"""A reader's subclass is obeyed, whichever method it writes and whatever it inherits from."""

import pickle

import numpy as np
import pytest
from scipy import stats

import distreco_lite as dr

SAMPLES = [dr.Empirical([1, 2, 6]), dr.Empirical([3, 4, 4, 9])]
WEIGHTS = [[1, 0], [0, 1], [0.25, 0.75]]
PARENTS = [
    (dr.Mean, [None]),
    (dr.GiniWelfare, [None]),
    (dr.NegativeHeadcount, [None, 2]),
    (dr.NegativeDistance, [stats.uniform(0, 9)]),
    (dr.Quantile, [0.5]),
    (dr.TrimmedMean, []),
    (dr.NegativeGini, []),
    (dr.WeightedSum, [[1, 2], [dr.Mean(None), dr.Quantile()]]),
    (dr.Custom, [np.sqrt, None, False, None, None, None, [np.square]]),
]


class ByEvaluate:
    def evaluate(self, F):
        return -super().evaluate(F)


class ByMixtures:
    def evaluate_mixtures(self, weights, distributions):
        return -super().evaluate_mixtures(weights, distributions)


class ByFormula:
    def value_of(self, mixtures):
        return -super().value_of(mixtures)


def winner(T):
    draws = [[1, 2, 6], [3, 4, 9]]
    return dr.run(dr.Static(), draws, 6, T, dr.Feasible.single(2)).weights.argmax()


@pytest.mark.parametrize("negation", [ByEvaluate, ByMixtures, ByFormula])
@pytest.mark.parametrize(("parent", "arguments"), PARENTS)
def test_a_subclass_of_a_built_in_target_is_obeyed_in_every_row(parent, arguments, negation):
    class Opposite(negation, parent):
        pass

    T, opposite = parent(*arguments), Opposite(*arguments)
    expected = -T.values(WEIGHTS, SAMPLES)
    assert opposite.values(WEIGHTS, SAMPLES) == pytest.approx(expected)
    assert opposite(SAMPLES[0]) == pytest.approx(expected[0])
    assert winner(opposite) != winner(T)
    assert opposite.has_formula == (negation is ByFormula)
    assert not opposite.is_monotone


@pytest.mark.parametrize(("parent", "arguments"), PARENTS)
def test_a_subclass_that_changes_nothing_keeps_its_formula(parent, arguments):
    class Renamed(parent):
        name = "mine"

    assert Renamed(*arguments).has_formula
    assert Renamed(*arguments).is_monotone == parent(*arguments).is_monotone


@pytest.mark.parametrize(("parent", "arguments"), PARENTS)
def test_a_subclass_may_call_super_from_both_methods(parent, arguments):
    class Wrapped(parent):
        def evaluate(self, F):
            return super().evaluate(F)

        def evaluate_mixtures(self, weights, distributions):
            return super().evaluate_mixtures(weights, distributions)

    expected = parent(*arguments).values(WEIGHTS, SAMPLES)
    assert Wrapped(*arguments).values(WEIGHTS, SAMPLES) == pytest.approx(expected)


class MeanByEvaluate(dr.Functional):
    def evaluate(self, F):
        return F.mean()


class MeanByMixtures(dr.Functional):
    def evaluate_mixtures(self, weights, distributions):
        return weights @ [F.mean() for F in distributions]


class MeanByFormula(dr.Functional):
    def value_of(self, mixtures):
        return mixtures.mean()


@pytest.mark.parametrize("own", [MeanByEvaluate, MeanByMixtures, MeanByFormula])
def test_any_one_method_defines_a_target(own):
    class Opposite(ByEvaluate, own):
        pass

    class OppositeAtOnce(ByMixtures, own):
        pass

    assert own().values(WEIGHTS, SAMPLES) == pytest.approx([3, 5, 4.5])
    assert own().evaluate(SAMPLES[0]) == pytest.approx(3)
    assert Opposite().evaluate(SAMPLES[0]) == pytest.approx(-3)
    assert OppositeAtOnce().values(WEIGHTS, SAMPLES) == pytest.approx([-3, -5, -4.5])


def test_a_newer_formula_overrules_an_inherited_evaluate():
    class Doubled(MeanByEvaluate):
        def value_of(self, mixtures):
            return 2 * mixtures.mean()

    assert Doubled().values(WEIGHTS, SAMPLES) == pytest.approx([6, 10, 9])


def test_a_term_of_a_sum_is_obeyed():
    class Opposite(ByEvaluate, dr.Quantile):
        pass

    T = dr.WeightedSum([1, 2], [Opposite(), dr.Mean(None)])
    assert T.values(WEIGHTS, SAMPLES) == pytest.approx([4, 6, 5])
    assert not T.has_formula


def test_a_subclass_without_a_definition_is_told_what_to_write():
    class Empty(dr.Functional):
        pass

    with pytest.raises(NotImplementedError, match="Empty must define evaluate"):
        Empty()(SAMPLES[0])


def test_a_formula_that_reads_the_distributions_runs_in_every_policy():
    class FromParts(dr.Functional):
        lipschitz = 1.0

        def value_of(self, mixtures):
            return mixtures.weights @ [F.mean() for F in mixtures.parts]

    def inline(trial):
        while trial.left:
            trial.assign(0)
            trial.assign(1)
            weights = trial.best(trial.candidates)
        return weights

    draws = [[1] * 40, [0] * 40]
    for policy in (dr.Static(), dr.Elimination(), inline):
        result = dr.run(policy, draws, 40, FromParts(), dr.Feasible.single(2))
        expected = dr.run(policy, draws, 40, dr.Mean(), dr.Feasible.single(2))
        assert result.weights.tolist() == [1, 0]
        assert result.counts.tolist() == expected.counts.tolist()


def test_a_custom_target_that_the_second_release_pickled_has_its_value():
    stored = (  # pickle.dumps(dr.Custom(np.dot), protocol=0) in version 0.2.0
        b"ccopy_reg\n_reconstructor\np0\n(cdistreco_lite.functionals\nCustom\np1\nc__builtin__\n"
        b"object\np2\nNtp3\nRp4\n(dp5\nVfunction\np6\ncnumpy\ndot\np7\nsVlipschitz\np8\nNsVname\n"
        b"p9\nVtarget\np10\nsVquasi_convex\np11\nI00\nsVunit_free\np12\nNsV_means\np13\n(tsb."
    )
    assert pickle.loads(stored).values(WEIGHTS, SAMPLES) == pytest.approx([3, 5, 4.5])
