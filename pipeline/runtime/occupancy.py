"""Holding a run folder for the length of a run, and reading a run's state from its folder."""

import os
import socket
import threading
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import asdict, replace
from typing import Any

from ...cluster.errors import Cancelled, explained
from ...cluster.progress import Progress
from ...cluster.records import Submission
from ...stages.errors import InputError
from ...storage import locations, run_records
from ...storage.runs import RESULTS, RunFolder


@contextmanager
def occupied(
    out: str | None, progress: Progress, submitted: Submission | None = None
) -> Iterator[RunFolder | None]:
    """Claim the run folder, if there is one, and keep its record up to date until the block ends.

    A submitted run may take the folder from an earlier driver of its own.
    """
    if not out:
        yield None
        return
    run = submitted or Submission.new(out)
    folder = RunFolder.claim(out, run.id)
    if submitted and run_records.read_record(folder.location).get("id") != run.id:
        raise InputError(f"Another run took {out} while this one was waiting for a worker.")
    own = {"host": socket.gethostname(), "pid": os.getpid()}
    run_records.take(folder.location, asdict(replace(run, state="running")) | own)
    ended = threading.Event()

    def update(**changes: Any) -> None:
        # The record only informs, so a failure to write it must not end the run or hide its error.
        with suppress(Exception):
            record = run_records.read_record(folder.location)
            if (own | {"id": run.id}).items() <= record.items():
                record |= {"stages": progress.counts(), **changes}
                if record["state"] == "done":
                    # The results now say all, and a shared folder should name no machine.
                    record = {"id": run.id, "submitted": run.submitted} if submitted else {}
                run_records.write_record(folder.location, record)

    def refresh() -> None:
        while not ended.wait(run_records.REFRESH_S):
            update()

    thread = threading.Thread(target=refresh, daemon=True)
    thread.start()
    outcome = {"state": "done"}
    try:
        yield replace(folder, run=run.id)
    except (Cancelled, KeyboardInterrupt):
        outcome = {"state": "cancelled"}
        raise
    except BaseException as error:
        outcome = {"state": "failed", "message": explained(error)}
        raise
    finally:
        ended.set()
        thread.join()
        update(**outcome, ended=time.time())


def reserve(run: Submission) -> None:
    """Keep a submitted run's folder for it, until its driver starts."""
    run_records.take(run.out, asdict(run))


def release(run: Submission) -> None:
    """Note in its folder that a run has ended without a driver that could say so."""
    with suppress(OSError):
        record = run_records.read_record(run.out)
        if record.get("id") == run.id and record.get("state") in run_records.ACTIVE:
            run_records.write_record(run.out, asdict(run))


def is_run_folder(location: str) -> bool:
    """Whether a run has ever claimed the location."""
    marks = (locations.join(location, name) for name in (run_records.CLAIM, RESULTS))
    return any(map(locations.exists, marks))


def folder_status(location: str) -> Submission:
    """Describe the last run of a folder from the folder alone."""
    folder = RunFolder(locations.absolute(location))
    record = run_records.read_record(folder.location)
    run = Submission.of({"id": "", "owner": "", "submitted": 0, **record, "out": folder.location})
    if record.get("state") == "running" and not run_records.is_alive(record):
        message = "Its process is gone. Give the same command again to do the rest."
        return replace(run, state="failed", message=message, ended=record["updated"])
    if record.get("state") == "waiting" and not run_records.is_alive(record):
        return replace(
            run, notes=[f"`wordbench status {run.id}` asks if the scheduler still has it."]
        )
    if "state" in record:
        return run
    if not folder.is_finished():
        message = "It left no results. Give the same command again to do the rest."
        return replace(run, state="failed", message=message)
    results = folder.read_results()
    notes = [f"Warning: {warning}" for warning in results["warnings"]]
    return replace(
        run, state="done", message=headline(results), notes=notes, ended=record.get("updated")
    )


def headline(results: Mapping[str, Any]) -> str:
    """State the first figure of a run's ``results.json`` in one line."""
    first = results["evaluations"][0]
    speech = " of synthetic speech" if results["synthetic"] else ""
    skipped = f", {len(results['skipped']):,} skipped" if results["skipped"] else ""
    line = (
        f"{first['system']}: {first['accuracy']:.1%} of {first['clips']:,} clips{speech}{skipped}"
    )
    if not results.get("speakers_known", True):
        line += " (the speakers are unknown, so this does not hold for new speakers)"
    return line
