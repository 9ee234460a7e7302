"""The plugin's reader of tables, on cut and corrupted ones, under the sanitizers."""

import gzip
import random
import re
import shutil
import subprocess
import zlib
from pathlib import Path

import pytest
from helpers import DATA

WHOLE = gzip.decompress((DATA / "v1" / "weights.table.gz").read_bytes())
VERSION, _, BODY = WHOLE.split(b"\n", 2)
ODD_NUMBERS = b"0 -1 1 3 99999 4294967296 18446744073709551615 1e999 nan x".split()


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    """Return a function that gives the reader's answer to each of some tables."""
    if not shutil.which("g++"):
        pytest.skip("needs g++")
    program = tmp_path_factory.mktemp("reader") / "read_tables"
    flags = ["-std=c++11", "-O1", "-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
    source = Path(__file__).parents[1] / "foreign" / "read_tables.cc"
    subprocess.run(["g++", *flags, source, "-o", program], check=True)

    def answers(tables):
        names = [f"{number}.table" for number in range(len(tables))]
        for name, table in zip(names, tables, strict=True):
            Path(name).write_bytes(table)
        done = subprocess.run([program, *names], capture_output=True, text=True, timeout=120)
        assert done.returncode == 0 and not done.stderr, done.stderr[-2000:]
        found = done.stdout.splitlines()
        assert all(a == "ok" or name in a for name, a in zip(names, found, strict=True))
        return found

    return answers


def test_every_cut_and_every_changed_byte_is_refused(read):
    draw = random.Random(1)
    places = [*range(60), *draw.sample(range(len(WHOLE)), 100), len(WHOLE) - 1]
    cut = [WHOLE[:place] for place in places]
    changed = [
        WHOLE[:i] + bytes([WHOLE[i] ^ 1 << draw.randrange(7)]) + WHOLE[i + 1 :] for i in places
    ]
    whole, *others = read([WHOLE, WHOLE + WHOLE, WHOLE.replace(b"\n", b"\r\n"), *cut, *changed])
    assert whole == "ok" and "ok" not in others


def test_no_content_under_a_right_checksum_leads_out_of_bounds(read):
    draw, tables = random.Random(2), []
    integers = [found.span() for found in re.finditer(rb"(?<!\S)-?\d+(?!\S)", BODY)]
    for _ in range(300):
        start, end = draw.choice(integers)
        rest = BODY[end:] if draw.random() < 0.9 else BODY[end : draw.randrange(end, len(BODY))]
        body = BODY[:start] + draw.choice(ODD_NUMBERS) + rest
        tables.append(b"%b\nchecksum %d\n%b" % (VERSION, zlib.crc32(body), body))
    answers = read(tables)
    assert 20 < answers.count("ok") < 200
    assert all(re.search(r"^ok$|table:\d+: ", answer) for answer in answers)
