from itertools import groupby
from unittest import mock

from hypothesis import given
from hypothesis import strategies as st

from wordbench.pipeline.data import recordings
from wordbench.pipeline.data.recordings import Chunk, Recording, Recordings
from wordbench.pipeline.graphs.batches import cut
from wordbench.pipeline.graphs.features import clip_seed, clip_seeds
from wordbench.pipeline.runtime.jobs import Job
from wordbench.storage.corpora import Clip
from wordbench.storage.store import digest

PARTS = [Chunk(Job("ingest", f"audio/{number}", print), "") for number in range(3)]
rows = st.lists(
    st.tuples(st.sampled_from("abcé"), st.sampled_from(["7", "007", "x"]), st.sampled_from(PARTS)),
    min_size=1,
    max_size=20,
)


def listed(rows):
    return [
        Recording(Clip(f"{row}.wav", "", speaker, word), part, row, f"{row:x}", 8000, 1)
        for row, (word, speaker, part) in enumerate(sorted(rows, key=lambda row: row[0]))
    ]


@given(rows, st.data())
def test_picked_rows_do_not_depend_on_the_rest_of_the_table(rows, data):
    everything = listed(rows)
    positions = data.draw(st.lists(st.sampled_from(range(len(rows))), min_size=1, unique=True))
    wanted = [everything[position] for position in positions]
    picked = Recordings.of(everything).pick(positions)
    assert list(picked) == wanted
    assert picked.digest("sound") == Recordings.of(wanted).digest("sound")
    for name in ("word", "speaker"):
        labels = [getattr(recording.clip, name) for recording in wanted]
        assert picked.labels(name) == sorted(set(labels))
        assert [picked.labels(name)[number] for number in picked.numbers(name)] == labels


@given(rows, st.integers(1, 8), st.sampled_from([None, "word"]))
def test_batches_agree_with_a_plain_loop(rows, size, together):
    everything, expected = listed(rows), []
    for _, neighbours in groupby(everything, lambda r: r.clip.word if together else r.row):
        group = list(neighbours)
        if not expected or len(expected[-1]) + len(group) > size:
            expected.append([])
        expected[-1] += group
    batches = cut(Recordings.of(everything), size, together)
    assert [list(batch.recordings) for batch in batches] == expected
    for batch, own in zip(batches, expected, strict=True):
        places = batch.places
        assert [places.audio[part] for part in places.chunks] == [r.chunk.job.key for r in own]
        assert places.rows.tolist() == [r.row for r in own]


@given(rows)
def test_the_fingerprint_is_the_hash_of_the_sorted_labels_and_sounds(rows):
    everything = listed(rows)
    plain = digest(sorted((r.clip.word, r.clip.speaker, r.sound) for r in everything))
    with mock.patch.object(recordings, "_BLOCK_ROWS", 3):
        assert Recordings.of(everything).fingerprint() == plain


def test_a_limit_on_a_words_clips_spreads_them_over_speakers_but_few_chunks():
    chunks = [Chunk(Job("ingest", f"audio/{number}", print), "") for number in range(200)]
    labels = [("a", f"{row // 10:04}") for row in range(50_000)] + [("b", "9999")] * 5
    table = Recordings.of(
        [
            Recording(Clip("", "", speaker, word), chunks[row // 256], row % 256, "", 8000, 1)
            for row, (word, speaker) in enumerate(labels)
        ]
    )
    common, rare = cut(table, 256, "word", 512)
    assert len({(r.chunk, r.row) for r in common.recordings}) == len(common.places) == 512
    assert len(common.chunks) <= 64
    assert len(set(common.speakers.tolist())) > 400
    assert common.speakers.max() > 4800
    assert rare.speakers.tolist() == [5000] * 5


@given(st.lists(st.sampled_from(["", "0f" * 16])), st.integers(0, 2**63))
def test_the_seeds_of_a_chunk_are_those_of_its_clips(sounds, seed):
    assert clip_seeds(sounds, seed) == [clip_seed(sound, seed) for sound in sounds]
