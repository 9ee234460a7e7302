"""The manual's commands and examples run, page by page, in a fresh project folder.

Blocks marked `sh` and `python` are run, with large event counts cut down and with
`snakemake` and `make` as dry runs. A block after "Save as `NAME`:" is written to that file.
"""

import doctest
import re
import shlex
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from helpers import ALEPH, LEP, ROOT, snakemake

import lundweights
from lundweights.cli.commands import command_line

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"(?:as `([^`]+)`:\n\n)?```(\w*)\n(.*?)```", re.S)


def run_line(cli, project, line):
    line = re.sub(r"--events \de[4-9]", "--events 3000", line)
    program, *words = shlex.split(line, comments=True)
    if program == "lundweights":
        code, _, err = cli(*words)
        assert code == 0, f"{line}\n{err}"
    elif program == "snakemake":
        snakemake(project, "--dry-run", *words)
    else:
        assert program == "make", line
        subprocess.run(["make", "--dry-run", *words], cwd=ROOT, check=True, capture_output=True)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::lundweights.InputWarning")
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_page(page, cli, project, monkeypatch):
    monkeypatch.chdir(project)
    text, namespace = page.read_text(encoding="utf-8"), {}
    # The tutorial needs Delphes, and has tests of its own.
    for name, language, body in BLOCK.findall(text) if page.name != "tutorial.md" else ():
        if name:
            Path(name).write_text(body)
        elif language == "python":
            exec(body, namespace)
        elif language == "sh":
            for line in body.replace("\\\n", " ").splitlines():
                run_line(cli, project, line)
    for link in re.findall(r"\]\((?!https?:)([^)#]+)", text):
        assert (page.parent / link).exists(), link


def test_every_command_option_and_public_name_is_documented():
    text = (ROOT / "docs" / "reference.md").read_text(encoding="utf-8")
    flags = [flag for c in command_line.commands.values() for p in c.params for flag in p.opts]
    names = [*command_line.commands, *lundweights.__all__, *(f for f in flags if f[0] == "-")]
    assert [name for name in names if not re.search(rf"(?<![\w-]){name}(?![\w-])", text)] == []


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::lundweights.InputWarning")
def test_the_examples_in_docstrings():
    """Those that need an analyst's arrays or a Pythia of one's own are not run."""
    shutil.copy(LEP, "lep.cmnd")
    for seed in (1, 2):
        files = {"yoda": f"{seed}.yoda", "breaks": "lep.parquet"}
        lundweights.generate(
            LEP, events=500, seed=seed, vary="aLow aLund=0.6", analysis=ALEPH, **files
        )
    lundweights.generate(LEP, events=2000, seed=3, analysis=ALEPH, yoda="explicit.yoda")
    names = {name: getattr(lundweights, name) for name in lundweights.__all__}
    names |= {
        "np": np,
        "sample": lundweights.load_sample("lep.parquet"),
        "multiplicity": np.arange(500),
    }
    commands = "generate analyse merge compare check reweight propose scan tune init"
    commands += " load_sample from_scores"
    methods = [
        getattr(lundweights.Sample, name) for name in ("weights", "gradients", "diagnostics")
    ]
    for function in [*map(names.get, commands.split()), *methods]:
        examples = doctest.DocTestParser().get_examples(function.__doc__.replace("1e4", "2000"))
        assert examples, function
        for example in examples:
            if example.want:
                got = f"{eval(example.source, names)!r}\n"
                assert doctest.OutputChecker().check_output(example.want, got, doctest.ELLIPSIS), (
                    got
                )
            else:
                exec(example.source, names)
