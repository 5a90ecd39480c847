"""Every parser that the project wrote, as a function of arbitrary bytes with a few sound inputs to start from.

A target may raise InputError, the way to refuse input. Any other exception is a fault. None opens a link.
"""

import base64
import functools
import gzip
import json
import math
import struct
import tempfile
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from firmware_bridge.checkpoints import checkpoint_as_json, resume
from firmware_bridge.config import Config
from firmware_bridge.daemon.guard import Guard
from firmware_bridge.daemon.state import read_state
from firmware_bridge.link.address import parse_address
from firmware_bridge.logs.damage import Damage
from firmware_bridge.logs.log import read_batches
from firmware_bridge.mavlink.dialect import EVENT, GNSS_INTEGRITY, mavlink
from firmware_bridge.mavlink.encoding import Encoder
from firmware_bridge.mavlink.framing import Framer, decode, with_checksum
from firmware_bridge.mavlink.signing import Signing, read_key
from firmware_bridge.mavlink.telemetry import Telemetry
from firmware_bridge.replay import summary
from firmware_bridge.replay.flight import Failure, Job, replay
from firmware_bridge.responses.journal import read_journal
from firmware_bridge.tables import from_table
from firmware_bridge.toml_file import parse_toml
from hil.fly import scenario
from hil.log_writers import as_dataflash, as_ulog
from hil.sim import Sensors, fly_bytes, fly_samples
from resilient_fc.config import MonitorConfig
from resilient_fc.monitor import Monitor
from resilient_fc.rows import unpack
from resilient_fc.samples import FlowSample, OdometrySample, RangeSample, Reboot
from resilient_fc.status import Checkpoint
from tests.firmware_bridge.logs import test_dataflash, test_relative, test_ulog
from tests.firmware_bridge.test_config import VERSION_1


class Target(NamedTuple):
    run: Callable[[bytes], object]
    seeds: Callable[[], list[bytes]]


@functools.cache
def _scratch():
    return tempfile.TemporaryDirectory(prefix="resilient-fc-fuzz-")


def _as_file(data):
    path = Path(_scratch().name, "input")
    path.write_bytes(data)
    return path


def _pieces(data):
    size = 64 + sum(data[-2:])
    return [data[at : at + size] for at in range(0, len(data), size)]


def _assert_finite_if_relative(sample):
    if isinstance(sample, FlowSample | RangeSample | OdometrySample):
        assert all(value is None or math.isfinite(value) for value in sample), sample


def onboard_log(format, data):
    """Samples come in time order, and do not depend on how the file is cut into chunks."""
    samples = list(unpack(read_batches(format, [data], Damage())))
    now = 0.0
    for sample in samples:
        assert math.isfinite(sample.t) and (sample.t >= now or type(sample) is Reboot)
        now = sample.t
        _assert_finite_if_relative(sample)
    if format != "dataflash-text":  # there, an overlong line is dropped at a chunk's end
        assert repr(list(unpack(read_batches(format, _pieces(data), Damage())))) == repr(samples)


def _short_flight():
    return fly_samples(3.0, imu_hz=2).samples


def _every_sensor(odometry="odometry"):
    return Sensors(flow=True, range=True, odometry=odometry, second_gps=True)


def _equipped_flight():
    return fly_samples(0.6, imu_hz=5, sensors=_every_sensor()).samples


def dataflash_seeds(as_text):
    layouts = test_dataflash.COPTER_3_1, test_dataflash.COPTER_3_6, test_dataflash.PLANE_4_6
    layouts += tuple(test_relative.OLD_DATAFLASH.values())
    fields = test_dataflash.MOTION | test_dataflash.FIX | {"Press": 1e5, "Health": 1, "U": 1, "H": 1, "Id": 28}
    fields |= {"Name": "Q_ENABLE", "Message": "ArduPlane V4.6.2", "PZ": -1, "Dist1": 2, "Stat1": 4, "Orient1": 25}
    every_message = (
        test_dataflash.log_of(layout, [(t, name, fields) for t in (1, 2, 3) for name in layout], as_text)
        for layout in layouts
    )
    flights = (b"".join(as_dataflash(flight, as_text)) for flight in (_short_flight(), _equipped_flight()))
    return [*flights, *every_message]


def ulog_seeds():
    fields = test_ulog.FIX | {"q": (1, 0, 0, 0), "pressure": 1e3, "baro_pressure_pa": 1e5}
    every_topic = (
        test_ulog.log_of(layout, [(10.5, topic, fields) for topic in layout], 10, 11)
        for layout in (test_ulog.PX4_1_8, test_ulog.PX4_1_12, test_relative.PX4_1_12)
    )
    equipped = (b"".join(as_ulog(_equipped_flight(), gnss_topics)) for gnss_topics in (False, True))
    return [b"".join(as_ulog(_short_flight())), *equipped, *every_topic]


def whole_replay(data):
    """From a file of any format, packed or not, through the monitor to the text that is printed."""
    path = _as_file(data)
    outcome = replay(Job(str(path), MonitorConfig(), rows_path=path.with_name("rows"), for_report=True))
    if isinstance(outcome, Failure):
        assert "cannot be replayed" not in outcome.message, outcome.message
        return
    assert all(line.isprintable() for line in summary.as_text(outcome).split("\n"))
    json.dumps(json.loads(summary.as_json(outcome)), allow_nan=False)
    rows = path.with_name("rows").read_text()
    assert "nan" not in rows and "inf" not in rows


def replay_seeds():
    logs = [dataflash_seeds(False)[0], dataflash_seeds(True)[0], ulog_seeds()[0], fly_bytes(3.0, imu_hz=2).tlog]
    logs += dataflash_seeds(False)[1], ulog_seeds()[1], fly_bytes(1.2, imu_hz=5, sensors=_every_sensor()).tlog
    return [*logs, gzip.compress(logs[0], 0, mtime=0), gzip.compress(logs[3], mtime=0)]


def framing(data):
    """Every byte is in a frame or counted as skipped, however the stream is cut."""
    whole, cut, signing = Framer(), Framer(), Signing(bytes(32))
    frames = whole.feed(data) + whole.flush()
    assert [frame for piece in _pieces(data) for frame in cut.feed(piece)] + cut.flush() == frames
    assert whole.skipped_bytes + sum(len(frame.raw) for frame in frames) == len(data)
    for frame in frames:
        decode(frame)
        assert not signing.accepts(frame)


def framing_seeds():
    flight = fly_bytes(2.0, imu_hz=2)
    version_1, signed = mavlink.MAVLink(None, 1, 1), mavlink.MAVLink(None, 1, 1)
    signed.signing.secret_key, signed.signing.sign_outgoing = b"k" * 32, True
    heartbeat = mavlink.MAVLink_heartbeat_message(2, 3, 0, 0, 3, 3)
    return [flight.stream, flight.tlog, bytes(heartbeat.pack(version_1, True)), bytes(heartbeat.pack(signed))]


_MESSAGE_IDS = [*(number for number in range(255) if number in mavlink.mavlink_map), EVENT, GNSS_INTEGRITY]


def messages(data):
    """Reads id, length and payload over and over and adds the checksums, which a fuzzer could not guess."""
    guard, at, wall = Guard(Config()), 0, 0.0
    while at + 2 <= len(data):
        number, payload = _MESSAGE_IDS[data[at] % len(_MESSAGE_IDS)], data[at + 2 : at + 2 + data[at + 1]]
        at, wall = at + 2 + len(payload), wall + 0.3
        body = bytes([len(payload), 0, 0, at % 256, 1, 1]) + number.to_bytes(3, "little") + payload
        guard.receive(with_checksum(b"\xfd" + body), wall)
        guard.tick(wall)
        assert all(math.isfinite(value) for value in guard.status if isinstance(value, float))


def message_seeds():
    frames = Framer().feed(fly_bytes(4.0, imu_hz=2).stream)
    flight = b"".join(bytes([_MESSAGE_IDS.index(f.message_id), len(f.payload)]) + f.payload for f in frames)
    as_px4 = bytes([0, 9, 0, 0, 0, 0, 2, 12, 128, 4, 3]) + flight
    return [flight, as_px4, *(flight + bytes([index, 60]) + bytes(60) for index in range(0, len(_MESSAGE_IDS), 8))]


_RELATIVE_IDS = [0, 26, 30, 100, 101, 102, 103, 106, 124, 132, 138, 331]
_SENDERS = [(1, 1), (1, 191), (1, 197), (255, 0)]


def relative_sensors(data):
    """As `messages`, from several senders: a byte for sender and id, the length, and the payload."""
    telemetry, encoders, at = Telemetry(), [Encoder(*sender) for sender in _SENDERS], 0
    while at + 2 <= len(data):
        number, payload = _RELATIVE_IDS[data[at] // 4 % len(_RELATIVE_IDS)], data[at + 2 : at + 2 + data[at + 1]]
        (frame,) = Framer().feed(encoders[data[at] % 4].frame(number, payload))
        at += 2 + len(payload)
        for sample in telemetry.take(frame):
            _assert_finite_if_relative(sample)


def relative_seeds():
    def packed(number, sender, payload):
        return bytes([4 * _RELATIVE_IDS.index(number) + sender, len(payload)]) + payload

    flow = packed(106, 0, struct.pack("<QI5fIfhBB", 10**6, 20_000, 0.1, 0.1, *[math.nan] * 3, 0, 2, 0, 0, 99))
    seeds = []
    for sender, form in enumerate(("odometry", "position_and_speed"), start=1):
        frames = Framer().feed(fly_bytes(1.2, imu_hz=5, sensors=_every_sensor(form)).stream)
        kept = (f for f in frames if f.message_id in _RELATIVE_IDS)
        seeds.append(b"".join(packed(f.message_id, sender * (f.component != 1), f.payload) for f in kept))
    return [*seeds, seeds[0][:300] + flow, packed(0, 0, bytes([0, 0, 0, 0, 2, 12])) + packed(26, 0, b"\xde\3") + flow]


def config_seeds():
    daemon = "[daemon]\nsystem_id = 3\nstate_dir = 'state'\nlink = 'tcp:127.0.0.1:5760'\n"
    return [(VERSION_1 + daemon).encode(encoding) for encoding in ("utf-8", "utf-16", "cp1252")]


def scenario_seeds():
    return [path.read_bytes() for path in sorted(Path(scenario.__file__).parent.glob("scenarios/*.toml"))]


@functools.cache
def _armed_at_20_s():
    heartbeat = mavlink.MAVLink_heartbeat_message(2, 3, 128, 0, 4, 3)
    return b"".join(map(Encoder(1, 1).encode, [heartbeat, mavlink.MAVLink_attitude_message(20_000, 0, 0, 0, 0, 0, 0)]))


def stored_state(data):
    """A daemon that starts in flight must survive any state that was accepted."""
    guard = Guard(Config(), memory=read_state(_as_file(data)).memory)
    guard.receive(_armed_at_20_s(), 0.0)
    guard.tick(5.0)
    assert all(math.isfinite(value) for value in guard.status if isinstance(value, float))
    return guard


@functools.cache
def _checkpoint_and_what_follows(rules):
    """Taken in the air, with a second of each kind of sample to follow."""
    monitor, samples = Monitor(MonitorConfig(rules=rules)), fly_samples(16.0, imu_hz=25).samples
    for sample in samples:
        if sample.t < 15:
            monitor.update(sample)
    return monitor.checkpoint(), [sample for sample in samples if sample.t >= 15]


def state_seeds():
    without_state = dict.fromkeys(Checkpoint._fields, 12.5) | {"alarm": True}
    with_state = checkpoint_as_json(_checkpoint_and_what_follows("flight")[0])
    vehicle = {"system": 1, "armed": True, "unix_s": 1.7e9}
    return [
        json.dumps({"version": 1, "monitor": monitor | vehicle, "signed_streams": [[0, 1, 1, 99]]}).encode()
        for monitor in (without_state, with_state)
    ]


def checkpoint_state(data):
    """A letter for the rules, the layout and the values, packed with the checksum that a fuzzer could not guess."""
    rules = "paper" if data.startswith(b"p") else "flight"
    checkpoint, samples = _checkpoint_and_what_follows(rules)
    monitor = Monitor(MonitorConfig(rules=rules))
    parts = (base64.b64encode(zlib.compress(part, 1)).decode() for part in data[1:].split(b"\n", 1))
    resume(monitor, checkpoint.with_state(".".join(parts)))
    for sample in samples:
        monitor.update(sample)
        assert all(math.isfinite(value) for value in monitor.status() if isinstance(value, float))
    return monitor


def checkpoint_seeds():
    def seed(rules):
        parts = _checkpoint_and_what_follows(rules)[0].state.split(".")
        return rules[0].encode() + b"\n".join(zlib.decompress(base64.b64decode(part)) for part in parts)

    return [seed("flight"), seed("paper")]


def journal_seeds():
    entry = {"autopilot": "PX4", "system": 1, "parameters": {"EKF2_GPS_CTRL": 7}, "switches": ["source"], "mode": 4}
    return [json.dumps({"version": 1, **entry}).encode()]


def signing_key(data):
    assert len(read_key(_as_file(data))) == 32


TARGETS = {
    "dataflash": Target(functools.partial(onboard_log, "dataflash"), functools.partial(dataflash_seeds, False)),
    "dataflash-text": Target(
        functools.partial(onboard_log, "dataflash-text"), functools.partial(dataflash_seeds, True)
    ),
    "ulog": Target(functools.partial(onboard_log, "ulog"), ulog_seeds),
    "replay": Target(whole_replay, replay_seeds),
    "framing": Target(framing, framing_seeds),
    "messages": Target(messages, message_seeds),
    "relative-sensors": Target(relative_sensors, relative_seeds),
    "link": Target(
        lambda data: parse_address(data.decode(errors="surrogateescape")),
        lambda: [b"/dev/ttyAMA0:921600", b"udpin:127.0.0.1:14550", b"udpout:[::1]:14550", b"tcp:localhost:5760"],
    ),
    "config": Target(lambda data: from_table(Config, parse_toml(data)), config_seeds),
    "scenario": Target(lambda data: from_table(scenario.Scenario, parse_toml(data)), scenario_seeds),
    "state": Target(stored_state, state_seeds),
    "checkpoint": Target(checkpoint_state, checkpoint_seeds),
    "journal": Target(lambda data: read_journal(_as_file(data)), journal_seeds),
    "key": Target(signing_key, lambda: [b"0123456789abcdef" * 4, bytes(range(32)), "pass phrase\r\n".encode("utf-16")]),
}
