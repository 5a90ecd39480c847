"""A quick, seeded run of every fuzz target. It needs no fuzzer."""

import contextlib
import json
import random
import struct

import pytest

from resilient_fc.errors import InputError
from tests.fuzz.targets import TARGETS

MUTANTS = 300
AWKWARD = [
    b"\0",
    b"\xff" * 8,
    b"\0\0\xc0\x7f",
    b"\0\0\x80\x7f",
    b"nan",
    b"inf",
    b"1e999",
    b"-",
    b"[",
    b'"',
    b",",
    b"\n",
]


def mutate(seed, generator):
    data = bytearray(seed)
    for _ in range(generator.randint(1, 4)):
        at, other = generator.randrange(len(data) + 1), generator.randrange(len(data) + 1)
        piece = generator.choice([generator.randbytes(1), generator.choice(AWKWARD), data[other : other + 40], b""])
        data[at : at + generator.choice([len(piece), len(piece), 0, 7])] = piece
    return bytes(data)


def run_mutants(name, count):
    target, generator = TARGETS[name], random.Random(name)
    seeds = target.seeds()
    target.run(seeds[0])  # must be accepted, or its mutants would test little
    for _ in range(count):
        with contextlib.suppress(InputError):
            target.run(mutate(generator.choice(seeds), generator))


@pytest.mark.parametrize("name", TARGETS)
def test_parser_refuses_bad_input_cleanly(name):
    run_mutants(name, MUTANTS)


def test_state_with_an_impossible_velocity_is_reported_and_not_resumed():
    target = TARGETS["state"]
    sound = target.seeds()[0]
    wild = sound.replace(b'"velocity_east_mps": 12.5', b'"velocity_east_mps": 1275')
    assert "resuming from" in str(target.run(sound).notes)
    assert "cannot resume" in str(target.run(wild).notes)


def test_the_seeds_of_the_whole_state_are_restored():
    """Only the whole state holds the time flown, so a checkpoint that fell back on its fields would show none."""
    target = TARGETS["checkpoint"]
    assert all(target.run(seed).status().airborne_s > 5 for seed in target.seeds())
    assert target.run(b"{").status().airborne_s < 5


def test_a_state_with_a_negative_variance_is_set_aside():
    target = TARGETS["checkpoint"]
    layout, values = target.seeds()[0].split(b"\n", 1)
    codes = json.loads(layout[1:])
    at = struct.calcsize("<" + "".join(list(codes.values())[: list(codes).index("estimate.velocity_misfit")]))
    negative = values[:at] + struct.pack("<d", -1e18) + values[at + 8 :]
    assert target.run(layout + b"\n" + negative).status().airborne_s < 5
