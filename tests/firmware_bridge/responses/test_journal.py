"""Whatever was changed is put back, also when the daemon was killed in between."""

import json
import os
import threading

import pytest

VERSION_1 = """{"version": 1, "autopilot": "px4", "system": 1, "parameters": {"EKF2_GPS_CTRL": 7, "EKF2_EV_CTRL": 15},
"switches": [], "mode": 50593792}"""


def leave_journal(tmp_path, text):
    (tmp_path / "state").mkdir()
    (tmp_path / "state" / "journal.json").write_text(text)


def test_every_change_is_in_the_journal_before_it_is_sent(make_bench, firmware):
    bench = make_bench(firmware).take_off()
    bench.waits_for_disk = False
    journalled = []

    def look(message):
        if message.get_type() == "PARAM_SET":
            journalled.append(message.param_id in json.loads(bench.journal_path.read_text())["parameters"])

    bench.autopilot.fault = look
    bench.emergency()
    bench.step()
    bench.waits_for_disk = True
    bench.run(2)
    assert len(journalled) >= 2
    assert all(journalled)


@pytest.mark.parametrize("action", ["land", "report"])
@pytest.mark.parametrize("killed_after_s", [0.1, 0.2, 0.3, 3, 9])
def test_a_restart_on_the_ground_restores(make_bench, firmware, killed_after_s, action):
    bench = make_bench(firmware).take_off()
    bench.emergency()
    bench.run(killed_after_s)
    bench.autopilot.height_m, bench.autopilot.armed = 0, False
    bench.restart(action=action)
    bench.run(3)
    assert bench.autopilot.is_as_found
    assert not bench.journal_path.exists()


@pytest.mark.parametrize("remembers_alarm", [True, False])
def test_a_restart_in_the_air_lands_before_it_restores(make_bench, firmware, remembers_alarm):
    bench = make_bench(firmware).take_off(height_m=20)
    bench.emergency()
    bench.run(3)
    bench.restart()
    bench.sent.clear()
    if not remembers_alarm:
        bench.recover()
    bench.run_to_ground()
    assert not bench.autopilot.uses_gps
    assert bool(bench.sent_of(bench.autopilot.feed)) == remembers_alarm
    bench.run(4)
    assert bench.autopilot.is_as_found


def test_a_restart_does_not_take_back_what_the_pilot_took(make_bench, firmware):
    bench = make_bench(firmware).take_off(height_m=20)
    bench.emergency()
    bench.run(3)
    bench.autopilot.mode, bench.autopilot.down_mps = bench.autopilot.modes["position"], 0.0
    bench.restart()
    bench.run(10)
    assert bench.autopilot.is_in("position")


def test_a_journal_of_version_1_is_applied(make_bench, tmp_path):
    leave_journal(tmp_path, VERSION_1)
    bench = make_bench("px4")
    bench.autopilot.parameters |= {"EKF2_GPS_CTRL": 0, "EKF2_EV_CTRL": 1}
    bench.run(2)
    assert bench.autopilot.is_as_found


def test_the_journal_stays_until_the_autopilot_confirms(make_bench, tmp_path):
    leave_journal(tmp_path, VERSION_1)
    bench = make_bench("px4")
    bench.autopilot.fault = lambda message: "drop"
    bench.run(20)
    assert bench.journal_path.exists()
    assert not bench.was_told("restored")


@pytest.mark.parametrize(
    "text",
    [
        "",
        "[]",
        "[" * 60_000,
        VERSION_1[:50],
        VERSION_1.replace('"version": 1', '"version": 2'),
        VERSION_1.replace("7", "NaN", 1),
        VERSION_1.replace("px4", "arducopter"),
        VERSION_1.replace('"system": 1', '"system": 2'),
        VERSION_1.replace("EKF2_EV_CTRL", "CBRK_FLIGHTTERM"),
    ],
    ids=["empty", "list", "nested", "cut", "newer", "nan", "other autopilot", "other system", "other parameter"],
)
def test_an_unusable_journal_is_reported_never_applied_and_kept(make_bench, tmp_path, text):
    leave_journal(tmp_path, text)
    bench = make_bench("px4").take_off()
    assert bench.was_told("journal")
    assert bench.sent == []
    bench.emergency()
    bench.run(1)
    assert not bench.autopilot.uses_gps
    assert (tmp_path / "state" / "journal.json.kept1").read_text() == text


def test_a_disk_that_cannot_be_written_does_not_stop_the_response(make_bench, firmware, tmp_path):
    (tmp_path / "state").write_text("a file where the folder should be")
    bench = make_bench(firmware).take_off()
    bench.emergency()
    bench.run_to_ground()
    bench.run(4)
    assert bench.was_told("journal not written")
    assert bench.autopilot.is_as_found


def test_a_hanging_disk_delays_the_response_by_one_second(make_bench, monkeypatch):
    disk = threading.Event()
    monkeypatch.setattr(os, "fsync", lambda descriptor: disk.wait())
    bench = make_bench("px4").take_off()
    bench.waits_for_disk = False
    bench.emergency()
    try:
        bench.run(0.9)
        assert bench.autopilot.uses_gps
        bench.run(0.4)
        assert not bench.autopilot.uses_gps
    finally:
        disk.set()
