"""Time, memory and graph size from 10,000 clips to a million, on generated tone patterns.

Run ``python -m benchmarks.scale``; ``--clips SMALL LARGE PLANNED`` tries other sizes. The
scheduler, each worker and the client are processes of their own, started by their usual commands.
Every run has an empty store, and is timed from the start of ``wordbench evaluate`` to its end.
"""

import argparse
import gc
import json
import os
import pickle
import resource
import shutil
import subprocess
import sys
import tempfile
import time
import wave
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from distributed import Client

from wordbench.cluster.executors import Graph
from wordbench.cluster.progress import Progress
from wordbench.pipeline.cli import OBJECTS_A_COLLECTION
from wordbench.pipeline.config.experiment import Execution, Experiment
from wordbench.pipeline.config.overrides import resolve_systems
from wordbench.pipeline.data.dataset import load_dataset
from wordbench.pipeline.graphs.noise_conditions import Condition
from wordbench.pipeline.graphs.plan import Planner
from wordbench.pipeline.runtime.jobs import Runner
from wordbench.pipeline.runtime.workspace import Workspace
from wordbench.stages.vocabulary import Vocabulary
from wordbench.storage.corpora.corpus import Clip, Corpus
from wordbench.storage.store import Store

WORDS, SPEAKERS = 30, 2000
SIZES = (10_000, 100_000, 1_000_000)
WARM_UP_CLIPS = 600
IDLE_S = 5
RATE_HZ = 8000
BIN = Path(sys.executable).parent


class Run(NamedTuple):
    seconds: float
    work_s: float
    """Inside tasks, added over the workers."""
    tasks: int
    scheduler_s: float
    """Processor time, less what the scheduler uses when idle."""
    client_s: float
    """Processor time."""
    client_mb: float
    worker_mb: float
    warned: bool
    accuracy: float
    stage_seconds: Mapping[str, float]


def main(corpora: Path, sizes: tuple[int, ...] = SIZES) -> None:
    """``corpora`` is not used: the clips are generated."""
    small, large, planned = sizes
    print(f"Synthetic clips of {WORDS} words by {SPEAKERS:,} speakers; dtw, five speaker folds")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        generate(folder, [WARM_UP_CLIPS, small, large])
        print("    clips  workers  seconds  in tasks   tasks  worker MB  client MB  accuracy")
        few, many, alone = (run(folder, *size) for size in ((small, 2), (large, 2), (large, 1)))
        stages = ", ".join(f"{stage} {s:.1f}" for stage, s in many.stage_seconds.items())
        print(f"Seconds in tasks at {large:,} clips: {stages}")
        runs = (few, many, alone)
        print(
            f"{large / small:.3g} times the clips: {many.seconds / few.seconds:.1f} times the "
            f"time, {many.work_s / few.work_s:.1f} times the time in tasks\n"
            f"Two workers against one: {alone.seconds / many.seconds:.2f} times as fast (processor "
            f"time: client {many.client_s:.1f} s, scheduler {many.scheduler_s:.1f} s)\n"
            f"Peak memory: {max(r.worker_mb for r in runs):.0f} MB a worker, "
            f"{max(r.client_mb for r in runs):.0f} MB the client\n"
            f"Large-graph warning: {'GIVEN' if any(r.warned for r in runs) else 'none'}"
        )
        estimate(folder, planned, many, large)


def estimate(folder: Path, planned: int, measured: Run, clips: int) -> None:
    """Build the graphs for ``planned`` clips, and scale a run of ``clips`` up to them."""
    seconds, graphs = build(folder, planned)
    print(f"Graphs for {planned:,} clips")
    for name, took, graph in zip(("ingestion", "evaluation"), seconds, graphs, strict=True):
        print(f"  {name}: {len(graph.tasks):,} tasks, built in {took:.1f} s")
    print(f"  the evaluation's graph is {len(pickle.dumps(graphs[1].tasks)) / 1e6:.0f} MB")
    cost_s = measured.scheduler_s / measured.tasks
    task_s = measured.work_s * planned / clips / sum(len(graph.tasks) for graph in graphs)
    print(
        f"A task costs the scheduler {1000 * cost_s:.2f} ms and a worker {1000 * task_s:.0f} ms: "
        f"one scheduler keeps about {task_s / cost_s:.0f} workers busy"
    )


def labels(index: int) -> tuple[int, int]:
    """A clip's speaker and word. Every speaker has a clip before any has two."""
    take, speaker = divmod(index, SPEAKERS)
    return speaker, (speaker + take) % WORDS


def generate(folder: Path, sizes: list[int]) -> None:
    """A word is a path of two formants; speakers scale it, and each clip has its own pace."""
    random = np.random.default_rng(0)
    formants_hz = random.uniform([[250], [1000]], [[900], [2800]], (WORDS, 2, 4))
    scales = random.uniform(0.85, 1.15, SPEAKERS)
    hiss = random.normal(0, 60, 1 << 20).astype(np.float32)
    for word in range(WORDS):
        (folder / str(word)).mkdir()
    rows = []
    for index in range(max(sizes)):
        speaker, word = labels(index)
        length = 16 * int(random.integers(150, 250))
        start = int(random.integers(len(hiss) - length - 800))
        samples = hiss[start : start + length + 800].copy()
        times = np.linspace(0, 3, length // 16)
        for path_hz in formants_hz[word] * scales[speaker] * random.normal(1, 0.08, (2, 4)):
            steps = np.interp(times, range(4), path_hz * 2 * np.pi / RATE_HZ).astype(np.float32)
            samples[400:-400] += 6000 * np.sin(np.cumsum(steps.repeat(16)))
        path = f"{word}/{index}.wav"
        with wave.open(str(folder / path), "wb") as file:
            file.setparams((1, 2, RATE_HZ, len(samples), "NONE", ""))
            file.writeframes(samples.astype("<i2").tobytes())
        rows.append(f"{path},s{speaker},w{word}\n")
    for size in sizes:
        (folder / f"{size}.csv").write_text("".join(["path,speaker,word\n", *sorted(rows[:size])]))


def run(folder: Path, clips: int, count: int) -> Run:
    def evaluate(clips: int) -> Any:
        """What the client used."""
        shutil.rmtree(folder / "store", ignore_errors=True)
        command = [
            BIN / "wordbench",
            "evaluate",
            f"{clips}.csv",
            "--out",
            "run",
            "--store",
            "store",
        ]
        with open(folder / "client.log", "w") as log:
            process = subprocess.Popen(
                [*command, "--scheduler", "scheduler.json"], cwd=folder, stdout=log, stderr=log
            )
        _, process.returncode, usage = os.wait4(process.pid, 0)
        if process.returncode:
            raise SystemExit((folder / "client.log").read_text())
        return usage

    def counters() -> tuple[int, float]:
        return client.run_on_scheduler(
            lambda dask_scheduler: (dask_scheduler.n_tasks, time.process_time())
        )

    with cluster(folder, count) as client:
        evaluate(WARM_UP_CLIPS)  # Workers import the package and load its kernels.
        shutil.rmtree(folder / "store")
        before, started = counters(), time.perf_counter()
        usage = evaluate(clips)
        seconds, after = time.perf_counter() - started, counters()
        time.sleep(1)
        resting = counters()
        time.sleep(IDLE_S)
        idle_share = (counters()[1] - resting[1]) / IDLE_S
        peaks = client.run(lambda: resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
    results = json.loads((folder / "run/results.json").read_text())
    unit = 1e6 if sys.platform == "darwin" else 1e6 / 1024
    found = Run(
        seconds=seconds,
        work_s=sum(results["stage_seconds"].values()),
        tasks=after[0] - before[0],
        scheduler_s=after[1] - before[1] - idle_share * seconds,
        client_s=usage.ru_utime + usage.ru_stime,
        client_mb=usage.ru_maxrss / unit,
        worker_mb=max(peaks.values()) / unit,
        warned="large graph" in (folder / "client.log").read_text().lower(),
        accuracy=results["evaluations"][0]["accuracy"],
        stage_seconds=results["stage_seconds"],
    )
    print(
        f"{clips:9,}{count:9}{seconds:9.1f}{found.work_s:10.1f}{found.tasks:8,}"
        f"{found.worker_mb:11.0f}{found.client_mb:11.0f}{found.accuracy:10.1%}",
        flush=True,
    )
    return found


@contextmanager
def cluster(folder: Path, workers: int) -> Iterator[Client]:
    file = folder / "scheduler.json"
    file.unlink(missing_ok=True)
    common = ["--scheduler-file", str(file), "--host", "127.0.0.1", "--no-dashboard"]
    common += ["--dashboard-address", "127.0.0.1:0"]
    roles = [["scheduler", "--port", "0"], *[["worker", "--nthreads", "1", "--no-nanny"]] * workers]
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    with ExitStack() as stack:
        for role in roles:
            command = [BIN / "dask", *role, *common]
            process = subprocess.Popen(command, stderr=subprocess.DEVNULL, env=environment)
            stack.callback(process.wait)
            stack.callback(process.kill)
        deadline = time.monotonic() + 60
        while not file.exists():
            if time.monotonic() > deadline:
                raise SystemExit("The scheduler did not start.")
            time.sleep(0.1)
        with Client(scheduler_file=str(file)) as client:
            client.wait_for_workers(workers, timeout=60)
            yield client


@dataclass
class Unrun:
    """Takes graphs and computes nothing."""

    graphs: list[Graph] = field(default_factory=list)

    def compute(self, graph: Graph) -> list[Any]:
        self.graphs.append(graph)
        return [None] * len(graph.outputs)


@dataclass(frozen=True)
class AsIfIngested(Store):
    """An empty store that describes every audio entry as a real one, but with new sounds."""

    text: str = ""
    described: set[str] = field(default_factory=set)

    def __reduce__(self) -> tuple[Any, ...]:
        return Store, (self.location,)

    def has(self, key: str) -> bool:
        return super().has(key) or key in self.described

    def read_attributes(self, key: str) -> Mapping[str, Any]:
        self.described.add(key)
        about = json.loads(self.text)
        return about | {"sounds": [f"{key[-29:]}{row:03}" for row in range(len(about["sounds"]))]}


def build(folder: Path, count: int) -> tuple[list[float], list[Graph]]:
    """The graphs of ingestion and evaluation, and the client's time for each.

    The first time includes looking up every file, making the table of clips and checking the folds.
    """
    gc.set_threshold(OBJECTS_A_COLLECTION)  # As the command does.
    real = Store(str(folder / "store"))
    keys = [f"audio/{path.parent.name}" for path in folder.glob("store/audio/*/zarr.json")]
    about = max(map(real.read_attributes, keys), key=lambda about: len(about["sounds"]))
    store = AsIfIngested(Store.open(str(folder / "unrun")).location, json.dumps(about))
    clips = tuple(
        Clip(f"{word}/{index}.wav", f"{folder}/{word}/{index}.wav", f"s{speaker}", f"w{word}")
        for index in sorted(range(count), key=lambda index: labels(index)[1])
        for speaker, word in [labels(index)]
    )
    experiment, chunk_size, executor = Experiment(corpus="."), Execution().chunk_size, Unrun()
    runner = Runner(Workspace(store), executor, Progress())

    started = time.perf_counter()
    dataset = load_dataset(experiment, [Corpus(str(folder), "manifest", clips)], runner, chunk_size)
    ingested = time.perf_counter()
    vocabulary = Vocabulary(tuple(f"w{word}" for word in range(WORDS)))
    planner = Planner(
        runner.workspace, vocabulary, precomputed=False, snrs_db=(), seed=0, chunk_size=chunk_size
    )
    plans = planner.evaluation(resolve_systems(experiment), [Condition()], dataset.folds)
    runner.compute([plan.job for plan in plans])
    return [ingested - started, time.perf_counter() - ingested], executor.graphs


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpora", nargs="?", type=Path, default=Path("../shared/corpora"))
    parser.add_argument("--clips", nargs=3, type=int, default=SIZES, metavar="N")
    arguments = parser.parse_args()
    main(arguments.corpora, tuple(arguments.clips))
