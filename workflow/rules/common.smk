import shlex
import sys
from pathlib import Path

from lundweights.support.guard import reported
from lundweights.support.resources import project_folder
from lundweights.workflow.descriptions import PluginJob, StudiesJob
from lundweights.workflow.entry import (
    as_json,
    as_yaml,
    chunk_command,
    generate_command,
    merge_command,
)
from lundweights.workflow.layout import Layout

# The user's folder, and the installation's, which holds these rules and their scripts.
BASE, INSTALLED = Path(workflow.basedir), project_folder()

with reported():
    LAYOUT = Layout(
        BASE,
        [Path(path) for path in workflow.config_settings.configfiles],
        workflow.config_settings.config,
        rules_from=INSTALLED,
    )

OUT = LAYOUT.outdir
SAMPLES = LAYOUT.plan.samples
STUDIES = LAYOUT.plan.studies
POOLS = LAYOUT.plan.pools
# With the built-in backend nothing needs conda, even under --sdm conda.
RIVET_ENV = str(BASE / "envs" / "rivet.yaml") if LAYOUT.rivet else None
TO_LOG = " 2>&1 | tee {log:q} >&2"
# The report on one chunk would be mistaken for that on its sample.
WARNINGS_TO_LOG = " 2>&1 >/dev/null | tee {log:q} >&2"


wildcard_constraints:
    sample=r"[\w.+-]+",
    study="|".join(STUDIES),
    chunk=r"\d+",
    level=r"\d+",
    index=r"\d+",


onstart:
    from lundweights.workflow.preflight import preflight

    methods = [method.name for method in workflow.deployment_settings.deployment_method]
    with reported():
        preflight(LAYOUT, rivet_from_conda="CONDA" in methods)


def script_words(script, job):
    """Return how a job's script starts: with this Python, even inside Rivet's environment."""
    return [sys.executable, str(INSTALLED / "scripts" / script), job]


def command(script, job):
    """Return the shell command of a job that is a script."""
    start = shlex.join(script_words(script, job)).replace("{", "{{").replace("}", "}}")
    return start + " {params.job:q} {output:q}" + TO_LOG


def described(describe):
    """Return a job's params. Snakemake compares only those that do not ask for `output`."""
    return {
        "compared": lambda wildcards: as_json(describe(wildcards)),
        "job": lambda wildcards, output: as_yaml(describe(wildcards)),
    }


def as_command(spell, describe, otherwise=None):
    """Return the params of a job that `spell` turns into a `lundweights` command.

    Where it cannot, the job is the function `otherwise` of scripts/samples.py.
    """

    def line(wildcards, output):
        job = describe(wildcards)
        if spelled := spell(job, *output):
            return spelled
        return shlex.join([*script_words("samples.py", otherwise), as_yaml(job), *output])

    return {"compared": lambda wildcards: as_json(describe(wildcards)), "command": line}


def sample_of(wildcards):
    return SAMPLES[wildcards.sample]


def card_files(wildcards):
    sample = sample_of(wildcards)
    return [str(path) for path in (*sample.card.files, sample.lhe) if path]


def analysis_files(wildcards):
    return LAYOUT.analysis_files(sample_of(wildcards))


def merged_files(parts):
    return [f"{part}.{suffix}" for part in parts for suffix in ("yoda", "npz")]


def growing(amount):
    """Ask for more of a resource at each retry. docs/clusters.md has the measurements."""
    return lambda wildcards, attempt: amount * attempt


def memory(megabytes):
    """Ask for memory. HTCondor's executor reads a resource of its own, and not `mem_mb`."""
    return dict.fromkeys(["mem_mb", "htcondor_request_mem_mb"], growing(megabytes))


def chunk_minutes(wildcards, attempt):
    """Allow 20 ms an event, which covers pp with MPI and HepMC output on a slow node."""
    sample = sample_of(wildcards)
    return attempt * (5 + len(sample.events) // LAYOUT.chunk_count(sample) // 3000)
