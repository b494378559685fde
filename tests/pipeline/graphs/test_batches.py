"""A task's clips come in the batch's order, whether as examples or by column."""

import numpy as np
import pytest

from wordbench.pipeline.graphs.batches import BatchFeatures, Places
from wordbench.pipeline.graphs.context import ContextAddress, store_vocabulary
from wordbench.pipeline.graphs.training import _collect
from wordbench.pipeline.runtime.workspace import Workspace
from wordbench.stages.columns import Columns
from wordbench.stages.features.projection import Standardize
from wordbench.stages.training import Statistics, by_word
from wordbench.stages.vocabulary import Vocabulary
from wordbench.storage import ragged
from wordbench.storage.store import Entry, Store

CHUNKS, ROWS = 5, 6
VOCABULARY = Vocabulary(("w0", "w2"))


def frames(chunk, row):
    """Chunk 3 and every row 4 hold no speech."""
    length = 0 if chunk == 3 or row == 4 else 1 + row
    return np.full((length, 2), 10 * chunk + row, np.float16 if chunk % 2 else np.float32)


@pytest.fixture
def workspace(tmp_path):
    workspace = Workspace(Store.open(str(tmp_path)))
    for chunk in range(CHUNKS):
        words = [f"w{row // 2}" for row in range(ROWS)]
        about = {"words": words, "sounds": words, "paths": words}
        workspace.store.write(f"audio/{chunk}", Entry({}, about))
        arrays = ragged.pack([frames(chunk, row) for row in range(ROWS)])
        workspace.store.write(f"features/{chunk}", Entry(arrays, {"onsets_s": [0.0] * ROWS}))
    yield workspace
    workspace.forget()


def batch(numbers):
    chunks, rows = np.divmod(np.array(numbers, np.uint8), ROWS)
    places = Places(tuple(f"audio/{chunk}" for chunk in range(CHUNKS)), chunks, rows)
    return BatchFeatures(places, {"features": tuple(f"features/{n}" for n in range(CHUNKS))})


def plain(columns):
    clips = [clip.tolist() for clip in columns.streams.get("features", ())]
    return clips, list(columns.words), columns.speakers.tolist()


@pytest.mark.parametrize(
    "numbers", [range(30), np.random.default_rng(0).permutation(30), [7, 8, 0, 9], [18, 19], [5]]
)
def test_columns_and_examples_hold_the_clips_with_speech(workspace, numbers):
    source, speakers = batch(numbers), np.array(numbers, np.uint8)
    spoken = [n for n in numbers if len(frames(*divmod(n, ROWS)))]
    expected = [frames(*divmod(n, ROWS)).tolist() for n in spoken]
    columns = source.columns(workspace, speakers, 0)
    examples = source.examples(workspace, speakers, 0)
    assert plain(columns) == (expected, [f"w{n % ROWS // 2}" for n in spoken], spoken)
    assert plain(Columns.of(examples, ["features"])) == plain(columns)
    notes = Columns.joined([columns, columns]).annotated
    assert list(zip(notes.seeds, notes.onsets_s["features"], notes.phone_times, strict=True)) == [
        (e.seed, e.onsets_s["features"], e.phone_times) for e in 2 * examples
    ]
    twice = Columns.joined([columns, columns]).by_word(VOCABULARY)
    assert [(word, plain(own)) for word, own in twice.items()] == [
        (word, plain(Columns.of(own, ["features"])))
        for word, own in by_word(2 * examples, VOCABULARY).items()
    ]


def test_a_run_does_not_go_round_a_subclass(workspace):
    class Counting(Standardize):
        def collect(self, model, examples, context):
            return Statistics({"speakers": np.array([e.speaker for e in examples])})

    context = ContextAddress(store_vocabulary(workspace, VOCABULARY), 8000, 9, 0)
    found = _collect(workspace, Counting(), None, [batch([0, 4, 5])], np.array([8, 2, 3]), context)
    assert found.sums["speakers"].tolist() == [8, 3]
