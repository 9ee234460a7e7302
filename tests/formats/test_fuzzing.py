"""Seeded mutations of our own files. Each is read, or refused with its place: never a traceback."""

import gzip
import random
import re
from pathlib import Path

import numpy as np
import pytest
from helpers import DATA, FAULTS, LEP, rwgt, z_events

import lundweights
from lundweights import InputError
from lundweights.cards.card import read_card
from lundweights.cards.variations import card_variations
from lundweights.formats.lhe.checking import count_lhe, read_lhe
from lundweights.formats.stored.record_frames import scan
from lundweights.samples.options import open_card

pytestmark = pytest.mark.filterwarnings("ignore::lundweights.InputWarning")
INSERTS = b"nan -inf 1e999 1.0-100 -1 0 99999999999 1e18 \r \xff \0 < > ' \" { } = , ! # \n".split(
    b" "
)


def mutations(data, count, seed):
    draw = random.Random(seed)
    words = [found.span() for found in re.finditer(rb"<[^<>]*>|[^\s<]+", data)]
    for _ in range(count):
        (start, end), (other, other_end) = draw.sample(words, 2)
        place = draw.randrange(len(data))
        yield draw.choice(
            [
                data[:start] + draw.choice(INSERTS) + data[end:],
                data[:start] + data[other:other_end] + data[end:],
                data[:start] + data[end:],
                data[:place] + draw.choice(INSERTS) + data[place:],
                data[:place] + data[place + draw.randrange(1, 200) :],
                data[:place] + data[start:],
            ]
        )


def outcomes(path, contents, read):
    """Return how many of some contents of a file are read. The others' errors must name it."""
    count = 0
    for content in contents:
        Path(path).write_bytes(content)
        try:
            read(Path(path))
            count += 1
        except InputError as error:
            assert str(error).startswith(path), error
    return count


def test_the_lhe_reader():
    z_events([rwgt({"up": 3, "down": 1}) + "<weights> 1 2 </weights>\n"] * 3)

    def read(path):
        found = read_lhe(path)
        if found.fault:
            raise found.fault
        assert count_lhe(path) == len(found)

    for data in (Path("z.lhe").read_bytes(), (FAULTS / "lhe_four_weights.lhe").read_bytes()):
        assert 100 < outcomes("my.lhe", mutations(data, 1000, 1), read) < 900


def test_pythia_finds_the_weights_of_every_event_that_was_mended():
    tail = rwgt({"up": 3, "down": 1}) + "<weights> 1 2 </weights>\n"
    for changed in mutations(tail.encode(), 25, 2):
        z_events([tail, "HERE", tail])
        Path("z.lhe").write_bytes(Path("z.lhe").read_bytes().replace(b"HERE", changed))
        weights = lundweights.generate("z.cmnd", events="all", seed=1)["weights"]
        assert list(weights) == ["Weight", "up", "down", "listed1", "listed2"], changed


def test_the_card_reader():
    more = (
        "VariationFrag:list = {\n  a aLund=0.5 method=linear,\n  b rho*=1.1\n}\nMain:subrun = 1\n"
    )
    data = LEP.read_bytes() + more.encode()
    read = outcomes("my.cmnd", mutations(data, 1000, 3), lambda p: card_variations(read_card(p)))
    assert 100 < read < 950
    assert 3 < outcomes("my.cmnd", mutations(data, 40, 4), lambda p: open_card(p, (), ())) < 37


def with_checksums(words, blocks):
    for start, length in zip(blocks.starts.tolist(), blocks.lengths.tolist(), strict=True):
        total = int(words[start - 2])
        for word in words[start : start + length].tolist():
            total = (total ^ word) * 0x9E3779B97F4A7C15 % 2**64
            total ^= total >> 32
        words[start - 1] = total
    return words.tobytes()


def test_the_record_reader_under_right_checksums():
    """test_record.py has the damage that the checksums find."""
    data = gzip.decompress((DATA / "v1" / "run.record.gz").read_bytes())
    whole = np.frombuffer(data[16:], np.uint64)
    blocks, draw = scan(whole, version=1), random.Random(5)

    def changed():
        words, block = whole.copy(), draw.randrange(len(blocks.starts))
        place = blocks.starts[block] + draw.randrange(blocks.lengths[block])
        words[place] ^= np.uint64(draw.choice([1 << draw.randrange(64), draw.getrandbits(64)]))
        return data[:16] + with_checksums(words, blocks)

    def read(path):
        lundweights.load_sample(path).weights(aLund=0.6, ptSigma=0.32, rho=0.25)

    with np.errstate(all="ignore"):
        assert 10 < outcomes("my.record", (changed() for _ in range(100)), read) < 95
