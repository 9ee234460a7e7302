import csv
import gc
import os
import subprocess
import sys
from contextlib import nullcontext
from itertools import cycle
from pathlib import Path

import numpy as np
import pytest
import pythia8mc

from lundweights.families.parameters import PARAMETERS, Listed
from lundweights.formats.yoda.objects import Estimate, Histogram
from lundweights.formats.yoda.reader import read_yoda
from lundweights.generator.run import Run
from lundweights.generator.setup.plugins import built_folder
from lundweights.samples.analyser import Analyser
from lundweights.samples.generated import PythiaStream
from lundweights.samples.options import open_card
from lundweights.samples.produce import produce
from lundweights.tuning.data import align_data

ROOT = Path(__file__).parents[1]
DATA = ROOT / "tests" / "data"
LEP, LHCB = DATA / "cards" / "lep.cmnd", DATA / "cards" / "lhcb.cmnd"
# Its J/psi mesons decay to muons, as LHCb's analysis demands.
LHCB_MUONS = ROOT / "pythia_cards" / "lhcb.cmnd"
FAULTS = DATA / "faults"
ALEPH, JPSI = "ALEPH_1996_I428072", "LHCB_2017_I1509507"
# The name of the first in Rivet 3.
ALEPH_3 = "ALEPH_1996_S3486095"
# One straight string and no decays: quick, and far more sensitive to the string parameters.
BARE = ["PartonLevel:FSR = off", "HadronLevel:Decay = off"]
# A few interactions an event, and no showers or decays: quick, and sensitive to their parameters.
MINIMUM_BIAS = DATA / "cards" / "minimum_bias.cmnd"
DOUBLE_GAUSSIAN = ["MultipartonInteractions:bProfile = 2"]
# The parameters that every card uses.
USUAL_KEYS = [key for key, row in PARAMETERS.items() if row.listed < Listed.IF_USED]
ENV = os.environ | {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}


def shared(name):
    path = ROOT.parent / "shared" / "data" / name
    if not path.exists():
        pytest.skip(f"needs ../shared/data/{name}, which is not part of the repository")
    return path


def start(card=LEP, settings=(), vary=(), seed=1, method="exact", record=False):
    setup, variations = open_card(card, settings, vary)
    return Run(setup, seed, variations, method, record)


def batches(run, events, **options):
    """Yield a run's batches with all their weights."""
    return (made.batch for made in PythiaStream([(run, events)], events or 1000, **options))


def built_plugin():
    if (folder := built_folder()) is None:
        pytest.skip("needs the compiled plugin, which `lundweights plugin` builds")
    return folder


def plugin_lines(file="run.record"):
    library = built_plugin() / "libLundWeights.so"
    return [f"Init:plugins += {{{library}::LundRecorder}}", f"LundRecorder:file = {file}"]


def z_selector(run):
    selector = pythia8mc.StringZ()
    run.setup.pythia.hadronWidths.registerSubObject(selector)
    selector.init()
    # Pythia keeps a raw pointer to it.
    run.kept_selector = selector
    return selector


def plain(card, settings, seed, hook=None):
    pythia = pythia8mc.Pythia("", False)
    pythia.readString("Print:quiet = on")
    # As in Pythia's examples, a hook is made before the card is read.
    kept = hook(pythia) if hook else None
    pythia.readFile(str(card))
    for line in [*settings, "Random:setSeed = on", f"Random:seed = {seed}"]:
        assert pythia.readString(line)
    if isinstance(kept, pythia8mc.CombineMatchingInput):
        kept.setHook(pythia)
    elif kept is not None:
        pythia.setUserHooksPtr(kept)
    assert pythia.init()
    return pythia


def plain_records(pythia, events):
    rows = []
    while len(rows) < events:
        if pythia.next():
            rows.append([(p.id(), p.px(), p.py(), p.pz(), p.e()) for p in pythia.event])
    return np.concatenate(rows)


def our_records(run, events):
    columns = [(b.pid, b.px, b.py, b.pz, b.e) for b in batches(run, events)]
    return np.concatenate(columns, axis=1).T


def yields(run, events, codes):
    """Return each event's count of some hadrons, and its weights."""
    counts, weights = [], []
    for batch in batches(run, events):
        found = [np.abs(batch.pid) == code for code in codes]
        counts.append(np.add.reduceat(np.transpose(found), batch.offsets[:-1], dtype=int))
        weights.append(batch.weights)
    return np.concatenate(counts), np.concatenate(weights)


def record(card=LEP, settings=(), events=30, seed=1, file="run.record", hook=None):
    """Run plain Pythia with the two lines, and return its particles once it is gone."""
    particles = plain_records(plain(card, [*settings, *plugin_lines(file)], seed, hook), events)
    gc.collect()
    return particles


def hard_processes_as_lhe(path, settings, events, scale=None):
    """Let Pythia write the hard processes of some settings as an LHE file."""
    pythia = plain(os.devnull, [*settings, "PartonLevel:all = off"], 99)
    head = None
    with open(path, "w") as file:
        for _ in range(events):
            assert pythia.next()
            info, rows = pythia.infoPython(), list(pythia.process)[3:]
            if head is None:
                head = f"{info.idA()} {info.idB()} {info.eA()} {info.eB()} 0 0 0 0 3 1\n1 0 1 1"
                file.write(f'<LesHouchesEvents version="3.0">\n<init>\n{head}\n</init>\n')
            its_scale = scale or info.QFac()
            file.write(f"<event npLO='-1' npNLO='0'>\n{len(rows)} 1 1 {its_scale} 0.0078 0.118\n")
            for p in rows:
                status = -1 if p.status() == -21 else 1 if p.isFinal() else 2
                mothers = max(p.mother1() - 2, 0), max(p.mother2() - 2, 0)
                numbers = p.id(), status, *mothers, p.col(), p.acol(), p.px(), p.py(), p.pz()
                file.write(" ".join(map(str, [*numbers, p.e(), p.m(), 0, 9])) + "\n")
            file.write("</event>\n")
        file.write("</LesHouchesEvents>\n")


def z_events(tails, weights=None, header="", path="z.lhe"):
    """Write an event e+ e- -> d dbar for each tail of tags, and return a card that reads them.

    An event's scale is its number plus 10, which HepMC shows as the event's scale.
    """
    particles = (
        "11 -1 0 0 0 0 0 0 45.6 45.6 0 0 9\n-11 -1 0 0 0 0 0 0 -45.6 45.6 0 0 9\n"
        "1 1 1 2 501 0 45.6 0 0 45.6 0 0 9\n-1 1 1 2 0 501 -45.6 0 0 45.6 0 0 9\n"
    )
    events = [
        f"<event>\n4 1 {weight} {10 + number} 0.0078 0.13\n{particles}{tail}</event>\n"
        for number, (tail, weight) in enumerate(zip(tails, weights or cycle([2]), strict=False))
    ]
    Path(path).write_text(
        f'<LesHouchesEvents version="3.0">\n<header>\n{header}</header>\n<init>\n'
        f"11 -11 45.6 45.6 0 0 0 0 -4 1\n1 0 1 1\n</init>\n{''.join(events)}</LesHouchesEvents>\n"
    )
    card = Path(path).with_suffix(".cmnd")
    card.write_text(f"Beams:frameType = 4\nBeams:LHEF = {Path(path).name}\nPDF:lepton = off\n")
    return card


def gluon_pairs(events):
    """Return a card for events e+ e- -> g g at 10 GeV: each is one closed string."""
    card = z_events([""] * events, [1] * events, path="gg.lhe")
    text = Path("gg.lhe").read_text().replace("45.6", "5")
    text = text.replace("\n1 1 1 2 501 0", "\n21 1 1 2 501 502")
    Path("gg.lhe").write_text(text.replace("\n-1 1 1 2 0 501", "\n21 1 1 2 502 501"))
    return card


def rwgt(weights):
    tags = (f"<wgt id='{name}'> {value} </wgt>\n" for name, value in weights.items())
    return f"<rwgt>\n{''.join(tags)}</rwgt>\n"


def merging_card():
    """Return a card that merges 40 LHE events, with two merging weights."""
    process = ["Beams:eCM = 1000", "WeakBosonAndParton:qqbar2gmZg = on", "PhaseSpace:pTHatMin = 30"]
    hard_processes_as_lhe("zj.lhe", [*process, "23:onMode = off", "23:onIfAny = 11"], 40)
    tail = rwgt({"1002": 0.5}) + "</event>"
    Path("zj.lhe").write_text(Path("zj.lhe").read_text().replace("</event>", tail))
    Path("zj.cmnd").write_text(
        "Beams:frameType = 4\nBeams:LHEF = zj.lhe\nPartonLevel:MPI = off\nMerging:TMS = 20\n"
        "Merging:doPTLundMerging = on\nMerging:Process = pp>e+e-\nMerging:nJetMax = 2\n"
        "Merging:muRfactors = {0.5,2.0}\n"
    )
    return Path("zj.cmnd")


def weights_of(run, events):
    weights = np.concatenate([batch.weights for batch in batches(run, events)])
    return dict(zip(run.names, weights.T, strict=True))


def weighted_mean(values, weights):
    """Return the means of columns and their errors."""
    shares = weights / weights.sum()
    mean = shares @ values
    return mean, np.sqrt(shares**2 @ (values - mean) ** 2)


def observables(batch):
    """Per event: hadrons, kaons, baryons, and the leading energy."""
    final, code = batch.status == 1, np.abs(batch.pid)
    strange = (code // 100 % 10 == 3) | (code // 1000 % 10 == 3)
    baryon = (code > 1000) & (code < 10_000)
    event, leading = batch.event_index(), np.zeros(len(batch))
    columns = [np.bincount(event, final & kind, len(batch)) for kind in (True, strange, baryon)]
    np.maximum.at(leading, event, batch.e * final)
    return np.column_stack([*columns, leading])


def observe(run, events):
    """Return the `observables` and the weights."""
    parts = [(observables(batch), batch.weights) for batch in batches(run, events)]
    return [np.concatenate(part) for part in zip(*parts, strict=True)]


def largest_pull(values, weights, explicit):
    (mean, error), (other, other_error) = weighted_mean(values, weights), explicit
    return np.max(np.abs(mean - other) / np.hypot(error, other_error))


def assert_same_histograms(ours, theirs, rtol=1e-6):
    """Require each histogram of `theirs`, but for Pythia's internal weights, in `ours`."""
    mine = {(raw, n, w.lower()): h for (raw, n, w), h in read_yoda(Path(ours)).objects.items()}
    compared = 0
    for (raw, name, weight), expected in read_yoda(Path(theirs)).objects.items():
        if isinstance(expected, Histogram | Estimate) and not weight.startswith("frag."):
            pair = mine[raw, name, weight.lower()], expected
            np.testing.assert_allclose(*([each.low, each.high] for each in pair))
            if all(isinstance(each, Histogram) for each in pair):
                both = [np.vstack([each.sums[:-1], each.total]) for each in pair]
            else:
                # Rivet 4 keeps only the values and errors of a finished histogram.
                pair = [each.estimate() if isinstance(each, Histogram) else each for each in pair]
                both = [[each.value, each.error] for each in pair]
            where = f"{'raw ' * raw}{name}[{weight}]"
            np.testing.assert_allclose(*both, rtol=rtol, atol=1e-12, err_msg=where)
            compared += 1
    assert compared >= 4
    return compared


def snakemake(folder, *words, env=ENV, ok=True):
    done = subprocess.run(
        ["snakemake", "--cores", "2", *map(str, words)],
        cwd=folder,
        env=env,
        text=True,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        timeout=1500,
    )
    assert (done.returncode == 0) == ok, done.stdout[-5000:]
    return done.stdout


def read_csv(path):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def chunk_processes(folder):
    """Return the workflow's running jobs that make a chunk, started in a folder."""
    import psutil

    found = []
    for process in psutil.process_iter(["cmdline", "cwd"]):
        words = process.info["cmdline"] or []
        is_chunk = words[2:3] == ["chunk"] or (words[2:3] == ["generate"] and "--tally" in words)
        if is_chunk and process.info["cwd"] == str(folder):
            found.append(process)
    return found


def laid_out(names):
    """Return some data with the bins of these ALEPH histograms."""
    yoda = Analyser([ALEPH], rivet=False).histograms([(start(settings=BARE), 200)], 200)
    return align_data([yoda], {name: yoda.estimate(name) for name in names})


def assert_series_have_their_orders(sample, baseline):
    """At half the step, a linear weight misses a quarter as much, and a quadratic one an eighth."""

    def missed(method, step):
        point = {key: value * (1 + step) for key, value in baseline.items()}
        return np.abs(sample.weights(method=method, **point) - sample.weights(**point)).mean()

    for method, factor in (("linear", 4), ("quadratic", 8)):
        assert missed(method, -0.02) / missed(method, -0.01) == pytest.approx(factor, rel=0.05)


def hadron_sums(batch):
    """Return each event's final hadrons, and their summed pT."""
    is_hadron = (batch.status == 1) & (np.abs(batch.pid) > 100)
    amounts = is_hadron, is_hadron * np.hypot(batch.px, batch.py)
    return [np.bincount(batch.event_index(), each, len(batch)) for each in amounts]


def analysed_run(card, settings, events, seed, breaks=None):
    """Return the `hadron_sums` of a run, and write its breaks file if one is named."""
    run, parts = start(card, settings, seed=seed, record=bool(breaks)), []
    with open(breaks, "wb") if breaks else nullcontext() as file:
        produce(
            [(run, events)],
            events,
            breaks=file,
            quiet=True,
            witness=lambda _, batch: parts.append(hadron_sums(batch)),
        )
    return np.concatenate(parts, axis=1)
