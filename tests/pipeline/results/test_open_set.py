from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.metrics import roc_auc_score

from support.made_up import result_of
from wordbench.pipeline import Prediction
from wordbench.pipeline.results.open_set import OpenSet, is_noise
from wordbench.pipeline.results.suspects import find_suspects
from wordbench.pipeline.results.tally import Predictions


def open_set(rows):
    """From (speaker, word, top word, confidence); above 0.5 is accepted."""
    table = [
        Prediction("1", f"{n:05}", who, word, top * ((sure or 0) > 0.5), None, None, top, sure)
        for n, (who, word, top, sure) in enumerate(rows)
    ]
    return OpenSet(Predictions.of(table, {"go", "stop"}), seed=0)


def test_figures_worked_out_on_paper():
    keywords = [("go", "go", 0.9), ("go", "stop", 0.8), ("go", "go", 0.55), ("stop", "stop", 0.3)]
    others = [("cat", "go", 0.7), ("cat", "go", 0.4), ("dog", "stop", 0.2), ("dog", "", None)]
    noise = [("_silence_", "go", 0.95), ("_silence_", "", None)]
    own = open_set([("ab"[n % 2], *row) for n, row in enumerate(keywords + others + noise)])
    assert (own.keyword_clips, own.other_clips, own.noise_clips) == (4, 4, 2)
    deployed = (own.keywords_accepted, own.false_accepts, own.noise_accepts)
    assert [rate.value for rate in deployed] == [0.5, 0.25, 0.5]
    assert [own.keywords_at(far).value for far in (0.25, 0.5)] == [0.5, 0.75]
    assert own.keywords_at(0.2) is None
    assert (own.equal_error_rate.value, own.area_under_curve.value) == (0.25, 13 / 16)
    assert own.det_curve(np.array([0, 0.25, 0.5])).tolist() == [0.5, 0.25, 0]
    assert own.per_speaker == {"a": (2, 1, 2, 0.5), "b": (2, 0, 2, 0)}
    assert own.intruders == [("_silence_", "go", 1, 2), ("cat", "go", 1, 2)]


def drawn(random, speakers, clips, decimals=6):
    return [
        (f"s{who}", word, "go", round(random.normal(shift + lead), decimals))
        for who, shift in enumerate(random.normal(0, 0.5, speakers))
        for word, lead in (("go", 2.5), ("cat", 0))
        for _ in range(clips)
    ]


@given(st.integers(0, 99), st.sampled_from([0, 1, 6]), st.sampled_from([7, 250]))
def test_the_figures_agree_with_plain_twins_even_with_ties(seed, decimals, clips):
    rows = drawn(np.random.default_rng(seed), 3, clips, decimals)
    known, sure = np.array([row[1] == "go" for row in rows]), np.array([row[3] for row in rows])
    own = open_set(rows)
    assert own.area_under_curve.value == pytest.approx(
        roc_auc_score(known, sure), abs=2e-3 * (clips > 7) + 1e-9
    )
    allowed = [t for t in sure if (sure[~known] > t).mean() <= 0.05]
    assert own.keywords_at(0.05).value == pytest.approx((sure[known] > min(allowed)).mean())


def test_intervals_cover_new_speakers():
    random = np.random.default_rng(0)
    keywords, others = random.normal([[2.5], [0]], 1.25**0.5, (2, 10**6))
    truth = (keywords > np.quantile(others, 0.95)).mean()
    intervals = [open_set(drawn(random, 15, 10)).keywords_at(0.05).interval for _ in range(100)]
    covered = np.mean([low <= truth <= high for low, high in intervals])
    print(f"keywords at 5%: {covered:.1%}")
    assert covered >= 0.9


@pytest.mark.parametrize(
    ("speakers", "episodes", "luck"), [(20, 5, 0.5), (6, 10, 0.2), (40, 5, 0.8)]
)
def test_intervals_cover_the_draw_as_well_as_the_speakers(speakers, episodes, luck):
    random = np.random.default_rng(0)
    truth = (random.normal(1.2, np.linalg.norm([0.4, luck, 1, 0.5]), 10**6) > 0).mean()

    def interval():
        # A clip that is hard in one episode is hard in the others.
        ease = random.normal(1.2, 0.4, (speakers, 1)) + random.normal(0, 1, (speakers, 12))
        right = (
            ease
            + random.normal(0, luck, (episodes, 1, 1))
            + random.normal(0, 0.5, (episodes, *ease.shape))
            > 0
        )
        rows = [
            Prediction(
                "1", f"{who}/{take}", f"s{who}", "go", "go" * int(is_right), episode=episode + 1
            )
            for (episode, who, take), is_right in np.ndenumerate(right)
        ]
        return result_of({"a": rows}).interval

    covered = np.mean([low <= truth <= high for low, high in (interval() for _ in range(200))])
    print(f"{speakers} speakers, {episodes} episodes: {covered:.1%}")
    assert 0.91 <= covered <= 0.995


def test_noise_is_known_by_its_label():
    assert all(map(is_noise, ["_silence_", "<sil>", "Noise", "_background_noise_"]))
    assert not any(map(is_noise, ["silly", "_unknown_", "noisy"]))


def test_a_poor_system_names_no_suspects():
    table = Predictions.of(
        [Prediction("1", f"{n}", "a", "go", "", top_word="no") for n in range(10)]
    )
    good, poor = np.array([-1] * 8 + [0.1, 0.9]), np.array([-1] * 7 + [2.0] * 3)
    assert [(s.path, s.score) for s in find_suspects([(table, poor), (table, good)])] == [
        ("9", 0.9)
    ]
    assert not find_suspects([(table, poor)])


def test_confidences_that_are_mostly_equal_draw_a_warning():
    rows = drawn(np.random.default_rng(0), 3, 4)
    assert not open_set(rows).warnings("a")
    assert (
        "Most confidences of a"
        in open_set([(*row[:3], min(row[3], -0.5)) for row in rows]).warnings("a")[0]
    )


@pytest.mark.parametrize(("drop", "far", "warns"), [(0, 0.05, 0), (4, 0.05, 1), (4, None, 0)])
def test_a_threshold_that_turns_most_keywords_away_draws_a_warning(drop, far, warns):
    rows = [(*row[:3], row[3] - drop) for row in drawn(np.random.default_rng(0), 3, 20)]
    found = replace(open_set(rows), far=far).warnings("a")
    assert ["turns away most of the keywords" in warning for warning in found] == [True] * warns
