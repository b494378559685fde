"""One run at a time in a run folder, and ``status`` from the folder alone."""

import json
import shutil
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import dask.config
import pytest
from click.testing import CliRunner

from wordbench.cluster.progress import Progress
from wordbench.pipeline import InputError, evaluate
from wordbench.pipeline.cli import wordbench
from wordbench.pipeline.config.experiment import Execution
from wordbench.pipeline.runtime.execution import open_runner
from wordbench.pipeline.runtime.occupancy import folder_status, occupied
from wordbench.storage import run_records


@pytest.fixture(params=["local", "memory"])
def out(request, tmp_path):
    return str(tmp_path / "run") if request.param == "local" else f"memory://{tmp_path.name}/run"


def status(*arguments):
    return CliRunner().invoke(wordbench, ["status", *map(str, arguments)])


def test_a_second_run_is_refused_until_the_first_has_ended(corpus, out):
    with pytest.raises(KeyboardInterrupt), occupied(out, Progress()):
        with pytest.raises(InputError, match=f"is still writing {out} .*process"):
            evaluate(corpus, out=out)
        assert ": running" in status(out).stdout
        raise KeyboardInterrupt
    assert ": cancelled" in status(out).stdout
    with pytest.raises(InputError, match="no lexicon"), occupied(out, Progress()):
        raise InputError("There is no lexicon.")
    assert "Cause: There is no lexicon." in status(out).stdout
    assert status(out, "--follow").exit_code == 1


def test_of_runs_that_start_together_one_gets_the_folder(tmp_path, monkeypatch):
    def slowly(*arguments, write=run_records.write_record):
        time.sleep(0.05)
        write(*arguments)

    def start(number):
        with suppress(InputError):
            run_records.take(str(tmp_path), {"id": str(number), "owner": "", "state": "running"})
            return str(number)

    monkeypatch.setattr(run_records, "write_record", slowly)
    with ThreadPoolExecutor(4) as pool:
        (winner,) = filter(None, pool.map(start, range(4)))
    assert run_records.read_record(str(tmp_path))["id"] == winner


def test_a_killed_run_frees_its_folder(out, monkeypatch):
    ended = subprocess.Popen([sys.executable, "-c", ""])
    ended.wait()
    with occupied(out, Progress()):
        record = run_records.read_record(out)
    run_records.write_record(out, record | {"pid": ended.pid})
    assert "process is gone" in folder_status(out).message
    run_records.refuse_if_taken(out)
    run_records.write_record(out, record | {"host": "elsewhere"})
    with pytest.raises(InputError, match="still writing"):
        run_records.refuse_if_taken(out)
    later = time.time() + run_records.EXPIRY_S + 1
    monkeypatch.setattr(time, "time", lambda: later)
    run_records.refuse_if_taken(out)


def test_a_run_that_lost_its_folder_writes_nothing(out):
    with pytest.raises(InputError, match="Another run took"), occupied(out, Progress()) as folder:
        run_records.write_record(out, run_records.read_record(out) | {"id": "other"})
        folder.write({}, {})
    assert not folder.is_finished()
    assert run_records.read_record(out)["state"] == "running"


def test_status_reads_a_finished_folder_and_refuses_any_other(tmp_path):
    run = shutil.copytree(Path(__file__).parents[2] / "formats/run-1", tmp_path / "run")
    assert "88.9% of 9 clips of synthetic speech, 1 skipped" in status(run, "--follow").stdout
    assert json.loads(status(run, "--json").stdout)["state"] == "done"
    assert "nor a run folder" in status(tmp_path).stderr


def test_a_local_run_says_that_it_ignores_a_named_scheduler(tmp_path):
    progress, said = Progress(), []
    progress.say = said.append
    named = dask.config.set({"scheduler-address": "tcp://127.0.0.1:1"})
    with named, open_runner(Execution(store=tmp_path), progress):
        assert "give --scheduler tcp://127.0.0.1:1" in said[0]
