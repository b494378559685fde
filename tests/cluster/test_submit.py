"""Submitted runs, the checks before work and the dashboard, on ``dask scheduler`` and workers."""

import json
import re
import shutil
from pathlib import Path

import pytest
from click.testing import CliRunner
from distributed import Client

from support import tiny_models
from support.browser import browser, page  # noqa: F401
from support.clusters import (
    CHUNK,
    STAGES,
    Site,
    computed,
    free_port,
    hiding,
    options,
    predicted,
    undisturbed,
    until,
)
from support.speech import read_rows, write_rows
from wordbench.cluster import submissions
from wordbench.cluster.progress import Progress
from wordbench.pipeline import ClusterError, api, evaluate, load_run
from wordbench.pipeline.cli import wordbench
from wordbench.pipeline.config.experiment import parse_options
from wordbench.pipeline.workflows.evaluate import run_experiment


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    with Site(tmp_path_factory.mktemp("cluster")) as made:
        made.scheduler(dashboard=True)
        made.joined(made.worker("steady"))
        with Client(made.address, set_as_default=False) as made.client:
            yield made


@pytest.fixture
def cluster(running):
    """One worker with one thread. Further workers last for one test."""
    before = len(running.processes)
    yield running
    running.clear()
    for process in running.processes[before:]:
        running.kill(process)
    until(lambda: len(running.client.nthreads()) == 1, "the other workers to go")


def call(cluster, *arguments, status=0):
    done = CliRunner().invoke(wordbench, [*map(str, arguments), "--scheduler", cluster.address])
    assert done.exit_code == status, done.output
    return done


def submit(cluster, *arguments):
    return call(cluster, "submit", *arguments).stdout.strip()


def state(cluster, run_id):
    return submissions.find(cluster.client, run_id)


def test_a_run_outlives_its_submitter_on_one_thread(cluster, corpus, tmp_path):
    # Relative paths, a recipe file and the default store, all unknown to the worker.
    (tmp_path / "corpus").symlink_to(corpus)
    (tmp_path / "dtw.toml").write_text('base = "dtw"\n')
    (tmp_path / "test.toml").write_text('corpus = "corpus"\nsystem = "dtw.toml"\nout = "run"\n')
    cluster.set("hold-match")
    submitter = cluster.run(
        *("submit", "test.toml", "--scheduler", cluster.file, "--performance-report", "dask.html"),
        cwd=tmp_path,
        WORDBENCH_STORE="store",
    )
    run_id = submitter.out().strip()
    (tmp_path / "dtw.toml").unlink()
    cluster.held("match")
    until(lambda: ("features", 1, 1) in state(cluster, run_id).stages, "progress")
    assert re.search(rf"{run_id} +running +\w+ +\d+/\d+ .*/run\n", call(cluster, "status").stdout)
    assert re.search(
        r"ingest +1 of 1\n(?s:.*)match +0 of 4", call(cluster, "status", run_id).stdout
    )
    again = call(cluster, "submit", corpus, "--out", tmp_path / "run", status=2)
    assert f"Run {run_id} is still writing" in again.stderr
    again = call(cluster, "evaluate", corpus, "--out", tmp_path / "run", status=2)
    assert f"Run {run_id} is still writing" in again.stderr
    assert f"Run {run_id}: running" in call(cluster, "status", tmp_path / "run").stdout
    cluster.clear()
    assert "of 48 clips of synthetic speech" in call(cluster, "status", run_id, "--follow").stdout
    assert predicted(tmp_path / "run") == undisturbed(corpus)
    assert list(tmp_path.glob("store/models/*/zarr.json"))
    report = (tmp_path / "dask.html").read_text()
    assert "Dask Performance Report" in report
    assert "4 match" in report


def test_two_users_share_a_scheduler_and_a_store_and_one_cancels(cluster, corpus, tmp_path):
    cluster.set("hold-features")
    kept = cluster.run(
        "submit", *options(corpus, tmp_path, "a"), "--scheduler", cluster.address, LOGNAME="other"
    )
    kept = kept.out().strip()
    cluster.held("features")
    # The only thread is taken, so the first of these has not even started when it is cancelled.
    early, late = (submit(cluster, *options(corpus, tmp_path, out)) for out in "bc")
    assert "is cancelled" in call(cluster, "cancel", early[:6]).stdout
    cluster.set("hold-decide")
    (cluster.traps / "hold-features").unlink()
    until(lambda: state(cluster, late).state == "running", "the third run")
    assert "is cancelled" in call(cluster, "cancel", late).stdout
    cluster.clear()
    call(cluster, "status", kept, "--follow")
    call(cluster, "status", late, "--follow", status=1)
    listed = {one["id"]: one for one in json.loads(call(cluster, "status", "--json").stdout)}
    assert [listed[one]["state"] for one in (kept, early, late)] == ["done", *["cancelled"] * 2]
    assert listed[kept]["owner"].startswith("other@")
    assert [path.parent.name for path in tmp_path.glob("*/results.json")] == ["a"]
    assert predicted(tmp_path / "a") == undisturbed(corpus)
    assert "already done" in call(cluster, "cancel", kept).stdout
    assert "knows no run 'nothing'" in call(cluster, "cancel", "nothing", status=2).stderr
    until(lambda: not any(cluster.client.processing().values()), "an idle cluster")


def test_status_gives_the_cause_of_a_failure(cluster, own_corpus, tmp_path):
    (own_corpus / "voice01/000_0.wav").write_text("not audio")
    run_id = submit(cluster, *options(own_corpus, tmp_path), "--strict")
    followed = call(cluster, "status", run_id, "--follow", status=1)
    assert re.search("Cause: .*--strict.*voice01/000_0.wav", followed.stdout)
    assert re.search(f"{run_id} failed: .*voice01/000_0.wav", call(cluster, "status").stdout)


def test_a_run_survives_the_workers_that_drive_it(site, corpus, tmp_path):
    site.scheduler(DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES="1")
    site.joined(site.worker("only", nanny=True))
    site.set("kill-features", "kill-match")
    done = call(site, "status", submit(site, *options(corpus, tmp_path)), "--follow")
    assert "start 3" in done.stdout
    assert "ingest" not in computed(tmp_path / "run")
    assert predicted(tmp_path / "run") == undisturbed(corpus)
    with Client(site.address, set_as_default=False) as client:
        client.restart(wait_for_workers=False)
    assert " done " in call(site, "status").stdout


@pytest.mark.skipif(not shutil.which("ffmpeg"), reason="ffmpeg is not installed")
def test_a_worker_without_ffmpeg_is_named_and_stores_nothing(site, tmp_path):
    (tmp_path / "a.m4a").write_bytes(b"\0\0\0\x20ftypM4A " + bytes(99))
    manifest = write_rows(tmp_path / "m.csv", [{"path": "a.m4a", "speaker": "ann", "word": "up"}])
    site.scheduler()
    site.joined(site.worker("bare", PATH=str(tmp_path)))
    said = call(site, "ingest", manifest, "--store", tmp_path / "store", status=2).stderr
    assert re.search("The worker bare at .* has no ffmpeg, which .*a.m4a needs", said)
    assert not list(tmp_path.glob("store/audio/*/zarr.json"))


def test_a_worker_without_the_store_or_the_audio_is_named(cluster, own_corpus, tmp_path):
    def refused(verb, corpus, store):
        arguments = [corpus, "--out", tmp_path / "run", "--store", store]
        return call(cluster, verb, *arguments, status=2).stderr

    private = tmp_path / "private"
    corpus = Path(shutil.copytree(own_corpus, private / "corpus"))
    cluster.joined(cluster.worker("apart", prefix=hiding(private)))
    # The worker can read this manifest, but none of its clips.
    rows = [row | {"path": corpus / row["path"]} for row in read_rows(corpus / "manifest.csv")]
    manifest = write_rows(tmp_path / "manifest.csv", rows)
    for verb in ("evaluate", "submit"):
        said = refused(verb, own_corpus, private / "store")
        assert re.search(f"The worker apart at tcp:.* does not see the store {private}/store", said)
        said = refused(verb, manifest, tmp_path / "store")
        assert re.search(f"The worker apart at tcp:.* cannot read {corpus}", said)
        assert "steady" not in said
    assert not list(tmp_path.glob("**/audio/*/zarr.json"))


def test_a_worker_without_the_pretrained_model_is_named(cluster, corpus, tmp_path):
    (private := tmp_path / "private").mkdir()
    model = tiny_models.make("whisper", private)
    given = ["--system", "neural-dtw+whisper", "--set", f"encoder.model={model}"]
    call(cluster, "evaluate", *options(corpus, tmp_path), *given)
    on_threads = evaluate(corpus, system=given[1], set=given[3], store=tmp_path / "other")
    assert list(load_run(tmp_path / "run").best.predictions) == list(on_threads.best.predictions)
    cluster.joined(cluster.worker("apart", prefix=hiding(private)))
    for verb in ("evaluate", "submit"):
        said = call(cluster, verb, *options(corpus, tmp_path), *given, status=2).stderr
        assert re.search(f"The worker apart at tcp:.* lacks the model {model}", said)


def test_a_worker_that_joins_late_without_the_audio_stores_nothing(cluster, own_corpus, tmp_path):
    cluster.set("hold-ingest")
    command = ["evaluate", *options(own_corpus, tmp_path), "--scheduler", cluster.address]
    client = cluster.wordbench(*command)
    cluster.held("ingest")
    late = cluster.worker("late", prefix=hiding(own_corpus), traps=False)
    assert re.search("The worker late at .* cannot read", cluster.finish(client, 2).err())
    cluster.kill(late)
    cluster.clear()
    evaluate(own_corpus, store=tmp_path / "store", chunk_size=CHUNK, strict=True)


def test_a_worker_with_other_code_or_none_is_named(cluster, corpus, tmp_path):
    for folder in ("cluster", "pipeline", "stages", "storage"):
        source, copy = (
            Path(api.__file__).parents[1] / folder,
            tmp_path / "edited/wordbench" / folder,
        )
        shutil.copytree(source, copy, ignore=shutil.ignore_patterns("*.nb?"))
    with open(tmp_path / "edited/wordbench/stages/decision.py", "a") as file:
        file.write("EDITED = True\n")
    (tmp_path / "bare").mkdir()
    (tmp_path / "bare/wordbench.py").write_text("raise ModuleNotFoundError('no wordbench')")
    workers = [
        cluster.worker(name, traps=False, PYTHONPATH=str(tmp_path / name))
        for name in ("bare", "edited")
    ]
    cluster.joined(*workers)
    with pytest.raises(ClusterError, match=r"worker bare .* has no wordbench.*: the worker edited"):
        evaluate(corpus, client=cluster.client)
    cluster.kill(workers[0])
    with pytest.raises(ClusterError, match=r"worker edited .* has wordbench \S+ \(code \w+\), and"):
        evaluate(corpus, client=cluster.client)


def test_every_task_is_counted_and_workers_forget_the_run(cluster, corpus, tmp_path):
    def remembered():
        from wordbench.pipeline.runtime import workspace

        return {run for run, _ in workspace._memory}

    (before,) = cluster.client.run(remembered).values()
    for _ in ("cold", "warm"):
        progress, given = Progress(), {"corpus": corpus, "store": tmp_path, "chunk_size": 5}
        run_experiment(*parse_options(given, ""), progress, cluster.client)
        assert progress.done == progress.planned
        assert progress.done["decide"] == 12
    (after,) = cluster.client.run(remembered).values()
    assert after <= before
    topics = cluster.client.run_on_scheduler(
        lambda dask_scheduler: [*dask_scheduler._broker._topics]
    )
    assert not [topic for topic in topics if topic.startswith("wordbench-")]


def test_waits_are_bounded(site, corpus, tmp_path):
    site.address = f"tcp://127.0.0.1:{free_port()}"
    verbs = [[verb, *options(corpus, tmp_path)] for verb in ("evaluate", "submit")]
    for verb in [*verbs, ["status"], ["cancel", "1234"]]:
        said = call(site, *verb, "--wait", 0.2, status=2).stderr
        assert re.fullmatch(f"Error: No Dask scheduler answered at {site.address} .*\n", said)
    site.scheduler()
    for verb in verbs:
        assert "had no workers for 3 s" in call(site, *verb, "--wait", 3, status=2).stderr
    assert "No run has been submitted" in call(site, "status").stdout


BARS = """() => {
    const models = window.Bokeh?.documents[0]?.all_models ?? [];
    const bars = [...models].find((model) => model.data?.["show-name"])?.data;
    const place = (row) => 100 * bars.left[row] - bars.top[row];
    const rows = [...(bars?.name ?? []).keys()].sort((a, b) => place(a) - place(b));
    return rows.map((row) => [bars["show-name"][row], bars.done[row]]);
}"""


def test_the_dashboard_shows_the_stages_by_number_and_name(cluster, corpus, tmp_path, page):  # noqa: F811
    cluster.set("hold-match")
    client = cluster.wordbench(
        "evaluate", *options(corpus, tmp_path), "--scheduler", cluster.address
    )
    cluster.held("match")
    assert f"Dashboard: {cluster.dashboard}/status" in client.err()
    page.goto(f"{cluster.dashboard}/status", timeout=200_000)
    bars = dict(until(lambda: page.evaluate(BARS), "the progress pane"))
    page.close()
    assert [name.split()[1] for name in sorted(bars)] == list(STAGES)
    assert (bars["1 ingest"], bars["4 match"]) == ("4 / 4", "0 / 4")
    cluster.clear()
    cluster.finish(client)
    assert predicted(tmp_path / "run") == undisturbed(corpus)
