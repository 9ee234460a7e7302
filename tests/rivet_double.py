"""Stands in for rivet, rivet-merge and rivet-build, which the tests cannot install.

It really reads the pipe, with the built-in LHCb analysis under whatever name is asked for.
DOUBLE_FAULT makes it fail in one of several ways.
"""

import argparse
import os
import sys
from pathlib import Path

BUILT_IN = "LHCB_2017_I1509507"


def rivet():
    parser = argparse.ArgumentParser()
    parser.add_argument("-a", required=True)
    parser.add_argument("-o", required=True)
    parser.add_argument("events", type=Path)
    arguments, fault = parser.parse_args(), os.environ.get("DOUBLE_FAULT")
    assert arguments.events.is_fifo()
    if fault == "never opens":
        sys.exit(1)
    if fault in ("dies", "stops early", "loses events"):
        with open(arguments.events, "rb") as pipe:
            pipe.read(-1 if fault == "loses events" else 100_000)
        counter = "BEGIN YODA_COUNTER_V2 /_EVTCOUNT\n---\n2 2 2\nEND YODA_COUNTER_V2\n"
        Path(arguments.o).write_text(counter)
        sys.exit(fault == "dies")
    folders = os.environ["RIVET_ANALYSIS_PATH"].split(":")
    assert arguments.a == BUILT_IN or any(
        Path(f, f"Rivet{arguments.a}.so").is_file() for f in folders
    )
    import lundweights

    lundweights.analyse(arguments.events, analysis=BUILT_IN, yoda=arguments.o)
    Path(arguments.o).write_text(Path(arguments.o).read_text().replace(BUILT_IN, arguments.a))


def rivet_merge():
    import lundweights

    assert sys.argv[1:3] == ["-e", "-o"]
    output, texts = Path(sys.argv[3]), [Path(path).read_text() for path in sys.argv[4:]]
    name = texts[0].split("/")[1]
    parts = [output.with_name(f"{index}.yoda") for index in range(len(texts))]
    for part, text in zip(parts, texts, strict=True):
        part.write_text(text.replace(name, BUILT_IN))
    lundweights.merge(parts, yoda=output)
    output.write_text(output.read_text().replace(BUILT_IN, name))


def rivet_build():
    library, source = map(Path, sys.argv[1:])
    assert library.name == f"Rivet{source.stem}.so"
    library.write_text(source.read_text())


if __name__ == "__main__":
    globals()[sys.argv.pop(1).replace("-", "_")]()
