"""What the pilot is told of home and of the estimate, and how the estimate reaches a map."""

import itertools

import pytest

from firmware_bridge.daemon.publisher import Publisher
from firmware_bridge.guidance import directions, good_for, way_home
from firmware_bridge.mavlink.dialect import mavlink
from firmware_bridge.mavlink.encoding import Encoder
from resilient_fc.geodesy import to_lat_lon
from resilient_fc.monitor import Monitor
from resilient_fc.status import Mode
from tests.firmware_bridge.daemon.rig import JUMP_S, Bench, Heard, between
from tests.firmware_bridge.mavlink.wire import parse, samples_of

HOME = (-35.36, 149.16)


def alarm(t=0.0, north_m=300.0, east_m=400.0, **changes):
    lat_deg, lon_deg = to_lat_lon(*HOME, north_m, east_m)
    usual = {"mode": Mode.EMERGENCY, "cause": "alarm", "airborne": True, "error_bound_m": 8.0, "escape_time_s": 90.0}
    return Monitor().status()._replace(t=t, lat_deg=lat_deg, lon_deg=lon_deg, **usual | changes)


def publish(statuses, home=HOME, system=1):
    publisher, encoder, heard = Publisher(), Encoder(system), Heard()
    publisher.home, publisher.system, heard.said = home, system, []
    for status in statuses:
        messages = parse(b"".join(map(encoder.encode, publisher.messages(status, [], 1000 + status.t))))
        heard.messages += messages
        heard.said += [(status.t, message.text[5:]) for message in messages if message.get_type() == "STATUSTEXT"]
    return heard


def said(heard, start):
    return [(t, text) for t, text in heard.said if text.startswith(start)]


def times(duration_s):
    return [step / 4 for step in range(4 * duration_s)]


def test_the_way_home_is_told_at_once_and_then_every_ten_seconds():
    heard = publish(alarm(t, 300, 399.5, cause="gps_lost" if t < 3 else "alarm") for t in times(25))
    assert said(heard, "home") == [(t, "home 500 m SW, 233 deg, error 8 m") for t in (0, 10, 20)]
    assert heard.values("RFC_HOME_D") == pytest.approx([499.6] * 50, abs=0.1)
    assert heard.values("RFC_HOME_B") == pytest.approx([233.1] * 50, abs=0.1)


def test_no_bearing_is_spoken_when_home_may_lie_in_any_direction():
    heard = publish([alarm(0, 19.5, 0, error_bound_m=40.0)])
    assert said(heard, "home") == [(0, "home within 60 m, bearing unknown")]


def test_an_unknown_home_is_said_once_in_each_emergency():
    heard = publish((alarm(t, mode=Mode.NORMAL, cause="none") if 25 <= t < 30 else alarm(t) for t in times(45)), None)
    assert said(heard, "home") == [(t, "home unknown: no trusted take-off seen") for t in (0, 30)]
    assert not heard.values("RFC_HOME_D")


def test_what_the_estimate_is_good_for_is_told_as_it_worsens_and_in_reminders():
    heard = publish(alarm(t, error_bound_m=10 + 4 * t, escape_time_s=max(10 - t, 0)) for t in times(70))
    assert said(heard, "estimate") == [
        (0, "estimate good to land on, within 10 m"),
        (10, "estimate: way home only, may miss by 50 m"),
        (40, "estimate: way home only, may miss by 170 m"),
        (pytest.approx(60, abs=0.5), "estimate lost: fly by sight in a manual mode"),
    ]


def test_a_vehicle_on_the_border_of_two_grades_does_not_chatter():
    heard = publish(alarm(t, error_bound_m=245 + 10 * (t // 1 % 2), escape_time_s=0) for t in times(30))
    assert [t for t, _ in said(heard, "estimate")] == [0, 1]


def test_the_pilot_is_not_sent_to_a_manual_mode_when_nothing_speaks_against_gps():
    lost = alarm(error_bound_m=900.0, escape_time_s=0.0)
    assert good_for(lost._replace(cause="imu_lost"), HOME) == "estimate lost: GPS cannot be checked"
    assert "manual mode" in good_for(lost._replace(cause="gps_lost"), HOME)


def test_a_vehicle_on_the_ground_tells_the_way_home_once():
    heard = publish(alarm(t, airborne=False) for t in times(45))
    assert [t for t, _ in said(heard, ("home", "estimate"))] == [0]


def test_every_text_fits_however_far_and_however_wrong():
    for north_m, error_m, escape_s in itertools.product((0, 9998, 9e6), (0.0, 9999.0, 4e6, 1e300), (0.0, 1.0)):
        status = alarm(0, north_m, north_m, error_bound_m=error_m, escape_time_s=escape_s)
        assert len(good_for(status, HOME)) <= 45
        assert len(directions(way_home(status, HOME), error_m)) <= 45


def test_the_estimate_is_published_in_emergencies_only():
    heard = publish(alarm(t) if 5 <= t < 15 else alarm(t, mode=Mode.NORMAL, cause="none") for t in times(20))
    lat_e7, lon_e7 = (round(degrees * 1e7) for degrees in to_lat_lon(*HOME, 300, 400))
    integers = [(message.name, message.value) for message in heard.of("NAMED_VALUE_INT")]
    assert integers == [("RFC_LAT", lat_e7), ("RFC_LON", lon_e7)] * 20
    assert [(marker.lat, marker.lon) for marker in heard.of("ADSB_VEHICLE")] == [(lat_e7, lon_e7)] * 10
    assert len(heard.values("RFC_HOME_D")) == 20


def test_the_marker_is_no_traffic_to_either_autopilot_and_is_each_vehicles_own():
    first, second = (publish([alarm()], system=system).of("ADSB_VEHICLE")[0] for system in (1, 2))
    assert first.ICAO_address > 0xFFFFFF
    assert 5 < first.tslc <= 15
    assert first.flags == mavlink.ADSB_FLAGS_VALID_COORDS | mavlink.ADSB_FLAGS_VALID_CALLSIGN
    assert first.ICAO_address != second.ICAO_address


def test_what_is_published_is_never_taken_as_input(attacked):
    bench, end_s = Bench(), JUMP_S + 3
    bench.guard.publisher.home = HOME
    bench.play(attacked, JUMP_S - 8, end_s)
    assert bench.of("ADSB_VEHICLE")
    frames = between(attacked, end_s, end_s + 2)
    echo = [bytes(message.get_msgbuf()) for message in bench.messages]
    assert samples_of([*frames[:-20], *echo, *frames[-20:]]) == samples_of(frames) != []
