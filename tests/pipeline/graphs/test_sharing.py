import numpy as np
import pytest

from support.speech import write_rows
from wordbench.pipeline import evaluate

SPEAKERS, TAKES = 16, 10


@pytest.fixture
def manifest(tmp_path):
    """Two words as precomputed features. A group of folds has 140 clips of each in common."""
    random, rows = np.random.default_rng(0), []
    for word, shape in enumerate(random.normal(size=(2, 9, 4))):
        for speaker, take in np.ndindex(SPEAKERS, TAKES):
            name = f"{word}-{speaker}-{take}.npy"
            np.save(tmp_path / name, shape + random.normal(size=shape.shape))
            rows.append({"features": name, "speaker": f"s{speaker:02}", "word": f"w{word}"})
    return write_rows(tmp_path / "manifest.csv", rows)


def run(manifest, **options):
    store = manifest.parent / "store"
    result = evaluate(manifest, protocol="leave-speaker-out", store=store, threads=1, **options)
    margins = {row.path: row.margin for row in result.evaluations[0].predictions}
    return result.accuracy, margins, len(list(store.glob("models/*/zarr.json")))


def test_folds_share_estimates_but_learn_nothing_from_their_test_speaker(manifest):
    accuracy, before, models = run(manifest)
    assert accuracy > 0.95
    assert models == 8 * 3 + SPEAKERS
    for take in range(1, TAKES):
        np.save(manifest.parent / f"0-3-{take}.npy", np.full((9, 4), 5.0 + take))
    _, after, _ = run(manifest)
    assert after["0-3-0.npy"] == before["0-3-0.npy"]
    # Speaker 11 is in the same group, and its templates still average speaker 3's clips.
    assert after["0-11-0.npy"] != before["0-11-0.npy"]


def test_adaptation_shares_too_and_keeps_each_training_speaker_apart(manifest):
    accuracy, _, models = run(manifest, adapt=True)
    assert accuracy > 0.95
    assert models == 8 * 3 + 2 * SPEAKERS


def test_a_sample_larger_than_the_common_clips_is_drawn_by_each_fold(manifest):
    _, _, models = run(manifest, set={"projection.sample": 141})
    assert models == 8 + 2 * SPEAKERS
