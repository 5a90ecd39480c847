import pytest

from firmware_bridge.mavlink.dialect import mavlink
from firmware_bridge.mavlink.framing import Framer
from firmware_bridge.mavlink.streams import StreamRequester
from firmware_bridge.mavlink.vehicle import Autopilot
from tests.firmware_bridge.mavlink.wire import ARDUPILOT, PX4, Wire, times

COPTER = Autopilot(1, 1, ARDUPILOT, mavlink.MAV_TYPE_QUADROTOR)
HIGHRES, SCALED, ATTITUDE, GPS = 105, 26, 30, 24
FLOW, FLOW_RAD, RANGE, GPS2 = 100, 106, 132, 124
HEALTHY = {HIGHRES: 200, ATTITUDE: 25, GPS: 10}


def intervals(messages):
    return {m.param1: m.param2 for m in messages if m.get_type() == "COMMAND_LONG"}


def run(requester, start_s, end_s, rates_hz, speed=1.0):
    messages = []
    for t in times(start_s, end_s, 1):
        requester.counts.update(rates_hz)
        messages += requester.requests(t, t / speed)
    return messages


def test_each_autopilot_is_asked_for_its_best_imu_message():
    assert intervals(StreamRequester(COPTER).requests(None, 0.0))[HIGHRES] == 5000
    assert intervals(StreamRequester(COPTER._replace(firmware=PX4)).requests(None, 0.0))[SCALED] == 4000


@pytest.mark.parametrize(
    ("chosen_hz", "baud", "rate_hz"), [(None, 921_600, 200), (None, 115_200, 50), (100, None, 100), (100, 230_400, 100)]
)
def test_the_imu_rate_fits_the_link_unless_it_is_set(chosen_hz, baud, rate_hz):
    assert intervals(StreamRequester(COPTER, chosen_hz, baud=baud).requests(None, 0.0))[HIGHRES] == 1e6 / rate_hz


@pytest.mark.parametrize(
    "arriving", [{ATTITUDE: 25, GPS: 10}, {HIGHRES: 60, ATTITUDE: 7, GPS: 3}], ids=["refused", "full"]
)
def test_it_settles_for_50_hz_until_the_link_is_new(arriving):
    requester = StreamRequester(COPTER)
    requester.requests(0.0, 0.0)
    assert intervals(run(requester, 1, 5, arriving))[HIGHRES] == 20_000
    assert run(requester, 5, 60, HEALTHY | {HIGHRES: 50}) == []
    requester.restart()
    assert intervals(requester.requests(60.0, 60.0))[HIGHRES] == 5000


def test_an_outage_does_not_lower_the_imu_rate():
    requester = StreamRequester(COPTER)
    messages = [message for wall in range(30) for message in requester.requests(5.0, wall)]
    assert {m.param2 for m in messages if getattr(m, "param1", None) == HIGHRES} == {5000}


def test_plane_is_asked_for_no_more_than_its_loop_allows():
    plane = COPTER._replace(vehicle_type=mavlink.MAV_TYPE_FIXED_WING)
    assert min(intervals(StreamRequester(plane).requests(None, 0.0)).values()) == 25_000


def test_a_narrow_serial_line_is_not_overfilled():
    asked = intervals(StreamRequester(COPTER, baud=57_600).requests(None, 0.0))
    size = {id_: mavlink.mavlink_map[id_].unpacker.size + 12 for id_ in asked}
    assert sum(size[id_] * 1e6 / interval for id_, interval in asked.items()) < 0.65 * 5760


def test_it_asks_again_only_when_a_ground_station_lowers_the_rates():
    requester = StreamRequester(COPTER)
    requester.requests(0.0, 0.0)
    assert run(requester, 1, 61, HEALTHY) == []
    asked = intervals(run(requester, 61, 64, HEALTHY | {ATTITUDE: 4}))
    assert asked[ATTITUDE] == 40_000
    assert HIGHRES not in asked


@pytest.mark.parametrize(("firmware", "flow", "unused"), [(ARDUPILOT, FLOW, FLOW_RAD), (PX4, FLOW_RAD, FLOW)])
@pytest.mark.parametrize(("baud", "rates_hz"), [(None, [25, 10, 10]), (115_200, [10, 10, 10]), (57_600, [5, 5, 5])])
def test_flow_range_and_the_second_receiver_are_asked_for_as_the_link_allows(firmware, flow, unused, baud, rates_hz):
    asked = intervals(StreamRequester(COPTER._replace(firmware=firmware), baud=baud).requests(None, 0.0))
    assert [1e6 / asked[id_] for id_ in (flow, RANGE, GPS2)] == rates_hz
    assert unused not in asked


def requests_for(id_, messages):
    return sum(getattr(message, "param1", None) == id_ for message in messages)


def test_an_absent_sensor_is_soon_given_up_even_while_other_streams_are_slow():
    messages = run(StreamRequester(COPTER), 0, 600, {ATTITUDE: 1})
    assert [requests_for(id_, messages) for id_ in (FLOW, RANGE, GPS2)] == [3, 3, 3]


def test_a_sensor_that_is_slow_by_nature_is_no_shortfall_but_is_asked_for_again_with_the_rest():
    requester = StreamRequester(COPTER)
    assert requests_for(RANGE, run(requester, 0, 60, HEALTHY | {RANGE: 2})) == 3
    assert (requester.failed_rounds, requester.shortfall) == (0, "")
    assert RANGE in intervals(run(requester, 60, 63, HEALTHY | {ATTITUDE: 4}))


def test_flow_is_asked_for_again_each_time_that_it_alone_is_turned_down():
    requester = StreamRequester(COPTER)
    requester.requests(0.0, 0.0)
    for start_s in (1, 31, 61):
        assert run(requester, start_s, start_s + 20, HEALTHY | {FLOW: 25}) == []
        assert intervals(run(requester, start_s + 20, start_s + 30, HEALTHY)) == {FLOW: 40_000}


def test_old_firmware_is_asked_by_group_and_for_another_imu_message():
    requester = StreamRequester(COPTER)
    requester.requests(None, 0.0)
    messages = requester.requests(None, 2.5)
    assert SCALED in intervals(messages)
    assert {m.req_stream_id for m in messages if m.get_type() == "REQUEST_DATA_STREAM"} == {1, 2, 10, 11}


def test_firmware_that_accepts_intervals_is_not_asked_by_group():
    requester, wire = StreamRequester(COPTER), Wire()
    requester.requests(None, 0.0)
    requester.acknowledgement(*Framer().feed(wire.pack(wire.codec.command_ack_encode(511, 0))))
    assert {message.get_type() for message in requester.requests(None, 2.5)} == {"COMMAND_LONG"}


def test_an_autopilot_that_never_obeys_is_not_flooded():
    for speed, most_rounds in ((1.0, 42), (1000.0, 3)):
        messages = run(StreamRequester(COPTER), 0, 600, {ATTITUDE: 1}, speed)
        assert 2 <= sum(getattr(message, "param1", None) == GPS for message in messages) <= most_rounds


@pytest.mark.parametrize(("firmware", "own", "other"), [(ARDUPILOT, 193, 230), (PX4, 230, 193)])
def test_only_the_firmwares_own_filter_report_is_asked_for_and_until_it_comes(firmware, own, other):
    requester = StreamRequester(COPTER._replace(firmware=firmware), extra_hz={own: 5.0, other: 5.0})
    assert {own, other} & intervals(run(requester, 0, 30, HEALTHY)).keys() == {own}
    pressure, state = mavlink.MAVLINK_MSG_ID_SCALED_PRESSURE, mavlink.MAVLINK_MSG_ID_EXTENDED_SYS_STATE
    assert intervals(run(requester, 30, 50, HEALTHY)) == {own: 200_000, pressure: 100_000, state: 500_000}
    assert run(requester, 50, 90, HEALTHY | {own: 5, pressure: 10, state: 2}) == []
