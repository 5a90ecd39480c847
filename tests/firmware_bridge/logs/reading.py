"""Shared by the tests of the log readers."""

import functools

from firmware_bridge.logs.damage import Damage
from firmware_bridge.logs.log import read_batches, recognise
from hil.attacks import Attack
from hil.log_writers import as_dataflash, as_ulog
from hil.sim import fly_bytes, fly_samples
from resilient_fc.rows import unpack

FORMATS = ("tlog", "dataflash", "dataflash-text", "ulog")
NO_ATTACK = Attack()


def read(data, kind=None, chunk_bytes=1 << 16):
    """The samples of a log, or those of one kind, and its damage."""
    damage = Damage()
    chunks = (data[at : at + chunk_bytes] for at in range(0, len(data), chunk_bytes))
    samples = unpack(read_batches(recognise(data[: 1 << 16]), chunks, damage))
    return [sample for sample in samples if kind in (None, type(sample))], damage


def states(samples):
    """Each change of kind, armed or airborne in a list of VehicleSamples."""
    return [b[1:] for a, b in zip([None, *samples], samples, strict=False) if a is None or a[1:] != b[1:]]


@functools.cache
def flown_samples(duration_s=20.0, attack=NO_ATTACK):
    return fly_samples(duration_s, route="mission", attack=attack).samples


@functools.cache
def flown_log(format, duration_s=20.0, attack=NO_ATTACK):
    if format == "tlog":
        return fly_bytes(duration_s, route="mission", attack=attack).tlog
    samples = flown_samples(duration_s, attack)
    return b"".join(as_ulog(samples) if format == "ulog" else as_dataflash(samples, format == "dataflash-text"))
