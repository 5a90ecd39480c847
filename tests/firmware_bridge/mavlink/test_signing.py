import hashlib
import time

import pytest

from firmware_bridge.mavlink.dialect import mavlink
from firmware_bridge.mavlink.encoding import Encoder
from firmware_bridge.mavlink.framing import Framer
from firmware_bridge.mavlink.operator import accept_gps_command
from firmware_bridge.mavlink.signing import Signing, read_key
from resilient_fc.errors import InputError
from tests.firmware_bridge.mavlink.wire import Wire

KEY = hashlib.sha256(b"correct horse").digest()
MINUTE = 6_000_000


def timestamp_now():
    return int((time.time() - 1_420_070_400) * 1e5)


def accepted(signing, *frames):
    return [signing.accepts(frame) for frame in Framer().feed(b"".join(frames))]


@pytest.mark.parametrize(
    "content",
    [KEY, KEY.hex().upper().encode() + b"\r\n", b"correct horse\n", "correct horse\r\n".encode("utf-16")],
    ids=["raw", "hexadecimal", "passphrase", "UTF-16"],
)
def test_key_files(tmp_path, content):
    (tmp_path / "key").write_bytes(content)
    assert read_key(tmp_path / "key") == KEY


@pytest.mark.parametrize("content", [b"", b"secret\nsecret", b"secret" * 500, b"secret\xff"])
def test_a_bad_key_file_is_named_but_not_quoted(tmp_path, content):
    (tmp_path / "key").write_bytes(content)
    with pytest.raises(InputError, match="must hold") as error:
        read_key(tmp_path / "key")
    assert "secret" not in str(error.value)


def test_only_fresh_frames_signed_with_the_key_pass():
    signing, wire = Signing(KEY), Wire().sign_with(KEY, timestamp_now())
    first, second = wire.heartbeat(), wire.heartbeat()
    forged = Wire().sign_with(bytes(32), 2**47).heartbeat()
    stale = Wire(2).sign_with(KEY, timestamp_now() - 2 * MINUTE).heartbeat()
    assert (
        accepted(signing, first, forged, Wire().heartbeat(), Wire(version_1=True).heartbeat(), stale)
        == [True] + [False] * 4
    )
    assert signing.timestamp < 2**47
    assert accepted(signing, second, second, first) == [True, False, False]


def test_a_computer_whose_clock_is_late_takes_up_the_links_timestamp():
    ahead = timestamp_now() + 10 * MINUTE
    signing, autopilot = Signing(KEY), Wire().sign_with(KEY, ahead)
    encoder, message = Encoder(1, signing=signing), mavlink.MAVLink_ping_message(0, 0, 0, 0)
    with pytest.raises(mavlink.MAVError, match="signature"):
        autopilot.codec.decode(bytearray(encoder.encode(message)))
    assert accepted(signing, autopilot.heartbeat()) == [True]
    assert autopilot.codec.decode(bytearray(encoder.encode(message))).get_signed()


@pytest.mark.parametrize("component", [1, 2])
@pytest.mark.parametrize("lag", [2 * MINUTE, 10**12])
def test_an_autopilot_may_lag_the_clock_by_any_amount_and_still_cannot_be_replayed(lag, component):
    signing, autopilot = Signing(KEY), Wire(1, component).sign_with(KEY, timestamp_now() - lag)
    Encoder(1, signing=signing).encode(mavlink.MAVLink_ping_message(0, 0, 0, 0))
    station = Wire(255, 190).sign_with(KEY, timestamp_now()).heartbeat(vehicle_type=mavlink.MAV_TYPE_GCS)
    autopilot.codec.signing.link_id = 1
    from_its_radio = autopilot.heartbeat()
    autopilot.codec.signing.link_id = 0
    frames = [autopilot.heartbeat(), autopilot.attitude(1)]
    assert accepted(signing, station, *frames) == [True] * 3
    assert accepted(signing, *frames, from_its_radio) == [False] * 3


def test_a_ground_stations_old_command_is_refused_however_far_the_autopilot_lags():
    signing, autopilot = Signing(KEY), Wire().sign_with(KEY, timestamp_now() - 100 * MINUTE)
    old = Wire(255, 190).sign_with(KEY, timestamp_now() - 2 * MINUTE).pack(accept_gps_command(1))
    assert accepted(signing, autopilot.heartbeat(), old) == [True, False]


def test_an_autopilot_that_reboots_to_an_old_timestamp_is_heard_once_it_has_heard_us():
    signing, rebooted = Signing(KEY), Wire().sign_with(KEY, 5)
    assert accepted(signing, Wire().sign_with(KEY, timestamp_now()).heartbeat(), rebooted.heartbeat()) == [True, False]
    rebooted.codec.decode(bytearray(Encoder(1, signing=signing).encode(mavlink.MAVLink_ping_message(0, 0, 0, 0))))
    assert accepted(signing, rebooted.heartbeat()) == [True]
