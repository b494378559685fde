import os
import re
import time
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

from wordbench.cluster.progress import Progress
from wordbench.pipeline.cli import wordbench
from wordbench.pipeline.config.experiment import Execution
from wordbench.pipeline.runtime.execution import open_runner
from wordbench.storage import upkeep
from wordbench.storage.store import Entry, Store, digest
from wordbench.storage.usage import LEASE_S, Lease

DAY_S = 86_400
OLD, USED, NEW = (f"{kind}/{digest(kind)}" for kind in ("audio", "features", "models"))


def age(path, seconds):
    for file in [path, *path.rglob("*")]:
        os.utime(file, (time.time() - seconds,) * 2)


@pytest.fixture
def store(tmp_path):
    """Three entries of 100 kB: written 30, 40 and 0 days ago, the second used 2 days ago."""
    opened = Store.open(str(tmp_path / "store"))
    for key, days in ((OLD, 30), (USED, 40), (NEW, 0)):
        opened.write(key, Entry({"frames": np.ones((250, 100), np.float32)}))
        age(Path(opened.path(key)), days * DAY_S)
    with Lease(opened, digest("run")) as lease:
        lease.add([USED])
    age(Path(opened.path("usage")), 2 * DAY_S)
    return opened


def call(store, *arguments, status=0):
    done = CliRunner().invoke(wordbench, ["store", *arguments, "--store", store.location])
    assert done.exit_code == status, done.output
    return done.output


def held(store):
    return {key for key in (OLD, USED, NEW) if store.is_intact(key)}


def files(folder):
    return {path for path in Path(folder).rglob("*") if path.is_symlink() or path.is_file()}


def test_list_adds_up_the_sizes(store):
    size = sum(path.stat().st_size for key in held(store) for path in files(store.path(key)))
    listed = call(store, "list")
    assert re.search(r"features +1 +10\d\.\d kB", listed)
    assert re.search(rf"total +3 +{size / 1000:.1f} kB", listed)
    assert USED in call(store, "list", "--entries")


@pytest.mark.parametrize(
    ("options", "kept"),
    [
        ([], {OLD, USED, NEW}),
        (["--all", "--dry-run"], {OLD, USED, NEW}),
        (["--older-than", "7"], {USED, NEW}),
        (["--older-than", "1"], {NEW}),
        (["--max-size", "250kB"], {USED, NEW}),
        (["--max-size", "0.15 MiB"], {NEW}),
        (["--all", "--kind", "models"], {OLD, USED}),
        (["--all"], set()),
    ],
)
def test_prune_goes_by_last_use(store, options, kept):
    call(store, "prune", *options)
    assert held(store) == kept
    assert {key for key in (OLD, USED, NEW) if os.path.exists(store.path(key))} == kept
    assert len(list(Path(store.location).glob("usage/*.used"))) == (USED in kept)


def test_verify_names_the_damage_and_prune_removes_it(store):
    assert "3 entries" in call(store, "verify")
    Path(store.path(OLD, "frames/c/0/0")).write_bytes(b"")
    Path(store.path(NEW, "zarr.json")).write_bytes(b"{")
    said = call(store, "verify", status=1)
    assert f"{OLD}/frames/c/0/0 fails its checksum" in said
    assert f"{NEW}/zarr.json is damaged" in said
    assert "Removed 2 entries" in call(store, "prune", "--damaged")
    assert "1 entry" in call(store, "verify")


def test_prune_touches_nothing_that_wordbench_did_not_write(store, tmp_path):
    outside = Store.open(str(tmp_path / "outside"))
    outside.write(OLD, Entry({"frames": np.ones(3)}))
    names = ["notes.txt", "audio/a.wav", "audio/mine/zarr.json", "usage/mine.used"]
    names += [f"{NEW}/notes.txt", f"{NEW}/mine/zarr.json", f"{NEW}/frames/c/0/0.bak"]
    names += [f"costs/{digest('mine')}/data.csv", f"usage/{digest('mine')}.used"]
    for name in names:
        store.put(name, b"mine")
    links = [Path(store.path("costs", digest("link"))), Path(store.path(USED, "frames/c/0/0"))]
    links[0].symlink_to(outside.path(OLD))
    links[1].unlink()
    links[1].symlink_to(outside.path(OLD, "frames/c/0"))
    assert "never pruned: audio/a.wav" in call(store, "list")
    for _ in range(2):
        call(store, "prune", "--all", "--damaged")
    names.append(f"{NEW}/.foreign")
    groups = {*Path(store.location).glob("*/zarr.json"), Path(store.path("zarr.json"))}
    assert files(store.location) - groups == {*(Path(store.path(name)) for name in names), *links}
    assert outside.is_intact(OLD)


def test_prune_spares_a_living_run_but_not_a_dead_one(store):
    Path(store.path(NEW, "zarr.json")).unlink()
    store.put(f"{NEW}/frames/c/0/.{'0' * 16}.partial", b"half")
    with Lease(store, digest("living")) as lease:
        lease.add([OLD])
        chosen = upkeep.choose(upkeep.take_inventory(store), unused_s=0)
        assert [holding.key for holding in chosen] == [USED]
        lease.add([USED])
        assert upkeep.prune(store, chosen) == []
        assert "Spared 2 entries" in call(store, "prune", "--all")
        age(Path(store.path(lease.name)), LEASE_S + 1)
        assert "Removed 1 entry" in call(store, "prune")
        assert not os.path.exists(store.path(NEW))
        assert "Removed 2 entries" in call(store, "prune", "--all")


@pytest.mark.parametrize("verb", ["list", "verify", "prune"])
def test_other_folders_and_newer_stores_are_refused(store, tmp_path, verb):
    before = files(tmp_path)
    for name in ("", "absent"):
        assert "There is no store" in call(Store(str(tmp_path / name)), verb, status=2)
    marker = Path(store.path("zarr.json"))
    marker.write_text(marker.read_text().replace('"store_format": 2', '"store_format": 99'))
    assert f"The store {store.location} has format 99" in call(store, verb, status=2)
    assert files(tmp_path) == before


def test_mistyped_options_remove_nothing(store):
    assert "such as 500MB" in call(store, "prune", "--max-size", "20", status=2)
    assert "did you mean audio?" in call(store, "prune", "--all", "--kind", "audi", status=2)
    assert len(held(store)) == 3


def test_a_run_mentions_a_large_store_and_the_command_that_trims_it(tmp_path):
    def said():
        progress, messages = Progress(), []
        progress.say = messages.append
        with open_runner(Execution(store=tmp_path), progress):
            pass
        return messages

    assert not said()
    for number in range(100):
        (tmp_path / f"audio/{number:032x}/frames/c").mkdir(parents=True)
        with open(tmp_path / f"audio/{number:032x}/frames/c/0", "wb") as sparse:
            sparse.truncate(40_000_000)
    (note,) = said()
    assert "about 4.0 GB" in note
    assert f"`wordbench store prune --max-size 2GB --store {tmp_path}`" in note
