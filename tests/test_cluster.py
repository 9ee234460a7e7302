"""The workflow on a real Slurm. `make test-cluster` starts one, and runs this."""

import subprocess
import time

import pytest
from helpers import DATA, ENV, ROOT, chunk_processes, snakemake


@pytest.mark.cluster
def test_slurm_retries_a_killed_job_and_gives_the_local_result(project):
    merged = "samples/lhcb.both/histograms.yoda"
    options = ["--configfile", str(DATA / "small.yaml"), "--config", "chunk_events=100"]
    command = ["snakemake", f"on slurm/{merged}", "--profile", "workflow/profiles/slurm"]
    command += ["--slurm-status-command", "squeue", "--slurm-no-account"]
    command += ["--slurm-init-seconds-before-status-checks", "3"]
    command += ["--seconds-between-status-checks", "2", *options, "outdir=on slurm"]
    killed, deadline = False, time.monotonic() + 600
    with open("log", "w+") as log:
        run = subprocess.Popen(command, cwd=project, env=ENV, stdout=log, stderr=log)
        while run.poll() is None and time.monotonic() < deadline:
            for job in [] if killed else chunk_processes(project)[:1]:
                job.kill()
                killed = True
            time.sleep(0.2)
        run.kill()
        log.seek(0)
        output = log.read()
    assert run.wait() == 0 and killed, output[-5000:]
    # Two chunks, the second try of one of them, and the merge.
    assert output.count("has been submitted with SLURM jobid") == 4
    snakemake(project, f"local/{merged}", *options, "outdir=local")
    assert (project / "on slurm" / merged).read_bytes() == (project / "local" / merged).read_bytes()


def test_a_foreign_slurm_configuration_is_left_alone(tmp_path):
    foreign = tmp_path / "slurm.conf"
    foreign.write_text("ClusterName=theirs\n")
    env = ENV | {"LUNDWEIGHTS_SLURM_CONF": str(foreign)}
    done = subprocess.run([ROOT / "tests" / "with_slurm.sh", "true"], env=env, capture_output=True)
    assert done.returncode == 2 and b"not ours" in done.stderr
    assert foreign.read_text() == "ClusterName=theirs\n"
