"""The workflow on a real Slurm and a real HTCondor, each of one node: `make test-cluster`."""

import re
import shutil
import subprocess
import tempfile
import time
from pathlib import Path

import pytest
from helpers import DATA, ENV, ROOT, chunk_processes
from htcondor_pool import AS_NOBODY, htcondor_pool
from installing import PINNED, conda_environment, environment_with, run, uv_install, wheel

SMALL = (DATA / "small.yaml").read_text() + "chunk_events: 100\n"
# Four chunks, two merges, the example events, the figure, the bands and the tables.
JOBS = 10


def run_and_disturb(project, options, disturb, **process):
    """Run the workflow to its figures, and call `disturb` on the first chunk that is under way."""
    command = ["snakemake", "--seconds-between-status-checks=1", "--configfile=my.yaml", *options]
    disturbed, deadline = False, time.monotonic() + 1200
    with open("log", "w+") as log:
        workflow = subprocess.Popen(command, cwd=project, stdout=log, stderr=log, **process)
        while workflow.poll() is None and time.monotonic() < deadline:
            for job in [] if disturbed else chunk_processes(project)[:1]:
                disturb(job)
                disturbed = True
            time.sleep(0.1)
        workflow.kill()
        log.seek(0)
        output = log.read()
    assert workflow.wait() == 0 and disturbed, output[-5000:]
    return output


def assert_same_as_a_local_run(project, outdir, *config, **process):
    words = "--cores=2", "--configfile=my.yaml", "--config", *config, "outdir=local"
    run("snakemake", *words, cwd=project, **process)
    patterns = "samples/*/histograms.yoda", "tables/*.csv", "figures/*.png", "bands/*/*.png"
    for pattern in patterns:
        expected = list((project / "local").glob(pattern))
        assert expected, pattern
        for path in expected:
            found = project / outdir / path.relative_to(project / "local")
            assert found.read_bytes() == path.read_bytes(), found
    shutil.rmtree(project / "local")


@pytest.mark.cluster
def test_slurm_retries_a_killed_job_and_gives_the_local_result(project):
    (project / "my.yaml").write_text(SMALL)
    options = ["--profile=workflow/profiles/slurm", "--slurm-status-command=squeue"]
    options += ["--slurm-no-account", "--slurm-init-seconds-before-status-checks=3"]
    options += ["--config", "outdir=on slurm"]
    output = run_and_disturb(project, options, lambda job: job.kill(), env=ENV)
    assert output.count("has been submitted with SLURM jobid") == JOBS + 1
    assert_same_as_a_local_run(project, "on slurm", env=ENV)


def test_a_foreign_slurm_configuration_is_left_alone(tmp_path):
    foreign = tmp_path / "slurm.conf"
    foreign.write_text("ClusterName=theirs\n")
    env = ENV | {"LUNDWEIGHTS_SLURM_CONF": str(foreign)}
    done = subprocess.run(
        [ROOT / "tests" / "tools" / "with_slurm.sh", "true"], env=env, capture_output=True
    )
    assert done.returncode == 2 and b"not ours" in done.stderr
    assert foreign.read_text() == "ClusterName=theirs\n"


@pytest.fixture(scope="module")
def submitter():
    """Return how to run a program as a user of HTCondor who has lundweights and Rivet.

    That user cannot read root's files, so all is installed anew, on conda-forge's Python 3.12.
    """
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        folder.chmod(0o755)
        ours = conda_environment(folder / "python", "python=3.12", "pip")
        uv_install(ours, *PINNED, wheel(folder))
        run(ours / "lundweights", "plugin")
        rivet = conda_environment(folder / "rivet", ROOT / "envs" / "rivet.yaml")
        (home := folder / "home").mkdir()
        shutil.chown(home, "nobody")
        with htcondor_pool(folder / "htcondor") as (tools, config):
            variables = {"PATH": environment_with(ours, rivet, tools)["PATH"], "HOME": str(home)}
            yield {"env": variables | {"CONDOR_CONFIG": str(config)}, **AS_NOBODY}


@pytest.mark.cluster
@pytest.mark.parametrize(("backend", "fate"), [("builtin", "killed"), ("rivet", "held")])
def test_htcondor_retries_a_job_with_more_memory_and_gives_the_local_result(
    submitter, backend, fate
):
    """HTCondor holds a job that outgrows its memory, where Slurm kills it."""
    project = Path(submitter["env"]["HOME"], backend)
    run("lundweights", "init", project, cwd=project.parent, **submitter)
    (project / "my.yaml").write_text(SMALL)

    def ask(*words):
        return run(*words, cwd=project, **submitter)

    def disturb(job):
        if fate == "killed":
            return job.kill()
        description = Path(job.environ()["_CONDOR_JOB_AD"]).read_text()
        ask("condor_hold", re.search(r"^ClusterId = (\d+)", description, re.M)[1])

    options = ["--profile=workflow/profiles/htcondor", "--config", f"backend={backend}"]
    output = run_and_disturb(project, options, disturb, **submitter)
    own = ["-constraint", f'Iwd == "{project}"', "-af", "JobBatchName", "RequestMemory"]
    listed = ask("condor_history", *own) + ask("condor_q", *own)
    requests = sorted(re.findall(r"(\w+)-\d+ (\d+)", listed))
    assert len(requests) == JOBS + 1 + (backend == "rivet"), output[-5000:]
    chunks = [int(memory) for rule, memory in requests if rule == "generate_chunk"]
    assert chunks == [1000, 1000, 1000, 1000, 2000]
    assert backend == "builtin" or ("try_rivet", "1500") in requests
    assert_same_as_a_local_run(project, "results/small", f"backend={backend}", **submitter)
