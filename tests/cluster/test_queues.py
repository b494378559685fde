"""The ``[cluster]`` table: a real SLURM on one node, and the job scripts."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest

from support.clusters import predicted, undisturbed
from support.speech import COMMAND
from wordbench.cluster.queues import queue_cluster
from wordbench.pipeline import ClusterError, InputError, evaluate

pytest.importorskip("dask_jobqueue")
pytestmark = pytest.mark.filterwarnings(r"ignore:Port \d+ is already in use")

WITH_SLURM = Path(__file__).parents[2] / "scripts/with_slurm.sh"
JOB = {"cores": 2, "memory": "4GB", "queue": "short", "walltime": "00:20:00"}


def test_slurm_runs_the_workers(site, corpus, tmp_path):
    programs = ("slurmctld", "slurmd", "sbatch", "munged", "ip", "unshare")
    if os.geteuid() or not all(map(shutil.which, programs)):
        pytest.skip(f"needs root and {', '.join(programs)}")
    if subprocess.run(["unshare", "--net", "--pid", "--fork", "--mount-proc", "true"]).returncode:
        pytest.skip("needs namespaces")
    for queue in ("short", "absent"):
        (site.folder / f"{queue}.toml").write_text(
            f'corpus = "{corpus}"\nout = "run"\nstore = "store"\n'
            f'[cluster]\ntype = "slurm"\ncores = 1\nmemory = "2GB"\nqueue = "{queue}"\n'
        )
    script = (
        '"$0" run absent.toml 2> refusal; "$0" run short.toml --wait 200 && '
        "while squeue --noheader | grep -q .; do sleep 0.2; done; scontrol show jobs"
    )
    done = site.finish(site.start([WITH_SLURM, "sh", "-c", script, COMMAND]))
    assert predicted(site.folder / "run") == undisturbed(corpus)
    assert done.out().count("JobName=dask-worker") == 1
    refusal = (site.folder / "refusal").read_text()
    assert "Traceback" not in refusal
    assert "Error: The queue refused a job" in refusal
    assert "partition" in refusal


@pytest.mark.parametrize(
    ("kind", "lines"),
    [
        ("slurm", ["#SBATCH -p short", "#SBATCH --cpus-per-task=2", "#SBATCH -t 00:20:00"]),
        ("pbs", ["#PBS -q short", "#PBS -l select=1:ncpus=2:", "#PBS -l walltime=00:20:00"]),
    ],
)
def test_the_job_script_and_loopback_by_default(kind, lines):
    with queue_cluster({"type": kind, "jobs": 3, **JOB}) as cluster:
        script = cluster.job_script()
        assert cluster.scheduler_address.startswith("tcp://127.0.0.1:")
        sockets = cluster.scheduler.http_server._sockets.values()
        assert {socket.getsockname()[0] for socket in sockets} == {"127.0.0.1"}
    for text in [*lines, "--nthreads 1", "--nworkers 2", "--host 127.0.0.1"]:
        assert text in script


def test_an_interface_is_passed_to_the_workers():
    loopback = "lo" if Path("/sys/class/net/lo").exists() else "lo0"
    with queue_cluster({"type": "pbs", "interface": loopback, **JOB}) as cluster:
        script = cluster.job_script()
    assert f"--interface {loopback}" in script
    assert "--host" not in script


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (JOB, "type is needed; choose from slurm, pbs"),
        ({"type": "slrum"}, "type cannot be 'slrum'"),
        ({"type": "pbs", "cores": 2}, "needs memory"),
        ({"type": "pbs", **JOB, "jobs": 0}, "jobs cannot be 0"),
        ({"type": "pbs", **JOB, "wall_time": 1}, "'wall_time'.*PBSCluster"),
        ({"type": "pbs", **JOB, "memory": "much"}, "much"),
        ({"type": "pbs", **JOB}, "qsub, which is not on PATH"),
    ],
)
def test_a_bad_table_is_explained(corpus, monkeypatch, table, message):
    monkeypatch.setenv("PATH", "")
    with pytest.raises(ClusterError, match=message):
        evaluate(corpus, cluster=table)


def test_a_table_and_another_place_conflict(corpus):
    with pytest.raises(InputError, match="workers and cluster each say where to run"):
        evaluate(corpus, workers=2, cluster={"type": "pbs", **JOB})
