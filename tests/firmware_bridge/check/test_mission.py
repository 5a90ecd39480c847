"""Downloading the stored mission."""

import pytest

from firmware_bridge.check.mission import MissionReader
from firmware_bridge.mavlink.dialect import mavlink

US, HERE = (1, mavlink.MAV_COMP_ID_ONBOARD_COMPUTER), (47.0, 8.0, 400.0)
SEA, HOME = mavlink.MAV_FRAME_GLOBAL, mavlink.MAV_FRAME_GLOBAL_RELATIVE_ALT
ITEMS = [
    (SEA, mavlink.MAV_CMD_NAV_WAYPOINT, 460000000, 70000000, 410),
    (HOME, mavlink.MAV_CMD_NAV_TAKEOFF, 0, 0, 20),
    (HOME, mavlink.MAV_CMD_DO_SET_ROI_LOCATION, 480000000, 90000000, 900),
    (SEA, mavlink.MAV_CMD_NAV_WAYPOINT, 470010000, 80000000, 450),
    (HOME, mavlink.MAV_CMD_NAV_LAND, 0, 0, float("nan")),
]


def download(firmware, answers, count=5, target=US):
    reader, asked = MissionReader((1, 1), firmware), []
    for step in range(200):
        for request in reader.requests(wall := step / 20):
            asked.append(request)
            if not answers(len(asked)) or request.get_type() == "MISSION_ACK":
                continue
            if request.get_type() == "MISSION_REQUEST_LIST":
                reader.receive(mavlink.MAVLink_mission_count_message(*target, count), wall)
            else:
                frame, command, *place = ITEMS[request.seq]
                fields = (*target, request.seq, frame, command, 0, 1, 0, 0, 0, 0, *place)
                for _ in range(2):
                    reader.receive(mavlink.MAVLink_mission_item_int_message(*fields), wall)
    assert not reader.is_under_way
    return list(reader.waypoints(*HERE)), asked


def test_it_reads_the_places_flown_to_over_a_link_that_loses_and_repeats():
    waypoints, asked = download(mavlink.MAV_AUTOPILOT_ARDUPILOTMEGA, lambda number: number % 2 == 0)
    assert waypoints == [(47.0, 8.0, 20), (47.001, 8.0, 50), (47.001, 8.0, 0)]
    assert (asked[-1].get_type(), asked[-1].type) == ("MISSION_ACK", mavlink.MAV_MISSION_ACCEPTED)


def test_px4s_first_item_is_a_waypoint_and_not_home():
    assert download(mavlink.MAV_AUTOPILOT_PX4, lambda number: True)[0][0] == (46.0, 7.0, 10)


@pytest.mark.parametrize(("answered", "count"), [(4, 5), (99, 65535)])
def test_a_mission_that_stalls_or_is_huge_is_cancelled_and_no_part_of_it_is_used(answered, count):
    waypoints, asked = download(mavlink.MAV_AUTOPILOT_PX4, lambda number: number <= answered, count)
    assert waypoints == []
    assert asked[-1].type == mavlink.MAV_MISSION_OPERATION_CANCELLED


def test_it_does_not_join_a_ground_stations_download():
    _, asked = download(mavlink.MAV_AUTOPILOT_PX4, lambda number: True, target=(255, 190))
    assert {request.get_type() for request in asked} == {"MISSION_REQUEST_LIST"}
