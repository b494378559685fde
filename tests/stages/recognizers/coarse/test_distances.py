import numpy as np
import pytest

from wordbench.stages.recognizers.coarse.compiler import (
    CLASSES,
    Compiler,
)
from wordbench.stages.recognizers.coarse.distances import Distances, DistanceTable, stretches

BY_CLASS = Compiler(symbols="classes", durations="rule")


def bits(*classes):
    return sum(1 << CLASSES.index(name) for name in classes)


def test_durations_follow_the_training_clips():
    totals = np.array([[3e6, 1e6], [1e6, 1e6], [0, 0]])
    assert stretches(totals, BY_CLASS) == pytest.approx([2, 2, 2], abs=0.01)
    assert stretches(totals, Compiler()) == pytest.approx([3, 1, 2], abs=0.01)


def test_vocalic_confusions_weigh_less_and_alternates_are_free():
    heard = np.column_stack([np.ones(8), np.eye(8)])
    counts = 10 + 990 * np.eye(8)
    moments = np.einsum("uc,ci,cj->uij", counts, heard, heard)
    settings = Distances(vocalic_weight=0.5, prior_count=1e-6)
    table = DistanceTable(moments, (), settings, BY_CLASS).distances(np.arange(8), np.array([0, 8]))
    far = np.log(100)
    assert table[bits("front")] / far == pytest.approx([1, 1, 1, 0.5, 0, 0.5, 0.5, 0.5], abs=1e-6)
    assert table[bits("fricative", "plosive")] / far == pytest.approx([1, 0, 0, 1, 1, 1, 1, 1])


def test_soft_distances_are_gaussian_and_an_unheard_phone_is_its_class():
    random = np.random.default_rng(0)
    samples = [random.normal(3 * np.eye(8)[c], 1 + c / 8, (200, 8)) for c in range(8)]
    lifted = [np.column_stack([np.ones(200), own]) for own in samples]
    moments = np.array([*(own.T @ own for own in lifted), *np.zeros((3, 9, 9))])
    scores, settings = random.normal(size=(5, 8)), Distances(prior_count=1e-6, limit=1000)
    found = DistanceTable(moments, ("m",), settings, Compiler()).distances(
        scores, np.array([0, 2, 5])
    )

    def cost(name):
        own = samples[CLASSES.index(name)]
        covariance, apart = np.cov(own.T, bias=True) + 0.05 * np.eye(8), scores - own.mean(axis=0)
        squares = (apart @ np.linalg.inv(covariance) * apart).sum(axis=1)
        return (squares + np.linalg.slogdet(covariance)[1]) / 2

    assert found[1] - found[-1] == pytest.approx(cost("nasal") - cost("silence"), abs=1e-4)
