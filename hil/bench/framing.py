"""The C framer and reader beside the MAVLink project's own C parser, on the same bytes. All are built here with -O3.

The installed pymavlink generates that parser into a temporary folder.
"""

import random
import re
import sys
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

from firmware_bridge.mavlink.dialect import mavlink
from hil.bench.figure import Figure
from hil.bench.workload import NATIVE
from hil.port.build import CSRC, run_tool

NAMES = {
    "theirs": "mavlink_parse_char",
    "whole": "Framer",
    "bytewise": "Framer, fed one byte at a time",
    "reader": "Framer and reader",
}

HOSTILE = {
    "random bytes": random.Random(0).randbytes(1 << 16),
    "MAVLink 1 start bytes": b"\xfe",
    "MAVLink 2 start bytes": b"\xfd",
    # Every second byte starts a header that claims 248 or 254 bytes of V2_EXTENSION. Nothing can be denser, since no
    # long message has a start byte for its id.
    "long MAVLink 1 headers": b"\xfe\xf8",
    "longest MAVLink 1 headers": b"\xfe" * 5 + b"\xf8" * 5,
    "long MAVLink 2 headers": b"\xfd\xfd\x00\x00\x00",  # 253 bytes of STATUSTEXT, and more
    "long signed headers": b"\xfd\xff\x01\x00\x00\x01\x01\x83\x00\x00",
    "long headers of another dialect": b"\xfd\xff\x00\x00\x00\x01\x01\x61\xea\x00",
}
"""Patterns to repeat, after a heartbeat that makes system 1, component 1 a known sender."""

Run = tuple[str, bytes]
"""A key of NAMES, and the bytes for it."""


def _packed(messages: Sequence[mavlink.MAVLink_message]) -> bytes:
    codec, frames = mavlink.MAVLink(None, 1, 1), []
    for message in messages:
        frames.append(message.pack(codec))
        codec.seq = (codec.seq + 1) % 256
    return b"".join(frames)


def _heartbeat() -> mavlink.MAVLink_message:
    return mavlink.MAVLink(None).heartbeat_encode(mavlink.MAV_TYPE_QUADROTOR, mavlink.MAV_AUTOPILOT_PX4, 128, 0, 4)


def hostile(name: str, size: int) -> bytes:
    return _packed([_heartbeat()]) + (HOSTILE[name] * (size // len(HOSTILE[name]) + 1))[:size]


def _flight() -> list[mavlink.MAVLink_message]:
    """Five seconds, all of them used: IMU at 200 Hz, attitude at 25 Hz, GPS and barometer at 10 Hz."""
    codec, noise, messages = mavlink.MAVLink(None), random.Random(0), []
    for ms in range(10_000, 15_000, 5):
        values = [noise.gauss(0, 0.1) for _ in range(13)]
        messages += [_heartbeat()] * (ms % 1000 == 0)
        messages.append(codec.highres_imu_encode(1000 * ms, *values, 0xFFFF))
        if ms % 40 == 0:
            messages.append(codec.attitude_encode(ms, *values[:6]))
        if ms % 100 == 0:
            messages.append(codec.gps_raw_int_encode(1000 * ms, 3, 473_977_000 + ms, 85_456_000, 9, 80, 99, 5, 7, 12))
            messages.append(codec.scaled_pressure_encode(ms, 950 + values[0], 0, 2000))
    return messages


def build(folder: Path, with_theirs: bool) -> Path:
    options = ["-std=c11", "-O3", "-fno-math-errno", "-DRFC_DOUBLE", f"-I{CSRC}"]
    if with_theirs:
        generate = ["-m", "pymavlink.tools.mavgen", "--lang=C", "--wire-protocol=2.0", "--no-validate"]
        run_tool(sys.executable, *generate, f"--output={folder}", Path(mavlink.__file__).with_suffix(".xml"))
        options += ["-DWITH_MAVLINK", "-isystem", str(folder)]
    sources = [NATIVE / "host_framing.c", CSRC / "mavlink" / "framer.c", CSRC / "mavlink" / "reader.c"]
    run_tool("cc", *options, *sources, "-lm", "-o", folder / "framing")
    return folder / "framing"


def _arguments(folder: Path, runs: Sequence[Run]) -> Iterator[str | Path]:
    for number, (contender, data) in enumerate(runs):
        (path := folder / f"{number}.bin").write_bytes(data)
        yield from (contender, path)


def instructions(program: Path, runs: Sequence[Run]) -> list[int]:
    profile = program.with_name("callgrind.out")
    options = ["--tool=callgrind", "--toggle-collect=timed_pass*", "--dump-after=report"]
    run_tool("valgrind", *options, f"--callgrind-out-file={profile}", program, "1", *_arguments(program.parent, runs))
    dumps = (Path(f"{profile}.{number + 1}").read_text(encoding="utf-8") for number in range(len(runs)))
    return [int(re.findall(r"^totals: (\d+)", dump, re.M)[0]) for dump in dumps]


def measure(quick: bool) -> Iterator[Figure]:
    messages = _flight()
    runs = [(contender, _packed(messages)) for contender in NAMES]
    with tempfile.TemporaryDirectory() as name:
        program = build(Path(name), with_theirs=True)
        printed = run_tool(program, "5" if quick else "1000", *_arguments(program.parent, runs))
        time_ns = {}
        for contender, (frames, ns) in zip(NAMES, map(str.split, printed.splitlines()), strict=True):
            if int(frames) != len(messages):
                raise RuntimeError(f"{NAMES[contender]} found {frames} frames of {len(messages)}")
            time_ns[contender] = float(ns) / len(messages)
            yield Figure(f"{NAMES[contender]}, one frame", time_ns[contender], "ns")
        yield Figure("Framer against mavlink_parse_char", time_ns["theirs"] / time_ns["whole"], "×", at_least=1)
        for contender, count in zip(NAMES, instructions(program, runs), strict=True):
            yield Figure(f"{NAMES[contender]}, one frame", round(count / len(messages)), "instructions")
        yield from _worst_inputs(program, 2_000 if quick else 20_000)


def _worst_inputs(program: Path, size: int) -> Iterator[Figure]:
    for contender in ("theirs", "whole", "bytewise"):
        counts = instructions(program, [(contender, hostile(name, size)) for name in HOSTILE])
        for name, count in zip(HOSTILE, counts, strict=True):
            if contender != "bytewise" or count == max(counts):
                yield Figure(f"{NAMES[contender]}, a byte of {name}", round(count / size), "instructions")
