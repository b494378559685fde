import numpy as np
import pytest
from pydantic import ValidationError

from support.speech import fit, hiss, joined, tone
from wordbench.stages.recognizer import Search
from wordbench.stages.recognizers.etp.initial_preselector import (
    FRICATIVE,
    UNCLASSIFIED,
    VOICED,
    InitialClassifier,
    InitialSounds,
)
from wordbench.stages.training import FEATURES, Context, Example
from wordbench.stages.vocabulary import Vocabulary


def clip(start):
    audio = joined(hiss(0.2, 1e-4), start, tone(500, 0.3), hiss(0.2, 1e-4))
    return {FEATURES: InitialSounds().features.extract(audio).frames}


NASAL, HISS, BETWEEN = (tone(hz, 0.12, 0.05) for hz in (250, 3000, 1200))


@pytest.mark.parametrize(
    ("start", "expected"),
    [(NASAL, VOICED), (HISS, FRICATIVE), (BETWEEN, UNCLASSIFIED), (tone(3000, 0.12, 0.3), VOICED)],
    ids=["few crossings", "many crossings", "neither", "sharp rise"],
)
def test_the_three_outcomes(start, expected):
    assert InitialClassifier().classify([clip(start)]) == [expected]


def candidates(starts_by_word, **groups):
    words = tuple(starts_by_word)
    context = Context(Vocabulary(words), 8000, 1)
    examples = [Example(clip(s), word, 0) for word, own in starts_by_word.items() for s in own]
    recognizer = InitialSounds(groups=groups)
    matcher = recognizer.matcher(fit(recognizer.training_steps(False), examples, context), context)
    costs = matcher.costs([clip(NASAL), clip(HISS), clip(BETWEEN)], Search())
    return ["".join(np.array(words)[np.isfinite(row)]) for row in costs]


WORDS = {"m": [NASAL] * 4, "s": [HISS] * 4, "z": [HISS] * 3 + [NASAL], "?": []}


def test_groups_are_learned_and_the_unclassified_meet_every_word():
    assert candidates(WORDS, min_share=0.5, min_clips=1) == ["m?", "sz?", "msz?"]


def test_a_word_heard_both_ways_or_too_seldom_joins_both_groups():
    assert candidates(WORDS, min_clips=4) == ["mz?", "sz?", "msz?"]
    assert candidates(WORDS, min_clips=5) == ["msz?"] * 3


def test_an_empty_group_rules_nothing_out():
    assert candidates({"m": [NASAL], "n": [NASAL]}, min_clips=1) == ["mn"] * 3


def test_crossed_thresholds_are_refused():
    with pytest.raises(ValidationError, match="should not exceed"):
        InitialClassifier(voiced_crossings_per_s=5000)
