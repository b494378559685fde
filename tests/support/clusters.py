"""Real schedulers, workers and commands on loopback, none of which outlives its test."""

import json
import os
import shlex
import signal
import socket
import subprocess
import sys
import time
import urllib.request
from contextlib import suppress
from functools import cache
from pathlib import Path

import psutil
import pytest

from wordbench.pipeline import evaluate

TRAPS = str(Path(__file__).with_name("traps.py"))
DASK = str(Path(sys.executable).with_name("dask"))
CHUNK = 12
PATIENCE_S = 300
STAGES = ("ingest", "features", "normalize", "project", "cluster", "match", "decide", "reduce")


def until(condition, what):
    deadline = time.monotonic() + PATIENCE_S
    while not (value := condition()):
        assert time.monotonic() < deadline, f"waited in vain for {what}"
        time.sleep(0.05)
    return value


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def fetch(url):
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    return opener.open(url, timeout=60).read()


def with_mounts(script):
    """A prefix that runs a command after ``script`` has changed the mounts for it alone."""
    prefix = ["unshare", "--mount"] + (["--map-root-user"] if os.geteuid() else [])
    with suppress(FileNotFoundError):
        if not subprocess.run([*prefix, "true"], capture_output=True).returncode:
            return [*prefix, "sh", "-ec", f'{script}; exec "$@"', "sh"]
    pytest.skip("needs mount namespaces")


def hiding(folder):
    return with_mounts(f"mount -t tmpfs tmpfs {shlex.quote(str(folder))}")


def options(corpus, folder, out="run"):
    return [corpus, "--out", folder / out, "--store", folder / "store", "--chunk-size", CHUNK]


def predicted(run):
    return (run / "predictions.csv").read_bytes()


def computed(run):
    """The stages in which a run had tasks."""
    return set(json.loads((run / "results.json").read_text())["stage_seconds"])


def markers(store):
    """Each finished entry, with what shows whether it was written again."""
    return {p: (p.stat().st_ino, p.stat().st_mtime_ns) for p in store.glob("*/*/zarr.json")}


@cache
def undisturbed(corpus):
    out = corpus.with_name(f"{corpus.name}-undisturbed")
    evaluate(corpus, out=out, store=f"{out}-store", threads=1, progress=False)
    return predicted(out)


class Site:
    """Starts processes, each in a group of its own, and kills those groups at the end."""

    def __init__(self, folder, **environment):
        self.folder, self.traps = folder, folder / "traps"
        self.traps.mkdir(parents=True)
        self.environment = {"TRAPS": str(self.traps), "OPENBLAS_NUM_THREADS": "1", **environment}
        self.environment["DASK_TEMPORARY_DIRECTORY"] = str(folder)
        # Its sampling takes much of a small worker's time.
        self.environment["DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED"] = "False"
        self.processes = []
        self.address = self.dashboard = None

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for process in self.processes:
            self.kill(process)

    def start(self, command, cwd=None, **environment):
        name = self.folder / f"process-{len(self.processes)}"
        out, err = name.with_suffix(".out"), name.with_suffix(".err")
        with out.open("w") as stdout, err.open("w") as stderr:
            process = subprocess.Popen(
                [*map(str, command)],
                stdin=subprocess.DEVNULL,
                stdout=stdout,
                stderr=stderr,
                cwd=cwd or self.folder,
                env=os.environ | self.environment | environment,
                start_new_session=True,
            )
        process.out, process.err, process.seen_out = out.read_text, err.read_text, False
        self.processes.append(process)
        return process

    def kill(self, process):
        if not process.seen_out:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()
            process.seen_out = True

    def wordbench(self, *arguments, prefix=(), **options):
        return self.start([*prefix, sys.executable, TRAPS, *arguments], **options)

    def finish(self, process, status=0):
        assert process.wait(PATIENCE_S) == status, process.err()
        self.kill(process)
        assert "Traceback" not in process.err(), process.err()
        return process

    def run(self, *arguments, status=0, **options):
        return self.finish(self.wordbench(*arguments, **options), status)

    def scheduler(self, *arguments, dashboard=False, **environment):
        file = self.folder / f"scheduler-{len(self.processes)}.json"
        command = [DASK, "scheduler", "--host", "127.0.0.1", "--port", 0, "--scheduler-file", file]
        command += ["--dashboard-address", "127.0.0.1:0", *arguments]
        process = self.start(command + ([] if dashboard else ["--no-dashboard"]), **environment)
        until(lambda: file.exists() and file.read_text().rstrip().endswith("}"), "the scheduler")
        about = json.loads(file.read_text())
        self.file, self.address = file, about["address"]
        self.dashboard = f"http://127.0.0.1:{about['services']['dashboard']}"
        return process

    def worker(self, name, *arguments, prefix=(), nanny=False, traps=True, **options):
        """Each worker has one thread, and a working directory that nobody else has."""
        home = self.folder / f"worker-{len(self.processes)}"
        home.mkdir()
        command = [*prefix, DASK, "worker", self.address, "--name", name, "--nthreads", 1]
        command += ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        command += ["--nanny" if nanny else "--no-nanny", *(["--preload", TRAPS] if traps else [])]
        return self.start([*command, *arguments], cwd=home, **options)

    def joined(self, *workers):
        for worker in workers:
            until(lambda worker=worker: "Registered to" in worker.err(), "a worker")

    def set(self, *traps):
        for trap in traps:
            (self.traps / trap).touch()

    def held(self, stage, count=1):
        """Wait until so many processes are held in the stage."""

        def reached():
            for process in self.processes:
                assert process.seen_out or not process.poll(), process.err()
            return len(list(self.traps.glob(f"held-{stage}-*"))) >= count

        until(reached, f"the stage {stage}")

    def clear(self):
        for trap in sorted(self.traps.iterdir(), key=lambda path: "held" in path.name):
            trap.unlink()


def listening(process):
    """The hosts on which a process and its descendants accept connections."""
    top = psutil.Process(process.pid)
    return [
        connection.laddr.ip
        for member in (top, *top.children(recursive=True))
        for connection in member.net_connections()
        if connection.status == psutil.CONN_LISTEN
    ]
