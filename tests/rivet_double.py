"""Stands in for rivet, rivet-merge and rivet-build, with the habits of Rivet 3.1.6.

It knows the ALEPH and LHCb analyses, and the two plugins in data/rivet. `make test-rivet` runs the
same tests with the real programs. With DOUBLE_VERSION=4 it reads and merges as Rivet 4, and
DOUBLE_FAULT makes it fail in one of several ways.
"""

import argparse
import os
import sys
from pathlib import Path

import numpy as np

from lundweights import InputError
from lundweights.analyses.definition import find_analysis
from lundweights.analyses.histograms import Filler, finished
from lundweights.analyses.particles import check_beams
from lundweights.formats import yoda_writer
from lundweights.formats.hepmc_reader import read_hepmc
from lundweights.formats.yoda import Counter, Histogram, Measurement, Profile, Unread, Yoda
from lundweights.formats.yoda_reader import parse_yoda

ALEPH, ALEPH_3 = "ALEPH_1996_I428072", "ALEPH_1996_S3486095"
VERSION = FAULT = None


def is_known(name):
    folders = os.environ.get("RIVET_ANALYSIS_PATH", "").split(":")
    name = name.partition(":")[0]
    return find_analysis(name) or any(Path(f, f"Rivet{name}.so").is_file() for f in folders)


def filled(bins, top, x, w, y=None):
    edges = np.linspace(0, top, bins + 1)
    rows = np.where(x < top, np.searchsorted(edges, x, "right") - 1, bins + 1)
    columns = [w, w**2, w * x, w * x**2, np.ones(len(w))]
    columns += [] if y is None else [w * y, w * y**2]
    sums = np.column_stack([np.bincount(rows, column, bins + 3) for column in columns]) * 1.0
    histogram = Histogram(edges[:-1], edges[1:], sums[:, :5])
    return histogram if y is None else Profile(histogram, sums[:, 5:])


def plugin_objects(name, batch, w):
    final = batch.status == 1
    event, pid, e = batch.event_index()[final], batch.pid[final], batch.e[final]
    count, protons = (np.bincount(event, each, len(batch)) for each in (pid != 0, pid == 2212))
    objects = {"per_event": filled(20, 100, count, w)}
    if name.startswith("MY_KINDS"):
        kaon, burst = np.abs(pid) == 321, event[(protons[event] > 1) & (e > 10)]
        objects |= {
            "per_particle": filled(10, 10, e, w[event]),
            "bursts": filled(20, 100, count[burst], w[burst]),
            "infinite": filled(5, 5, 1 / protons, w),
            "empty": filled(2, 1, w[:0], w[:0]),
            "profile": filled(20, 100, count[event], w[event], e),
            "TMP/kaons": filled(10, 10, e[kaon], w[event[kaon]]),
            "counter": Counter(np.array([w.sum(), w @ w, len(w)])),
        }
    return objects


def add(raw, key, item):
    kept = raw.objects.setdefault(key, item)
    if kept is not item and isinstance(item, Profile):
        kept.fills.sums, kept.y = kept.fills.sums + item.fills.sums, kept.y + item.y
    elif kept is not item and isinstance(item, Histogram | Counter):
        kept.sums = kept.sums + item.sums


def as_text(kind, path, rows):
    tag = f"YODA_{kind.upper()}_V2"
    body = "".join("\t".join(map(str, row)) + "\n" for row in rows)
    return Unread(kind, f"BEGIN {tag} {path}\nPath: {path}\nType: {kind}\n---\n{body}END {tag}\n")


def profile_text(path, profile):
    fills = profile.fills
    table = np.column_stack([fills.sums[:, :4], profile.y, fills.sums[:, 4]])
    outer = {"Total": table.sum(axis=0), "Underflow": table[-3], "Overflow": table[-2]}
    rows = [[name, name, *row] for name, row in outer.items()]
    return as_text("Profile1D", path, rows + np.c_[fills.low, fills.high, table[:-3]].tolist())


def finalise(raw, output, events_seen):
    built_in = [analysis for analysis in map(find_analysis, raw.analyses()) if analysis]
    yoda = finished(raw, built_in)
    for (_, name, weight), item in raw.objects.items():
        owner, _, short = name.partition("/")
        key = False, name, weight
        if not owner.startswith("MY_") or "TMP" in short:
            continue
        if owner == "MY_UNMERGEABLE":
            item = item.scaled(1 / (1 + events_seen))
        elif short == "per_particle":
            edges = item.low + 0.5, item.low * 0 + 0.5, item.low * 0 + 0.5
            share = raw.raw(f"{owner}/TMP/kaons", weight).sums[:-3, 0] / item.sums[:-3, 0]
            points = {"kaon_share": np.column_stack([*edges, share, 0 * share, 0 * share])}
            for short, kind in (("kaon_share", "Scatter2D"), ("plane", "Histo2D")):
                more = False, f"{owner}/{short}", weight
                yoda.objects[more] = as_text(kind, yoda.path(*more), points.get(short, []))
            item = item.scaled(1 / raw.event_count(weight)[0])
        elif isinstance(item, Histogram):
            item = item.scaled(1 / (item.total[0] or 1))
        yoda.objects[key] = item
    for key, item in yoda.objects.items():
        if isinstance(item, Profile):
            yoda.objects[key] = profile_text(yoda.path(*key), item)
    yoda.spelled, yoda.blocks, yoda_writer._FORMER = {ALEPH: ALEPH_3}, None, {}
    with open(output, "w") as file:
        yoda_writer.write_yoda(file, yoda)


def chosen_analyses(requested):
    names = []
    for text in requested:
        name, *options = text.split(":")
        if not is_known(name):
            sys.exit(f"'{name}' is not a known Rivet analysis")
        if any("=" not in option for option in options):
            sys.exit(f"'{text}' is not a known Rivet analysis!")
        if any(option.count("=") != 1 for option in options):
            print(f"Error in option specification. Skipping analysis {text}")
            continue
        for key, value in (option.split("=") for option in options):
            print(f"Setting the option '{key}' to '{value}' for {text} has not been declared")
        names.append(":".join([name, *sorted(options)]))
    return names


def fits_beams(name, batch):
    try:
        if analysis := find_analysis(name):
            check_beams(batch, analysis, "")
    except InputError:
        print(f"Analysis '{name}' is incompatible with the provided beams: removing")
        # Under an alias, it says so and yet goes on.
        return name == ALEPH
    return True


def rivet():
    parser = argparse.ArgumentParser()
    parser.add_argument("-a", "--analysis", action="append")
    parser.add_argument("-o", required=True)
    parser.add_argument("events", type=Path)
    arguments = parser.parse_args()
    # As on HepMC3 3.1, which opens its file twice.
    if (VERSION == "3" and arguments.events.is_fifo()) or FAULT == "never reads":
        sys.exit("particle ID mismatch")
    if FAULT in ("dies", "stops early", "loses events"):
        sys.stdin.buffer.read(-1 if FAULT == "loses events" else 100_000)
        counter = "BEGIN YODA_COUNTER_V2 /_EVTCOUNT\n---\n2 2 2\nEND YODA_COUNTER_V2\n"
        Path(arguments.o).write_text(counter)
        sys.exit(FAULT == "dies")
    names, raw, filler = chosen_analyses(arguments.analysis), Yoda(), None
    for weights, batch, _ in read_hepmc(arguments.events):
        kept = [i for i, weight in enumerate(weights) if not weight.upper().startswith("IRREG")]
        # From "-", Rivet 4.1.4 misses the weights' names, and takes only the first.
        kept = kept[:1] if VERSION == "4" and str(arguments.events) == "-" else kept
        weights, batch = [weights[i] for i in kept], batch.with_weights(kept)
        if filler is None:
            names = [name for name in names if fits_beams(name, batch)]
            if not names:
                sys.exit("All analyses were incompatible with the first event's beams")
            filler = Filler([each for each in map(find_analysis, names) if each], weights)
        filler.add(batch, None)
        for name in (name for name in names if name.startswith("MY_")):
            for weight, w in zip(weights, batch.weights.T, strict=True):
                for short, item in plugin_objects(name, batch, w).items():
                    add(raw, (True, f"{name}/{short}", weight), item)
    raw.objects |= {key: item for key, item in filler.result().objects.items() if key[0]}
    finalise(raw, arguments.o, raw.event_count()[2])


def rivet_merge():
    parser = argparse.ArgumentParser()
    parser.add_argument("-e", action="store_true", required=True)
    parser.add_argument("-o", required=True)
    if VERSION == "4":
        parser.add_argument("--assume-reentrant", action="store_true")
    parser.add_argument("files", nargs="+")
    arguments, raw, cross_sections = parser.parse_args(), Yoda(), {}
    for file in arguments.files:
        if ":" in file:
            sys.exit(f"Unexpected error in processing argument {file} with file:scale format")
        text = Path(file).read_text()
        part = parse_yoda(text, file)
        has_aleph = f"/RAW/{ALEPH_3}//TMP/weightedTotalPartNum" in text
        for key, item in part.objects.items():
            owner = key[1].partition("/")[0]
            is_dropped = VERSION == "4" and not arguments.assume_reentrant and "MY_" in owner
            if FAULT in ("loses a weight", "loses a histogram"):
                is_dropped = key[2] != "Weight" if "weight" in FAULT else "y02" in key[1]
            if not key[0] or is_dropped or not (owner.startswith("_") or is_known(owner)):
                continue
            if (owner == ALEPH and not has_aleph) or (FAULT == "empties" and "/" in key[1]):
                item.sums = 0 * item.sums
            if isinstance(item, Measurement):
                cross_sections.setdefault(key, []).append((item.value, part.event_count()[2]))
            add(raw, key, item)
    for key, values in cross_sections.items():
        value, events = np.transpose(values)
        raw.objects[key].value = np.average(value, weights=events)
    finalise(raw, arguments.o, 0)


def rivet_build():
    library, source = map(Path, sys.argv[1:])
    assert library.name == f"Rivet{source.stem}.so"
    library.write_text(source.read_text())


def load_kernels():
    """Analyse a few events, so that a fork need not load the compiled code again."""
    for name, start in ((ALEPH, "lep"), ("LHCB_2017_I1509507", "lhcb")):
        path = min((Path(__file__).parent / "data" / "events").glob(f"{start}*"))
        weights, batch, _ = next(read_hepmc(path))
        Filler([find_analysis(name)], weights).add(batch, name)


def main():
    """Be the program that `sys.argv` names."""
    global VERSION, FAULT
    VERSION, FAULT = os.environ.get("DOUBLE_VERSION", "3"), os.environ.get("DOUBLE_FAULT")
    np.seterr(all="ignore")
    {"rivet": rivet, "rivet-merge": rivet_merge, "rivet-build": rivet_build}[sys.argv[0]]()
