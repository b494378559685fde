"""The runner and its graphs, on jobs that know no speech."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from wordbench.cluster import messages
from wordbench.cluster.progress import Progress
from wordbench.cluster.workers import Workers
from wordbench.pipeline import ClusterError, InputError, evaluate
from wordbench.pipeline.config.experiment import Execution
from wordbench.pipeline.runtime import bundling
from wordbench.pipeline.runtime.bundling import build_graph
from wordbench.pipeline.runtime.execution import open_runner
from wordbench.pipeline.runtime.jobs import Job, missing_jobs, reduce_tree
from wordbench.storage.store import DamagedEntry, Entry


@pytest.fixture
def runner(tmp_path):
    with open_runner(Execution(store=tmp_path, threads=1), Progress()) as opened:
        yield opened


def number(_, value):
    return Entry({"value": np.array([value])})


def read(workspace, key):
    return int(workspace.store.read(key).arrays["value"][0])


def test_the_store_is_asked_a_level_at_a_time_and_not_beyond_what_is_done():
    def stored(key, *needs):
        return Job("features", key, number, needs=needs, stored=True)

    shared = stored("shared")
    wanted = [stored("done", stored("spared"), shared), stored("a", shared), stored("b", shared)]
    asked = []
    missing = missing_jobs(wanted, lambda keys: asked.append(keys) or {"done"} & set(keys))
    assert [job.key for job in missing] == ["shared", "a", "b"]
    assert asked == [["done", "a", "b"], ["shared"]]


def total(workspace, keys):
    return sum(read(workspace, key) for key in keys)


def sums_of_stored_numbers():
    """Two trees, over jobs that each read two of forty stored numbers."""
    stored = [Job("features", f"features/{n}", number, (n,), stored=True) for n in range(40)]
    pairs = [stored[n : n + 2] for n in range(39)]
    sums = [Job("match", f"sum {n}", total, ([j.key for j in p],), p) for n, p in enumerate(pairs)]
    return [
        reduce_tree("reduce", sums, sum),
        stored[3],
        sums[7],
        reduce_tree("reduce", sums[:9], max),
    ]


def test_a_large_run_bundles_its_jobs_and_gives_the_same_values(runner, monkeypatch):
    monkeypatch.setattr(bundling, "MOST_TASKS", 6)
    monkeypatch.setattr(bundling, "MOST_LIGHT_TASKS", 2)
    assert runner.compute(sums_of_stored_numbers()) == [39**2, None, 15, 17]
    assert runner.progress.planned == {"features": 6, "match": 6, "reduce": 4}
    jobs = missing_jobs(sums_of_stored_numbers(), lambda _: ())
    assert build_graph(jobs, jobs, runner.workspace, workers=20).graph.stages["match"] == 20


def test_a_graph_goes_to_the_scheduler_in_several_messages(runner, monkeypatch):
    from distributed import Client, LocalCluster

    monkeypatch.setattr(messages, "MESSAGE_BYTES", 10_000)
    wanted = sums_of_stored_numbers()
    planned = build_graph(wanted, missing_jobs(wanted, lambda _: ()), runner.workspace)
    assert len(list(messages.pieces(planned.graph))) > 5
    loopback = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": None}
    loopback["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=1, processes=False, **loopback) as cluster,
        Client(cluster) as client,
    ):
        values = Workers(client, runner.progress, 30).compute(planned.graph)
    assert planned.values(values) == [39**2, None, 15, 17]
    assert runner.progress.done == runner.progress.planned


def test_a_resumed_run_keeps_the_order_of_its_stages(runner):
    firsts = [Job("first", f"models/{fold}", number, stored=True) for fold in "ab"]
    seconds = [Job("second", f"{job.key}2", number, needs=[job], stored=True) for job in firsts]
    missing = missing_jobs(seconds, lambda keys: {"models/a"} & set(keys))
    graph = build_graph(seconds, missing, runner.workspace).graph
    assert list(graph.stages.items()) == [("first", 1), ("second", 2)]


def test_an_entry_from_the_client_is_written_again_when_lost(runner):
    key = "vocabularies/words"
    runner.workspace.provide(key, number(None, 7))
    Path(runner.workspace.store.path(key, "value/c/0")).unlink()
    assert runner.compute([Job("decide", "read", read, (key,))]) == [7]


def test_a_store_that_keeps_losing_data_ends_the_run(runner):
    def lose_and_read(workspace, key):
        Path(workspace.store.path(key, "value/c/0")).unlink()
        return read(workspace, key)

    made = Job("features", "features/x", number, (1,), stored=True)
    with pytest.raises(DamagedEntry, match="even after 3 repairs: check the disk"):
        runner.compute([Job("decide", "read", lose_and_read, (made.key,), [made])])


def test_threads_never_import_distributed(corpus):
    code = (
        "import sys; from wordbench.pipeline import evaluate;"
        "evaluate(sys.argv[1]); print('distributed' in sys.modules)"
    )
    done = subprocess.run([sys.executable, "-c", code, corpus], capture_output=True, text=True)
    assert done.stdout == "False\n", done.stderr


def test_a_client_must_be_one(corpus):
    with pytest.raises(ClusterError, match="client cannot be 'tcp:"):
        evaluate(corpus, client="tcp://127.0.0.1:8786")


def test_a_performance_report_needs_workers_and_a_file(corpus, tmp_path):
    with pytest.raises(InputError, match="give workers, not threads"):
        evaluate(corpus, threads=1, performance_report=tmp_path / "dask.html")
    with pytest.raises(InputError, match="is a folder"):
        evaluate(corpus, performance_report=tmp_path)
