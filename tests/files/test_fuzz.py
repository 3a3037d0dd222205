"""Whatever a file holds, a reader returns what it read or raises InputError. FUZZ_ROUNDS asks for more."""

import json
import os
import random
import shutil
from pathlib import Path

import pytest

from heatnet_ca import InputError, Network, load, load_result
from heatnet_ca.network.plausibility import doubts
from instances.exchange import from_dhnx, from_opendhn
from tests.support import foreign

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", 120))
SAMPLES = Path(__file__).parents[1] / "samples"
VALUES = [None, True, 0, -1, 1e308, 10**400, float("nan"), "", "x", "a#b", "\0#\ud800", "1e999", "9999-12-31"]
VALUES += [[], [[]], [1], [None] * 4, ["x"], {}, {"id": []}, [{}], "plant", "Europe", "../x"]
SCRAPS = [
    b"",
    b"0",
    b"-",
    b",",
    b";",
    b'"',
    b"\n",
    b"\r",
    b"\0",
    b"\xff",
    b"#",
    b"'",
    b"1e999",
    b"%",
    b" ",
    b".",
]
SCRAPS += [b"id", b"DN", b"meta", b"nan", b"99", b"1e-999", b"/", b"{}"]


def with_odd_value(document, rng):
    parent = document
    while True:
        key = rng.choice(list(parent) if isinstance(parent, dict) else range(len(parent)))
        if not (isinstance(parent[key], dict | list) and parent[key] and rng.random() < 0.85):
            break
        parent = parent[key]
    if rng.random() < 0.15:
        del parent[key]
    else:
        parent[key] = json.loads(json.dumps(rng.choice(VALUES)))
    return document


def with_odd_bytes(data, rng):
    for _ in range(rng.randint(1, 3)):
        start = rng.randint(0, len(data))
        data = data[:start] + rng.choice(SCRAPS) + data[start + rng.choice([0, 1, 1, 4, 30, 10**6]) :]
    return data


def is_read(read, path):
    try:
        found = read(path)
    except InputError as error:
        return not str(error)
    assert repr(found)
    if isinstance(found, Network):
        doubts(found)
        assert Network.from_dict(found.to_dict()) == found
    return True


@pytest.mark.parametrize(("sample", "read"), [("network-1.json", load), ("result-1.json", load_result)])
def test_odd_values_in_json(tmp_path, sample, read):
    outcomes, text = set(), (SAMPLES / sample).read_text(encoding="utf-8")
    for rng in map(random.Random, range(3 * ROUNDS)):
        document = json.loads(text)
        for _ in range(rng.randint(1, 2)):
            document = with_odd_value(document, rng)
        (tmp_path / sample).write_text(json.dumps(document))
        outcomes.add(is_read(read, tmp_path / sample))
    assert outcomes == {True, False}


@pytest.mark.parametrize(("sample", "read"), [("network-1.json", load), ("network-1.xlsx", load)])
def test_odd_bytes_in_a_file(tmp_path, sample, read):
    outcomes = set()
    for rng in map(random.Random, range(ROUNDS)):
        (tmp_path / sample).write_bytes(with_odd_bytes((SAMPLES / sample).read_bytes(), rng))
        outcomes.add(is_read(read, tmp_path / sample))
    assert False in outcomes


@pytest.mark.parametrize(
    ("write", "read"),
    [
        (lambda folder: shutil.copytree(SAMPLES / "network-1", folder, dirs_exist_ok=True), load),
        (foreign.write_dhnx, from_dhnx),
        (foreign.write_opendhn, from_opendhn),
    ],
    ids=["tables", "dhnx", "opendhn"],
)
def test_odd_bytes_in_a_folder(tmp_path, write, read):
    write(tmp_path)
    outcomes, files = set(), sorted(tmp_path.rglob("*.csv"))
    for rng in map(random.Random, range(ROUNDS)):
        data = (file := rng.choice(files)).read_bytes()
        file.write_bytes(with_odd_bytes(data, rng))
        outcomes.add(is_read(read, tmp_path))
        file.write_bytes(data)
    assert outcomes == {True, False}
