"""The manual's commands and examples run, page by page, in a fresh project folder.

Every command is run, with large event counts cut down and with `snakemake` and `make` as dry runs.
A block after "Save as `NAME`:" is written to that file. Blocks marked `text` are those that need
files of the reader's, which `stand_ins` makes. A block after "It prints:" is the output of the
Python before it.
"""

import contextlib
import doctest
import io
import re
import runpy
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import stand_ins
import yaml
from helpers import ALEPH, LEP, ROOT, snakemake

import lundweights
from lundweights.analyses.rivet.programs import rivet_environment
from lundweights.cli.commands import command_line
from lundweights.formats.yoda.reader import read_yoda

PAGES = [
    *(ROOT / folder / "README.md" for folder in (".", "config", "rivet_analyses")),
    ROOT / "CONTRIBUTING.md",
    *sorted((ROOT / "docs").glob("*.md")),
]
BLOCK = re.compile(r"(?:as `([^`]+)`:\n\n)?```(\w*)\n(.*?)```", re.S)
# These lines are run below with the real Rivet, and in test_conda.py.
NEEDS_MORE = re.compile("^rivet-mkhtml|--sdm conda")
COMMAND = re.compile(r"(?:lundweights|snakemake|make) ")
PYTHON = re.compile(r"^(?:\w+ = )?(?:lundweights|sample)\.\w+\(", re.M)


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def lines_of(body):
    return body.replace("\\\n", " ").splitlines()


def run_line(cli, project, line):
    """Run a command, and return what it has printed."""
    line = re.sub(r"--events \de[4-9]", f"--events {30 if 'top_pairs' in line else 3000}", line)
    program, *words = shlex.split(line, comments=True)
    if program == "lundweights":
        code, out, err = cli(*words)
        assert code == 0, f"{line}\n{err}"
        return out
    if program == "snakemake":
        return snakemake(project, "--dry-run", *words)
    if program == "python":
        return subprocess.check_output([sys.executable, *words], text=True)
    assert program == "make", line
    return subprocess.check_output(["make", "--dry-run", *words], cwd=ROOT, text=True)


def run_text(cli, project, body, namespace):
    """Run the commands or the Python of a `text` block, and check the output that it shows."""
    # The project's own path has a space, which a card line cannot hold.
    body = re.sub(r"\bDIR\b", str(project.parent / "plugins"), body).replace("/path/to/", "./")
    if PYTHON.search(body):
        exec(body, stand_ins.analysts_names() | namespace)
        return
    for line in lines_of(body):
        if "--backend rivet" in line:
            # It has a test of its own below, with the real Rivet.
            continue
        if COMMAND.match(line):
            stand_ins.provide(line)
            namespace["printed"] = run_line(cli, project, line)
        elif re.match("Init:plugins|LundRecorder:", line):
            assert line in namespace["printed"].splitlines()
            with open("my.cmnd", "a") as card:
                print(line, file=card)
    if "LundRecorder:table" in body:
        # The reader's own program now has the weight.
        stand_ins.provide("my_program")
        printed = subprocess.check_output(["./my_program", "my.cmnd"], text=True)
        assert "aLow" in printed.splitlines()[-1].split()


def has_examples(page):
    """The tutorial needs Delphes, and has tests of its own."""
    found = BLOCK.findall(page.read_text(encoding="utf-8"))
    runs = any(language in ("sh", "python") or COMMAND.match(body) for _, language, body in found)
    return runs and page.name != "tutorial.md"


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::lundweights.InputWarning")
@pytest.mark.parametrize("page", list(filter(has_examples, PAGES)), ids=name_of)
def test_page(page, cli, project, monkeypatch):
    monkeypatch.chdir(project)
    text, namespace = page.read_text(encoding="utf-8"), {}
    for name, language, body in BLOCK.findall(text):
        if name:
            Path(name).write_text(body)
            stand_ins.provide(body)
        elif language == "python":
            with contextlib.redirect_stdout(io.StringIO()) as output:
                exec(body, namespace)
        elif f"It prints:\n\n```text\n{body}" in text:
            assert output.getvalue() == body
        elif language == "sh":
            for line in lines_of(body):
                if not NEEDS_MORE.search(line):
                    run_line(cli, project, line)
        else:
            run_text(cli, project, body, namespace)


def prose_of(page):
    return BLOCK.sub("", page.read_text(encoding="utf-8"))


def links_of(page):
    """Return the file and the anchor of each link into the checkout."""
    found = re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose_of(page))
    return [((page.parent / path).resolve() if path else page, anchor) for path, anchor in found]


def anchors_of(page):
    """Return the anchors that GitHub makes of a page's headings."""
    headings = re.findall(r"^#+ (.+)", prose_of(page), re.M)
    return [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def test_every_link_leads_to_a_file_and_a_heading():
    broken = [
        f"{name_of(page)}: {target.name}#{anchor}"
        for page in PAGES
        for target, anchor in links_of(page)
        if not target.exists() or (anchor and anchor not in anchors_of(target))
    ]
    assert broken == []


def test_the_readme_links_every_page():
    readme, *others = PAGES
    assert set(others) - {target for target, _ in links_of(readme)} == set()


def test_the_pages_that_the_code_names_exist():
    named = {
        page
        for folder in ("src", "config", "workflow", "benchmarks", "pythia_cards", "envs")
        for path in (ROOT / folder).rglob("*")
        if path.is_file() and "__pycache__" not in path.parts
        for page in re.findall(r"docs/\w+\.md", path.read_text(encoding="utf-8", errors="replace"))
    }
    assert named and named <= set(map(name_of, PAGES))


def keys_of(schema):
    """Yield every key that a schema allows, at any depth."""
    if isinstance(schema, dict):
        yield from schema.get("properties", ())
        for part in schema.values():
            yield from keys_of(part)


def test_every_key_of_the_config_is_explained():
    schema = yaml.safe_load((ROOT / "workflow" / "schemas" / "config.schema.yaml").read_bytes())
    keys, text = set(keys_of(schema)), prose_of(ROOT / "config" / "README.md")
    explained = set(re.findall(r"^\| `(\w+)` \|", text, re.M))
    parameters = set(re.findall(r"`(\w+)`", text.split("## Parameters")[1]))
    assert keys - parameters <= explained <= keys


def blocks_with(page, text):
    found = BLOCK.findall((ROOT / "docs" / page).read_text(encoding="utf-8"))
    return [body for _, _, body in found if text in body]


def test_rivet_mkhtml_draws_the_variations_as_a_band(rivet, cli, project, monkeypatch):
    monkeypatch.chdir(project)
    (making,), (drawing,) = (blocks_with("rivet.md", text) for text in ("merge one", "mkhtml"))
    for line in lines_of(making):
        run_line(cli, project, line)
    subprocess.run(shlex.split(drawing), env=rivet_environment(), check=True, capture_output=True)
    for name in ("d18-x01-y01", "d25-x01-y01"):
        assert Path("plots", ALEPH, f"{name}.png").stat().st_size
    drawn = runpy.run_path(f"plots/{ALEPH}/d25-x01-y01__data.py")
    ours = read_yoda(Path("weighted.yoda"))
    nominal, *varied = (ours.estimate(f"{ALEPH}/d25-x01-y01", each) for each in ours.weights())
    for sign, edge in zip((-1, 1), drawn["band_edges"].values(), strict=True):
        reach = np.max([sign * (each.value - nominal.value) for each in varied], axis=0, initial=0)
        expected = nominal.value + sign * np.hypot(reach, nominal.error)
        # The gap has no value, and the first bin stands twice.
        np.testing.assert_allclose(np.array(edge)[np.isfinite(edge)][1:], expected, rtol=1e-5)


@pytest.mark.filterwarnings("ignore::lundweights.InputWarning")
def test_the_fit_to_rivets_own_analyses(rivet, cli, project, monkeypatch):
    monkeypatch.chdir(project)
    (command,), (weights,) = (blocks_with("tuning.md", text) for text in ("--backend", "d1[78]"))
    Path("my.weights").write_text(weights)
    stand_ins.provide(command)
    (line,) = lines_of(command)
    assert "χ²/ndf" in run_line(cli, project, line) and Path("tune_tuned.cmnd").exists()


def test_the_overview_names_every_command_and_public_name():
    text = prose_of(ROOT / "docs" / "reference.md")
    names = [*command_line.commands, *lundweights.__all__]
    assert [name for name in names if not re.search(rf"`{name}\b", text)] == []


@pytest.mark.slow
def test_the_site_has_the_whole_reference_and_loads_nothing_from_the_internet(tmp_path):
    site = tmp_path / "site"
    sphinx = [sys.executable, "-m", "sphinx", "--quiet", "--fail-on-warning", "--conf-dir", "docs"]
    subprocess.run([*sphinx, ".", site], cwd=ROOT, check=True)
    pages = {path.relative_to(site).as_posix(): path.read_text() for path in site.rglob("*.html")}
    flags = {flag for c in command_line.commands.values() for p in c.params for flag in p.opts}
    assert [f for f in flags if f[0] == "-" and f not in pages["docs/commands.html"]] == []
    api = pages["docs/api.html"]
    assert [name for name in lundweights.__all__ if f'id="lundweights.{name}"' not in api] == []
    assert "_static/mathjax/" in pages["docs/method.html"]
    remote = re.compile(r'<(?:script|link|img)[^>]*(?:src|href)="(?:https?:)?//')
    assert [name for name, html in pages.items() if remote.search(html)] == []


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
