"""What a step's last task gathers stays bounded, and the model is still of use."""

import pytest

from support import golden
from wordbench.pipeline import train
from wordbench.stages import sampling
from wordbench.stages.recognizers.coarse.perceptrons import FitPerceptrons
from wordbench.stages.recognizers.fuzzy import training
from wordbench.stages.recognizers.fuzzy.memberships import FitMemberships

SMALL = {
    "fuzzy": {"memberships.frames": 100},
    "coarse": {"perceptrons.frames": 400},
}


@pytest.fixture(scope="module")
def corpus(tmp_path_factory):
    return golden.write_corpus(tmp_path_factory.mktemp("sampling"))


def gathered(system, corpus, store, most_clips):
    """The number of values in the rows of each step, and the words heard in the test clips."""
    sizes = {}
    with pytest.MonkeyPatch.context() as patch:
        for module in (sampling, training):
            patch.setattr(module, "MOST_GATHERED_CLIPS", most_clips)
        for step in (FitPerceptrons, FitMemberships, training.FitDescriptions):

            def update(self, model, statistics, context, real=step.update):
                assert context.clip_count == 60
                sizes[self.stage] = sum(rows.size for rows in statistics.rows.values())
                return real(self, model, statistics, context)

            patch.setattr(step, "update", update)
        options = {"pattern": "{word}_{speaker}_{take}.wav", "lexicon": corpus / "lexicon.txt"}
        model = train(
            corpus / "train",
            system=system,
            set=SMALL[system],
            store=store,
            progress=False,
            **options,
        )
    answers = model.recognize(*(corpus / "test" / f"{word}_new_0.wav" for word in golden.WORDS))
    return sizes, tuple(answer.ranking[0][0] for answer in answers)


@pytest.mark.parametrize(("system", "steps"), [("fuzzy", 2), ("coarse", 1)])
def test_a_training_part_above_the_bound_is_not_gathered_whole(system, steps, corpus, tmp_path):
    whole, heard = gathered(system, corpus, tmp_path / "whole", 60)
    bounded, still_heard = gathered(system, corpus, tmp_path / "bounded", 20)
    assert len(whole) == steps
    assert all(bounded[stage] < 0.6 * size for stage, size in whole.items())
    assert heard == still_heard == golden.WORDS
