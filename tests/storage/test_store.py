import json
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import zarr
from zarr.codecs import Crc32cCodec

from wordbench.pipeline.runtime.workspace import Workspace
from wordbench.stages.errors import InputError
from wordbench.storage import ragged, zarr_arrays
from wordbench.storage import store as store_module
from wordbench.storage.runs import RunFolder
from wordbench.storage.store import DamagedEntry, Entry, Store

KEY = "features/abc"
CLIPS = [np.full((length, 3), length - 2, np.float32) for length in (2, 0, 5)]


@pytest.fixture
def store(tmp_path):
    opened = Store.open(str(tmp_path / "store"))
    opened.write(KEY, Entry(ragged.pack(CLIPS), {"note": "007"}))
    return opened


def test_plain_zarr_reads_an_entry(store):
    group = zarr.open_group(store.location, mode="r")[KEY]
    assert group["offsets"][:].tolist() == [0, 2, 2, 7]
    assert np.array_equal(group["frames"][:], np.concatenate(CLIPS))


def test_arrays_of_any_shape_come_back_from_several_chunks(store, monkeypatch):
    monkeypatch.setattr(store_module, "CHUNK_BYTES", 100)
    arrays = {
        "long": np.arange(303.0).reshape(101, 3),
        "zeros": np.zeros(50, np.int16),
        "empty": np.zeros((0, 4), np.float32),
        "scalar": np.array(2.5),
        "flags": np.array([True, False]),
    }
    store.write("models/m", Entry(arrays))
    for name, array in store.read("models/m").arrays.items():
        np.testing.assert_array_equal(array, arrays[name], strict=True)


@pytest.mark.parametrize("dtype", ["?", "u1", "i2", ">i4", "i8", "f2", "f4", "f8"])
@pytest.mark.parametrize("shape", [(), (0,), (3, 0), (7,), (50, 3), (5, 2, 9)])
def test_the_files_of_an_array_are_those_that_zarr_writes(dtype, shape):
    array = np.random.default_rng(0).integers(0, 99, shape[::-1]).astype(dtype).T
    files = zarr_arrays.encode("a", array, 100)
    chunks = json.loads(files["a/zarr.json"])["chunk_grid"]["configuration"]["chunk_shape"]
    theirs = {}
    options = {"compressors": [Crc32cCodec()], "config": {"write_empty_chunks": True}}
    little = array.dtype.newbyteorder("<")
    zarr.create_array(theirs, shape=shape, dtype=little, chunks=tuple(chunks), **options)[...] = (
        array
    )
    assert files == {f"a/{name}": buffer.to_bytes() for name, buffer in theirs.items()}
    np.testing.assert_array_equal(zarr_arrays.decode("a", files), array.astype(little), strict=True)


def flip(path):
    data = bytearray(path.read_bytes())
    data[len(data) // 2] ^= 1
    path.write_bytes(data)


@pytest.mark.parametrize("name", ["frames/c/0/0", "frames/zarr.json", "offsets/c/0", "zarr.json"])
@pytest.mark.parametrize(
    "damage", [flip, lambda path: path.unlink(), lambda path: path.write_bytes(b"{")]
)
def test_damage_is_never_read_as_data(store, tmp_path, name, damage):
    damage(tmp_path / "store" / KEY / name)
    assert not store.is_intact(KEY)
    with pytest.raises(DamagedEntry):
        store.read(KEY)
    assert store.write(KEY, Entry(ragged.pack(CLIPS), {"note": "007"}))
    assert store.is_intact(KEY)


def test_writers_of_one_key_do_not_disturb_a_reader(store):
    def write_and_read(_):
        store.write(KEY, Entry(ragged.pack(CLIPS), {"note": "007"}))
        return ragged.sequence(store.read(KEY).arrays, 2).tolist()

    with ThreadPoolExecutor(4) as pool:
        assert all(found == CLIPS[2].tolist() for found in pool.map(write_and_read, range(12)))


def rounded(machine):
    """What a machine that rounds in its own way makes of one key."""
    return Entry({"same": np.zeros(3), "a": np.full(3, machine), "b": np.full(3, machine)})


def test_of_machines_that_differ_one_entry_is_kept_and_all_use_it(store):
    def write_and_read(key, machine):
        workspace = Workspace(store)
        workspace.write(key, rounded(machine))
        return {int(workspace.read(key).arrays[name][0]) for name in "ab"}

    with ThreadPoolExecutor(4) as pool:
        for key in (f"models/{number}" for number in range(5)):
            seen = set().union(*pool.map(write_and_read, [key] * 4, range(4)))
            assert not store.write(key, rounded(9))
            assert seen == {store.read(key).arrays["a"][0]}


def test_what_a_dead_writer_left_is_replaced(store, tmp_path, monkeypatch):
    monkeypatch.setattr(store_module, "RIVAL_WAIT_S", 0.1)
    store.write("models/m", rounded(1))
    (tmp_path / "store/models/m/zarr.json").unlink()
    assert store.write("models/m", rounded(2))
    assert store.read("models/m").arrays["b"][0] == 2


def test_objects_are_never_pickled(store):
    with pytest.raises(TypeError, match="only numbers"):
        store.write("models/m", Entry({"labels": np.array([{}], object)}))


@pytest.mark.parametrize("claim", [Store.open, RunFolder.claim])
@pytest.mark.parametrize("name", ["thesis.tex", "results.json"])
def test_someone_elses_folder_is_left_alone(tmp_path, claim, name):
    (tmp_path / name).write_text("{}")
    with pytest.raises(InputError, match="folder"):
        claim(str(tmp_path))
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [(name, "{}")]


def test_newer_formats_are_refused_by_name(store, tmp_path):
    marker = tmp_path / "store" / "zarr.json"
    marker.write_text(marker.read_text().replace('"store_format": ', '"store_format": 99'))
    with pytest.raises(InputError, match="format 99"):
        Store.open(store.location)
    (tmp_path / "results.json").write_text(json.dumps({"wordbench_run_format": 99}))
    with pytest.raises(InputError, match="format 99"):
        RunFolder.claim(str(tmp_path))
