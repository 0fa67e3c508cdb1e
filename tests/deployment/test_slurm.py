"""The batch script on a one-node Slurm, whose daemons and files are this test's own."""

import os
import socket
import subprocess
import tempfile
from pathlib import Path

import pytest
from conftest import BINARY, counterplan, eventually, result, rounds, run

OUT = "job/results/centre"
CONFIGURATION = """
ClusterName=test
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
SlurmUser=root
AuthInfo=socket={home}/munge.socket
StateSaveLocation={home}/state
SlurmdSpoolDir={home}/spool
SlurmctldPidFile={home}/slurmctld.pid
SlurmdPidFile={home}/slurmd.pid
ProctrackType=proctrack/linuxproc
SelectType=select/cons_tres
SlurmdParameters=config_overrides
NodeName={host} NodeAddr=127.0.0.1 CPUs=4
PartitionName=all Nodes=ALL Default=YES
"""


@pytest.fixture
def slurm(start, monkeypatch):
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as home:
        os.chmod(home, 0o755)
        with socket.create_server(("127.0.0.1", 0)) as one, socket.create_server(("127.0.0.1", 0)) as other:
            ports = [probe.getsockname()[1] for probe in (one, other)]
        host = socket.gethostname().partition(".")[0]
        Path(home, "slurm.conf").write_text(CONFIGURATION.format(host=host, ports=ports, home=home))
        monkeypatch.setenv("SLURM_CONF", f"{home}/slurm.conf")
        monkeypatch.setenv("COUNTERPLAN", BINARY)
        run("mungekey", "--create", f"--keyfile={home}/munge.key")
        files = [f"--{kind}-file={home}/munge.{kind}" for kind in ("key", "pid", "log", "seed")]
        daemons = [start("munged", "--foreground", "--force", f"--socket={home}/munge.socket", *files)]
        eventually("munged listens", Path(home, "munge.socket").exists)
        daemons += [start("slurmctld", "-D"), start("slurmd", "-D")]
        eventually("the node is idle", lambda: b"idle" in subprocess.run(["sinfo"], capture_output=True).stdout)
        yield
        run("scancel", "--partition=all")
        print(*(log.read_text() for log in Path("job").glob("slurm-*.out")))
        for daemon in reversed(daemons):
            daemon.terminate()
            daemon.wait()


@pytest.mark.parametrize("options", [[], ["--branches", "india-1950/branches.csv"]])
def test_india_is_planned(india, slurm, options):
    counterplan("split", "india-1950/economy.toml", *options, "--out", "parts", "--overwrite")
    counterplan("deploy", "slurm", "parts/centre.toml", "--agents", 4, "--out", "job")
    run("sbatch", "--wait", "--overcommit", "counterplan.sbatch", cwd="job")
    assert result(OUT)["objective"] == pytest.approx(india, rel=2e-6)
    counterplan("check", "parts/centre.toml", "job/results")


def test_a_killed_step_is_restarted_and_a_job_out_of_time_is_resumed(india, slurm):
    terms = ["--method", "fictitious-play", "--max-rounds", 8000]
    counterplan("deploy", "slurm", "parts/centre.toml", "--agents", 2, "--out", "job", *terms)
    job = run("sbatch", "--parsable", "counterplan.sbatch", cwd="job").strip()
    eventually("the rounds begin", lambda: rounds(OUT) > 100)
    run("scancel", "--signal=KILL", f"{job}.1")
    eventually("the rounds go on", lambda: rounds(OUT) > 2000)
    run("scancel", "--batch", "--signal=TERM", job)
    eventually("the job ends", lambda: not run("squeue", "--noheader"))
    assert result(OUT)["stopped_by"] == "signal" and "lost the agent" in Path(f"job/slurm-{job}.out").read_text()
    run("sbatch", "--wait", "counterplan.sbatch", cwd="job")
    assert (result(OUT)["stopped_by"], rounds(OUT)) == ("round-limit", 8000)
