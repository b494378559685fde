"""Faults on real processes, each ending in the predictions of an undisturbed run."""

import os
import re
import shlex
import signal
import sys
from pathlib import Path

import psutil
import pytest

from support.clusters import (
    STAGES,
    TRAPS,
    computed,
    listening,
    markers,
    options,
    predicted,
    undisturbed,
    until,
    with_mounts,
)
from support.speech import COMMAND
from wordbench.pipeline import api


def test_a_worker_is_killed_in_each_stage(site, corpus, tmp_path):
    # Dask then gives up on tasks that saw two of the deaths, and wordbench must take over.
    site.scheduler(DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES="1")
    site.joined(site.worker("only", nanny=True))
    site.set(*(f"kill-{stage}" for stage in STAGES))
    site.run("evaluate", *options(corpus, tmp_path), "--scheduler", site.address, "--wait", 200)
    assert {trap.name for trap in site.traps.iterdir()} == {f"killed-{s}" for s in STAGES}
    assert predicted(tmp_path / "run") == undisturbed(corpus)


def test_a_task_that_kills_every_worker_is_explained(site, corpus, tmp_path):
    site.scheduler(DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES="0")
    site.joined(*(site.worker(name) for name in ("first", "second")))
    site.set("crash-ingest")
    command = ["evaluate", corpus, "--out", tmp_path / "run", "--store", tmp_path / "store"]
    failed = site.run(*command, "--scheduler", site.address, status=1)
    assert re.search(r"dying in the stage ingest, .* worker (first|second) .* memory", failed.err())


def test_frozen_workers_are_named_and_left_behind(site, corpus, tmp_path):
    site.scheduler()
    idle, busy = site.worker("idle"), site.worker("busy")
    site.joined(idle, busy)
    os.kill(idle.pid, signal.SIGSTOP)
    site.set("hold-match")
    client = site.wordbench("evaluate", *options(corpus, tmp_path), "--scheduler", site.address)
    site.held("match")
    assert re.search(r"worker idle .* not answered for \d\d? s, so the run carries", client.err())
    os.kill(busy.pid, signal.SIGSTOP)
    site.clear()
    site.worker("fresh")
    said = site.finish(client).err()
    assert re.search(r"worker busy .* may be frozen(?s:.*)worker busy .* carries on", said)
    assert "fresh" not in said
    assert predicted(tmp_path / "run") == undisturbed(corpus)


def test_the_client_then_the_scheduler_then_every_worker_is_killed(site, corpus, tmp_path):
    def start(stage, *more):
        site.clear()
        site.set(f"hold-{stage}")
        client = site.wordbench(
            "evaluate", *options(corpus, tmp_path), "--scheduler", site.address, *more
        )
        site.held(stage)
        return client

    scheduler, first = site.scheduler(), site.worker("first")
    site.joined(first)
    site.kill(start("normalize"))
    finished = markers(tmp_path / "store")

    client = start("cluster", "--wait", 5)
    site.kill(scheduler)
    assert "connection to the scheduler was lost" in site.finish(client, 1).err()
    site.kill(first)
    assert finished.items() < markers(tmp_path / "store").items()

    site.scheduler()
    site.joined(second := site.worker("second"))
    client = start("match", "--wait", 5)
    site.kill(second)
    assert "Every worker is gone" in site.finish(client, 1).err()
    finished = markers(tmp_path / "store")

    site.clear()
    site.joined(site.worker("third"))
    site.run("evaluate", *options(corpus, tmp_path), "--scheduler", site.address)
    assert finished.items() < markers(tmp_path / "store").items()
    assert not computed(tmp_path / "run") & {"ingest", "features"}
    assert predicted(tmp_path / "run") == undisturbed(corpus)


@pytest.mark.parametrize("place", ["--threads", "--workers"])
def test_ctrl_c(site, corpus, tmp_path, place):
    site.set("hold-match")
    client = site.wordbench(
        "evaluate", *options(corpus, tmp_path), place, 1, DASK_DISTRIBUTED__WORKER__PRELOAD=TRAPS
    )
    site.held("match")
    assert set(listening(client)) == ({"127.0.0.1"} if place == "--workers" else set())
    children = psutil.Process(client.pid).children(recursive=True)
    os.killpg(client.pid, signal.SIGINT)
    site.clear()
    until(lambda: not any(map(is_alive, children)), "the workers to end")
    assert "the same command does only the rest" in site.finish(client, 1).err()
    assert not (tmp_path / "run/results.json").exists()
    assert not list(tmp_path.glob("store/usage/*.running"))

    site.run("evaluate", *options(corpus, tmp_path), "--threads", 1)
    assert "ingest" not in computed(tmp_path / "run")
    assert predicted(tmp_path / "run") == undisturbed(corpus)


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_a_full_disk(site, corpus, tmp_path):
    (tmp_path / "store").mkdir()
    command = ["evaluate", *options(corpus, tmp_path), "--threads", 1]
    store, first = shlex.quote(str(tmp_path / "store")), shlex.join(map(str, [COMMAND, *command]))
    script = (
        f"mount -t tmpfs -o size=1500k tmpfs {store}; {first} || echo status $? >&2; "
        f"mount -o remount,size=100m {store}"
    )
    done = site.run(*command, prefix=with_mounts(script))
    assert re.fullmatch(r"Error: There is no space left for the store .*\nstatus 1\n", done.err())
    assert predicted(tmp_path / "run") == undisturbed(corpus)


def flip(path):
    data = bytearray(path.read_bytes())
    data[len(data) // 2] ^= 1
    path.write_bytes(data)


def test_deleted_truncated_and_flipped_chunks_are_recomputed(site, corpus, tmp_path):
    site.scheduler()
    site.joined(site.worker("only"))
    command = ["evaluate", *options(corpus, tmp_path), "--scheduler", site.address]
    site.run(*command)
    damages = [Path.unlink, lambda path: os.truncate(path, path.stat().st_size // 2), flip]
    for kind in ("audio", "features", "models", "costs"):
        entries = sorted(path for path in (tmp_path / "store" / kind).iterdir() if path.is_dir())
        assert len(entries) >= len(damages)
        for number, entry in enumerate(entries):
            chunks = (path for path in entry.glob("*/c/**/0") if path.is_file())
            damages[number % 3](max(chunks, key=lambda path: path.stat().st_size))
    assert "computing it again" in site.run(*command).err()
    assert computed(tmp_path / "run") >= set(STAGES)
    assert predicted(tmp_path / "run") == undisturbed(corpus)
    site.run("store", "verify", "--store", tmp_path / "store")


def test_two_runs_write_the_same_features_while_the_store_is_pruned(site, corpus, tmp_path):
    site.set("hold-features", "hold-match")
    runs = [site.wordbench("evaluate", *options(corpus, tmp_path, out)) for out in "ab"]
    site.held("features", 2)
    (site.traps / "hold-features").unlink()
    site.held("match", 2)
    finished = markers(tmp_path / "store")
    pruned = site.run("store", "prune", "--all", "--store", tmp_path / "store")
    assert "in use by 2 runs" in pruned.out()
    assert finished.keys() <= markers(tmp_path / "store").keys()
    site.clear()
    assert [site.finish(one).err() for one in runs] == ["", ""]
    assert predicted(tmp_path / "a") == predicted(tmp_path / "b") == undisturbed(corpus)
    site.run("store", "verify", "--store", tmp_path / "store")


def test_a_read_only_install_with_no_writable_home(site, corpus, tmp_path):
    home, package = tmp_path / "home", Path(api.__file__).parents[1]
    home.mkdir()
    folders = (shlex.quote(str(folder)) for folder in (home, package, sys.prefix))
    mounts = "; ".join(f"mount --bind {f} {f}; mount -o remount,bind,ro {f}" for f in folders)
    unset = "unset WORDBENCH_STORE XDG_CACHE_HOME NUMBA_CACHE_DIR"
    locked = {"prefix": with_mounts(f"{mounts}; {unset}"), "HOME": str(home)}
    refused = site.run("evaluate", corpus, "--out", tmp_path / "run", status=2, **locked)
    assert re.fullmatch(
        rf"Error: The store {home}/.cache/wordbench/store .*Read-only.* --store .*\n", refused.err()
    )
    site.run("evaluate", *options(corpus, tmp_path), "--threads", 1, **locked)
    assert predicted(tmp_path / "run") == undisturbed(corpus)
