import pytest

from firmware_bridge.mavlink.framing import Framer
from firmware_bridge.mavlink.telemetry import Telemetry
from hil.attacks import Attack
from hil.log_writers import as_dataflash, as_ulog
from resilient_fc.samples import GpsSample
from tests.firmware_bridge.logs.reading import FORMATS, NO_ATTACK, flown_log, flown_samples

FLIGHT_S, PAUSE_AT_S = 90.0, 35.0


def paused(format, pause_s, attack=NO_ATTACK, gps_from_s=0.0):
    def is_logged(t, is_gps):
        return not PAUSE_AT_S <= t < PAUSE_AT_S + pause_s + gps_from_s * is_gps

    if format != "tlog":
        samples = [s for s in flown_samples(FLIGHT_S, attack) if is_logged(s.t, type(s) is GpsSample)]
        return b"".join(as_ulog(samples) if format == "ulog" else as_dataflash(samples, format == "dataflash-text"))
    telemetry, kept = Telemetry(), []
    for frame in Framer().feed(flown_log("tlog", FLIGHT_S, attack)):
        telemetry.take(frame)
        kept += [frame.raw] * is_logged(telemetry.now or 0.0, frame.message_id == 24)
    return b"".join(kept)


def kinds(log):
    return [event["kind"] for event in log["events"]]


@pytest.fixture
def saved(tmp_path):
    def saved(data):
        (tmp_path / "flight.tlog").write_bytes(data)
        return tmp_path / "flight.tlog"

    return saved


@pytest.mark.parametrize("format", FORMATS)
@pytest.mark.parametrize(("pause_s", "gps_from_s"), [(3, 0.9), (25, 0)])
def test_a_pause_in_flight_is_no_loss_of_gps(format, pause_s, gps_from_s, saved, replay_rows):
    log, rows = replay_rows(saved(paused(format, pause_s, gps_from_s=gps_from_s)))
    assert kinds(log) == []
    assert "emergency" not in {row["mode"] for row in rows}
    assert rows[-1]["mode"] == "normal"
    assert any("1 pause" in note for note in log["notes"])


@pytest.mark.parametrize("format", ["tlog", "ulog"])
def test_gps_that_stays_away_after_a_pause_is_lost(format, saved, replay_rows):
    log, rows = replay_rows(saved(paused(format, 5, gps_from_s=10)))
    assert kinds(log) == ["gps_lost", "recovered"]
    assert "emergency" in {row["mode"] for row in rows}


def test_a_spoof_that_begins_in_a_pause_is_still_an_alarm(saved, replay_rows):
    log, rows = replay_rows(saved(paused("dataflash", 5, Attack(kind="jump", start_s=37, distance_m=1000))))
    assert kinds(log) == ["alarm"]
    assert rows[-1]["mode"] == "emergency"


def test_the_flight_is_watched_again_after_a_pause_too_long_to_verify_gps_across(saved, replay_rows):
    log, _ = replay_rows(saved(paused("dataflash", 25, Attack(kind="jump", start_s=85, distance_m=40))))
    assert [(event["t"], event["kind"]) for event in log["events"]] == [(pytest.approx(85, abs=0.5), "alarm")]
    assert any("taken on trust" in note for note in log["notes"])


def test_the_daemons_own_recording_keeps_the_loss_that_it_reported(saved, replay_rows):
    recording = saved(paused("tlog", 5))
    recording.with_suffix(".jsonl").write_text("")
    assert kinds(replay_rows(recording)[0]) == ["gps_lost", "recovered"]
