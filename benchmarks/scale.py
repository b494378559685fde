"""``dtw`` on 100,000 and 1,000,000 clips, and the plan for ten million that follows from the two.

Run ``python -m benchmarks.scale``; ``--clips SMALL LARGE`` tries other sizes, and ``--folder``
names the disk to work on. The scheduler, two workers of 1 GB and the client are processes of their
own, started by their usual commands. Each run has a new cluster and an empty store, and is timed
from the start of ``wordbench evaluate`` to its end. The output is Markdown, for docs/benchmarks.md.
"""

import argparse
import json
import os
import resource
import shutil
import signal
import subprocess
import sys
import tempfile
import textwrap
import time
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from distributed import Client

from benchmarks.tone_corpus import SPEAKERS, WORDS, generate
from wordbench.pipeline.runtime.bundling import MOST_TASKS
from wordbench.storage.store import Store
from wordbench.storage.upkeep import estimate_size

SIZES = (100_000, 1_000_000)
PLANNED_CLIPS, PLANNED_WORKERS = 10_000_000, 500
WORKERS, WORKER_MEMORY = 2, "1GB"
WARM_UP_CLIPS = 600
CHUNK_CLIPS = 256
DISK_BYTES_A_CLIP = 26_000
IDLE_S = 3
BIN = Path(sys.executable).parent
# A peak is in bytes on macOS, and in units of 1,024 bytes elsewhere.
PEAKS_A_MB = 1e6 if sys.platform == "darwin" else 1e6 / 1024


class Run(NamedTuple):
    clips: int
    seconds: float
    stage_seconds: Mapping[str, float]
    """The time inside each stage's tasks, added over the workers."""
    tasks: int
    scheduler_s: float
    """Processor time, less what the scheduler uses when idle for as long."""
    client_s: float
    """Processor time."""
    worker_mb: float
    client_mb: float
    scheduler_mb: float
    store_gb: float
    accuracy: float

    @property
    def work_s(self) -> float:
        return sum(self.stage_seconds.values())


def main(corpora: Path, sizes: tuple[int, ...] = SIZES, place: Path | None = None) -> None:
    """``corpora`` is not used, because the clips are generated."""
    with scratch(place, max(sizes) * DISK_BYTES_A_CLIP) as folder:
        started = time.perf_counter()
        generate(folder, [WARM_UP_CLIPS, *sizes])
        print(
            f"Wrote {max(sizes):,} WAV files of synthetic tones, {WORDS} words by {SPEAKERS:,} "
            f"speakers, in {time.perf_counter() - started:.0f} s.\n\n"
            "| Clips | Seconds | Seconds in tasks | Tasks | Peak MB, a worker | The client "
            "| The scheduler | Store, GB | Percent right |\n" + "|---" * 9 + "|",
            flush=True,
        )
        small, large = (run(folder, clips) for clips in sizes)
        stages = ", ".join(f"{stage} {s:.0f}" for stage, s in large.stage_seconds.items())
        say(
            f"{large.clips / small.clips:.3g} times the clips take "
            f"{large.seconds / small.seconds:.1f} times as long. The larger run's seconds in tasks "
            f"are: {stages}."
        )
        print_plan(small, large)


def say(paragraph: str) -> None:
    print("\n" + textwrap.fill(paragraph, 100), flush=True)


def print_plan(small: Run, large: Run) -> None:
    """Continue the line through the two runs' costs to the planned number of clips."""

    def planned(name: str) -> tuple[float, float]:
        first, second = getattr(small, name), getattr(large, name)
        slope = (second - first) / (large.clips - small.clips)
        return slope, second + slope * (PLANNED_CLIPS - large.clips)

    (clip_s, work_s), (own_s, client_s) = planned("work_s"), planned("client_s")
    clip_mb, client_mb = planned("client_mb")
    cost_s, task_s = large.scheduler_s / large.tasks, work_s / large.tasks
    say(
        f"Each further clip costs the workers {1e6 * clip_s:.0f} µs, and the client "
        f"{1e6 * own_s:.0f} µs and {1e6 * clip_mb:.0f} bytes. A task costs the scheduler "
        f"{1e3 * cost_s:.1f} ms."
    )
    if large.clips < MOST_TASKS * CHUNK_CLIPS:
        say("No plan follows: the larger run is too small for its stages to have their most tasks.")
        return
    fed = task_s / cost_s
    print(
        f"\n| Planned for {PLANNED_CLIPS:,} clips on {PLANNED_WORKERS} workers; not run | |\n"
        "|---|---|\n"
        f"| Tasks | About {round(large.tasks, -2):,}, of {task_s:.1f} s each |\n"
        f"| Workers that one scheduler can feed | {fed:,.0f} |\n"
        f"| Time in tasks | {work_s:,.0f} s in all, and at best "
        f"{work_s / min(fed, PLANNED_WORKERS):.0f} s on the cluster |\n"
        f"| The client's own work | {client_s:,.0f} s, and {client_mb / 1000:.1f} GB of memory |\n"
        f"| The scheduler's memory | {planned('scheduler_mb')[1] / 1000:.1f} GB |\n"
        f"| The store | {planned('store_gb')[1]:.0f} GB |",
        flush=True,
    )


def run(folder: Path, clips: int) -> Run:
    def counters() -> tuple[int, float]:
        return client.run_on_scheduler(
            lambda dask_scheduler: (dask_scheduler.n_tasks, time.process_time())
        )

    def peak() -> float:
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss

    with cluster(folder) as client:
        evaluate(folder, WARM_UP_CLIPS)  # The workers import the package and load its kernels.
        workers = client.run(os.getpid)
        before, started = counters(), time.perf_counter()
        usage = evaluate(folder, clips)
        seconds, after = time.perf_counter() - started, counters()
        time.sleep(1)
        resting = counters()
        time.sleep(IDLE_S)
        idle_share = (counters()[1] - resting[1]) / IDLE_S
        if client.run(os.getpid) != workers:
            raise SystemExit(f"A worker was restarted during the run of {clips:,} clips.")
        worker_peak, scheduler_peak = max(client.run(peak).values()), client.run_on_scheduler(peak)
    results = json.loads((folder / "run/results.json").read_text())
    (evaluation,) = results["evaluations"]
    if evaluation["clips"] != clips or any("identical" in w for w in results["warnings"]):
        raise SystemExit(f"Not {clips:,} distinct clips were tested: {results['warnings']}")
    found = Run(
        clips=clips,
        seconds=seconds,
        stage_seconds=results["stage_seconds"],
        tasks=after[0] - before[0],
        scheduler_s=after[1] - before[1] - idle_share * seconds,
        client_s=usage.ru_utime + usage.ru_stime,
        worker_mb=worker_peak / PEAKS_A_MB,
        client_mb=usage.ru_maxrss / PEAKS_A_MB,
        scheduler_mb=scheduler_peak / PEAKS_A_MB,
        store_gb=estimate_size(Store(str(folder / "store"))) / 1e9,
        accuracy=evaluation["accuracy"],
    )
    print(
        f"| {clips:,} | {seconds:.0f} | {found.work_s:.0f} | {found.tasks:,} "
        f"| {found.worker_mb:.0f} | {found.client_mb:.0f} | {found.scheduler_mb:.0f} "
        f"| {found.store_gb:.1f} | {100 * found.accuracy:.1f} |",
        flush=True,
    )
    for line in (folder / "client.log").read_text().splitlines():
        if "large graph" in line or "not answered" in line:
            print(line)
    return found


def evaluate(folder: Path, clips: int) -> Any:
    """Run the command on an empty store, and return the resources that the client used."""
    shutil.rmtree(folder / "store", ignore_errors=True)
    command = [BIN / "wordbench", "evaluate", f"{clips}.csv", "--chunk-size", str(CHUNK_CLIPS)]
    command += ["--out", "run", "--store", "store", "--scheduler", "scheduler.json"]
    with open(folder / "client.log", "w") as log:
        process = subprocess.Popen(command, cwd=folder, stdout=log, stderr=log)
    _, process.returncode, usage = os.wait4(process.pid, 0)
    if process.returncode:
        raise SystemExit((folder / "client.log").read_text())
    return usage


@contextmanager
def scratch(place: Path | None, needed_bytes: int) -> Iterator[Path]:
    """Make a folder on a disk with room enough, and remove it at the end."""
    with tempfile.TemporaryDirectory(prefix="wordbench-scale-", dir=place) as name:
        if (free_bytes := shutil.disk_usage(name).free) < needed_bytes:
            raise SystemExit(
                f"This needs {needed_bytes / 1e9:.0f} GB, and {name} has {free_bytes / 1e9:.0f}: "
                "give --folder a larger disk."
            )
        yield Path(name)
        with ThreadPoolExecutor(4) as pool:
            list(pool.map(shutil.rmtree, filter(Path.is_dir, Path(name).iterdir())))


@contextmanager
def cluster(folder: Path) -> Iterator[Client]:
    file = folder / "scheduler.json"
    file.unlink(missing_ok=True)
    common = ["--scheduler-file", str(file), "--host", "127.0.0.1", "--no-dashboard"]
    common += ["--dashboard-address", "127.0.0.1:0"]
    worker = [
        "worker",
        "--nworkers",
        str(WORKERS),
        "--nthreads",
        "1",
        "--memory-limit",
        WORKER_MEMORY,
    ]
    environment = os.environ | {"DASK_TEMPORARY_DIRECTORY": str(folder)}
    # Dask's profiler would interrupt every task a hundred times a second.
    environment["DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED"] = "False"
    # As docs/cluster.md advises.
    environment |= {"MALLOC_MMAP_THRESHOLD_": "16777216", "MALLOC_TRIM_THRESHOLD_": "33554432"}
    with ExitStack() as stack:
        for role in (["scheduler", "--port", "0"], worker):
            process = subprocess.Popen(
                [BIN / "dask", *role, *common],
                stderr=subprocess.DEVNULL,
                env=environment,
                start_new_session=True,
            )
            stack.callback(process.wait)
            stack.callback(os.killpg, process.pid, signal.SIGKILL)
        deadline = time.monotonic() + 60
        while not file.exists():
            if time.monotonic() > deadline:
                raise SystemExit("The scheduler did not start.")
            time.sleep(0.1)
        with Client(scheduler_file=str(file)) as client:
            client.wait_for_workers(WORKERS, timeout=60)
            yield client


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--clips", nargs=2, type=int, default=SIZES, metavar=("SMALL", "LARGE"))
    parser.add_argument(
        "--folder", type=Path, help="Where to work (default: the temporary folder)."
    )
    arguments = parser.parse_args()
    main(Path(), tuple(arguments.clips), arguments.folder)
