import io
import os
import time

import numpy as np
import pytest

from wordbench.stages.errors import InputError
from wordbench.storage import locations
from wordbench.storage.audio import find_audio, read_features, source_stamps
from wordbench.storage.corpora import Clip


@pytest.fixture(params=["local", "memory"])
def root(request, tmp_path):
    return str(tmp_path) if request.param == "local" else f"memory://{tmp_path.name}"


def test_find_audio(root):
    for name in ("b/tap.WAV", "a.opus", "._a.opus", "notes/a.txt"):
        locations.write_bytes(f"{root}/{name}", b"")
    assert find_audio(root) == [f"{root}/a.opus", f"{root}/b/tap.WAV"]
    assert find_audio(f"{root}/a.opus") == [f"{root}/a.opus"]
    with pytest.raises(InputError, match="holds no audio"):
        find_audio(f"{root}/notes")
    with pytest.raises(InputError, match="does not exist"):
        find_audio(f"{root}/absent")


def test_a_stamp_changes_with_its_file_and_no_other(root):
    sources = [f"{root}/{name}" for name in ("a", "b", "absent/c")]
    for source in sources[:2]:
        locations.write_bytes(source, b"old")
    before = source_stamps(sources)
    time.sleep(0.02)
    locations.write_bytes(sources[0], b"new")
    after = source_stamps(sources)
    assert after[0] != before[0]
    assert after[1:] == [before[1], "missing"]


def test_a_change_that_keeps_size_and_time_is_noticed(tmp_path):
    path = tmp_path / "a"
    path.write_bytes(b"old")
    status, before = path.stat(), source_stamps([str(path)])
    time.sleep(0.02)
    path.write_bytes(b"new")
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))
    assert source_stamps([str(path)]) != before


def saved(array):
    file = io.BytesIO()
    np.save(file, array)
    return file.getvalue()


def features(root, data):
    locations.write_bytes(f"{root}/a.npy", data)
    return read_features([Clip("a", f"{root}/a.npy", "", "")])[0]


FRAMES = np.arange(12.0).reshape(4, 3)


@pytest.mark.parametrize(
    "array", [FRAMES, np.asfortranarray(FRAMES), FRAMES.astype(">f2"), FRAMES[None].astype(int)]
)
def test_features_come_as_float32_frames(root, array):
    frames = features(root, saved(array))
    np.testing.assert_array_equal(frames, FRAMES.astype(np.float32), strict=True)
    assert frames.flags.c_contiguous


BAD_FEATURES = {
    "array of object": saved(np.array([[{}]])),
    "shape (3,)": saved(np.zeros(3)),
    "2 of its 2 values": saved(np.array([[np.nan, 1e300]])),
    "truncated": saved(FRAMES)[:-8],
    "over the limits": saved(FRAMES).replace(b"(4, 3), }      ", b"(4000000, 3), }"),
    "not a .npy": b"1.0,2.0\n",
    "empty file": b"",
}


@pytest.mark.parametrize("reason", BAD_FEATURES)
def test_bad_features_are_named(tmp_path, reason):
    assert reason in features(tmp_path, BAD_FEATURES[reason]).reason
