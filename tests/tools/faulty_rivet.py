"""The real Rivet, made to misbehave: `faulty_rivet.py FAULT PROGRAM WORD...`.

PROGRAM is the path of the real `rivet` or `rivet-merge`. Each fault is one program's, and the
other runs as it is.
"""

import re
import subprocess
import sys
from pathlib import Path

LOST = {"loses a weight": r"\S*\[v\]", "loses a histogram": r"\S*y02\S*"}


def rivet(fault, command):
    if fault == "never reads":
        sys.exit("particle ID mismatch")
    if fault in ("dies", "stops early"):
        sys.stdin.buffer.read(100_000)
        Path(command[command.index("-o") + 1]).touch()
        sys.exit(fault == "dies")
    events = sys.stdin.buffer.read()
    if fault == "loses events":
        events = b"\nE ".join(events.split(b"\nE ")[:3]) + b"\nHepMC::Asciiv3-END_EVENT_LISTING\n"
    subprocess.run(command, input=events, check=True)


def rivet_merge(fault, command):
    subprocess.run(command, check=True)
    if "--help" in command:
        return
    output = Path(command[command.index("-o") + 1])
    objects = re.split(r"(?=BEGIN )", output.read_text())
    if fault in LOST:
        objects = [text for text in objects if not re.match(rf"BEGIN \S+ {LOST[fault]}\n", text)]
    elif fault == "empties":
        objects = [
            re.sub(r"(?m)^\d\S+", "0", text) if re.match(r"BEGIN \S+ /LHCB", text) else text
            for text in objects
        ]
    output.write_text("".join(objects))


if __name__ == "__main__":
    fault, *command = sys.argv[1:]
    (rivet_merge if command[0].endswith("merge") else rivet)(fault, command)
