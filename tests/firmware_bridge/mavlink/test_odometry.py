import itertools
import math

import pytest

from firmware_bridge.config import Config
from firmware_bridge.daemon.guard import Guard
from firmware_bridge.daemon.settings import DaemonSettings
from firmware_bridge.mavlink.dialect import mavlink
from firmware_bridge.mavlink.encoding import Encoder
from firmware_bridge.responses.arducopter import ArduCopter
from firmware_bridge.responses.px4 import Px4
from hil.sim import Sensors, fly_bytes, geometry
from resilient_fc.samples import FlowSample, OdometrySample, RangeSample, SecondGpsSample
from tests.firmware_bridge.mavlink.feeding import fed_messages
from tests.firmware_bridge.mavlink.wire import Wire, samples_of, times

NAN = math.nan
NED, ENU, BODY, FRD, FLU = 1, 4, 12, 20, 21
FACING_Y = geometry.from_euler(0, 0, math.pi / 2)


def pose(wire, source_t, x=1.0, resets=0, angles=(0.1, 0, 0.5)):
    return wire.pack(
        wire.codec.vision_position_estimate_encode(round(source_t * 1e6), x, 2, -3, *angles, [0] * 21, resets)
    )


def speed(wire, source_t, resets=0):
    return wire.pack(wire.codec.vision_speed_estimate_encode(round(source_t * 1e6), 4, 5, 6, [0] * 9, resets))


def odometry(wire, frames=(FRD, BODY), position=(1, 2, -3), q=FACING_Y, velocity=(4, 5, 6), estimator=3, quality=0):
    fields = (*position, q, *velocity, 0, 0, 0, [NAN] * 21, [NAN] * 21, 0, estimator, quality)
    return wire.pack(wire.codec.odometry_encode(500_000_000, *frames, *fields))


def heard(reports, flight=None, wire=None):
    wire = wire or Wire()
    frames = [wire.heartbeat()]
    for t in flight or times(10, 16, 10):
        frames += wire.attitude(t), *reports(t)
    return samples_of(frames, OdometrySample)


def camera():
    return Wire(component=197)


def test_position_and_speed_come_at_their_arrival_with_the_senders_time():
    sender = camera()
    assert heard(lambda t: [pose(sender, 500), speed(sender, 500)], [10.0]) == [
        OdometrySample(10, 1, 2, yaw_rad=0.5, source_t=500),
        OdometrySample(10, velocity_x_mps=4, velocity_y_mps=5, source_t=500),
    ]


def test_global_vision_and_motion_capture_are_positions_too():
    sender = camera()
    for message in (
        sender.codec.global_vision_position_estimate_encode(10**6, 1, 2, 3, 0, 0, math.pi / 2),
        sender.codec.att_pos_mocap_encode(10**6, FACING_Y, 1, 2, 3),
    ):
        (sample,) = heard(lambda t, message=message: [sender.pack(message)], [10.0])
        assert sample == pytest.approx(OdometrySample(10, 1, 2, yaw_rad=math.pi / 2, source_t=1))


def test_a_stamp_or_attitude_that_the_sender_does_not_fill_is_unknown():
    sender = camera()
    assert heard(lambda t: [pose(sender, 0, angles=(0, 0, 0))], [10, 11]) == [OdometrySample(t, 1, 2) for t in (10, 11)]
    assert [sample.source_t for sample in heard(lambda t: [pose(sender, 7, x=t)], [10, 11])] == [7, None]


@pytest.mark.parametrize(
    ("fields", "motion"),
    [
        ({}, (1, 2, -5, 4, 90)),
        ({"q": geometry.from_euler(0, math.pi / 6, 0)}, (1, 2, 4 * math.cos(math.pi / 6) + 3, 5, 0)),
        ({"frames": (NED, NED)}, (1, 2, 4, 5, 90)),
        ({"frames": (NED, ENU)}, (1, 2, 5, 4, 90)),
        ({"frames": (ENU, ENU)}, (2, 1, 5, 4, 0)),
        ({"frames": (ENU, BODY)}, (2, 1, 4, 5, 0)),
        ({"frames": (ENU, BODY), "q": geometry.from_euler(math.pi, 0, math.pi / 2)}, (2, 1, 4, 5, 0)),
        ({"frames": (FLU, FLU)}, (1, -2, 4, -5, -90)),
        ({"frames": (FLU, BODY)}, (1, -2, 5, -4, -90)),
        ({"frames": (FRD, NED)}, (1, 2, None, None, 90)),
        ({"q": (NAN, 0, 0, 0)}, (1, 2, None, None, None)),
        ({"q": (0, 0, 0, 0)}, (1, 2, None, None, None)),
        ({"velocity": (NAN,) * 3}, (1, 2, None, None, 90)),
        ({"velocity": (0, 0, 0)}, (1, 2, None, None, 90)),
        ({"position": (NAN,) * 3}, (None, None, -5, 4, 90)),
    ],
)
def test_odometry_is_put_in_one_level_frame_with_y_to_the_right(fields, motion):
    (sample,) = heard(lambda t: [odometry(camera(), **fields)], [10.0])
    yaw_deg = None if sample.yaw_rad is None else math.degrees(sample.yaw_rad)
    assert (*sample[1:5], yaw_deg) == pytest.approx(motion, abs=1e-4)
    assert sample.tracking


@pytest.mark.parametrize("fields", [{"quality": -1}, {"position": (NAN,) * 3, "velocity": (NAN,) * 3}])
def test_lost_tracking_is_told_and_carries_no_motion(fields):
    assert heard(lambda t: [odometry(camera(), **fields)], [10.0]) == [OdometrySample(10, source_t=500, tracking=False)]


def test_a_fused_estimate_is_never_odometry():
    autopilot = Wire()
    assert heard(lambda t: [odometry(autopilot), pose(autopilot, t)], wire=autopilot) == []
    assert heard(lambda t: [odometry(camera(), estimator=kind) for kind in (4, 5, 8)]) == []
    assert heard(lambda t: [odometry(Wire(system=2))]) == []


def changes(samples):
    return [b.t for a, b in itertools.pairwise(samples) if a.resets != b.resets]


@pytest.mark.parametrize("speed_counts", [False, True])
def test_a_reset_is_told_once_whether_or_not_the_speed_counts_it_too(speed_counts):
    sender = camera()

    def reports(t):
        resets = 4 + (t >= 12)
        return pose(sender, t + 500, resets=resets), speed(sender, t + 500, resets * speed_counts)

    assert changes(heard(reports)) == [12]


def test_a_sender_that_restarts_has_a_new_frame_but_late_and_repeated_packets_are_dropped():
    sender = camera()

    def reports(t):
        source_t = t + 500 if t < 12 else t - 11
        return pose(sender, source_t), pose(sender, source_t), pose(sender, source_t - 0.3)

    found = heard(reports)
    assert ([sample.t for sample in found], changes(found)) == (times(10, 16, 10), [12])


def test_one_sender_is_followed_until_it_falls_silent():
    first, second = camera(), Wire(component=240)
    found = heard(lambda t: [pose(first, t + 500)] * (not 12 <= t < 14) + [pose(second, t + 900, x=9)])
    assert {sample.x_m for sample in found if sample.t < 12.5} == {1}
    assert {sample.x_m for sample in found if sample.t > 12.5} == {9}
    assert changes(found) == [pytest.approx(13, abs=0.11)]


def test_a_sender_with_its_own_system_id_counts_only_while_no_other_vehicle_is_on_the_link():
    script, neighbour = Wire(system=255, component=0), Wire(system=2)
    assert [sample.t for sample in heard(lambda t: [pose(script, t)])] == times(12.5, 16, 10)
    assert heard(lambda t: [pose(script, t)] + [neighbour.heartbeat()] * (t == 11)) == []
    assert len(heard(lambda t: [neighbour.heartbeat(), pose(camera(), t)])) == 60


@pytest.mark.parametrize("version_1", [False, True])
@pytest.mark.parametrize("autopilot", [ArduCopter, Px4])
@pytest.mark.parametrize("lost", [0, 1], ids=["whole", "first message lost"])
def test_the_daemons_own_feed_is_never_odometry(autopilot, version_1, lost):
    daemon = Encoder(1)
    daemon.version_1 = version_1

    def feed(t):
        fed_s = (t - 10) % 3
        messages = fed_messages(autopilot, t - 0.1, fed_s, t > 15) if fed_s < 1.5 else []
        return map(daemon.encode, messages[lost * (fed_s < 0.25) :])

    assert heard(feed) == []


@pytest.mark.parametrize("autopilot", [ArduCopter, Px4])
def test_a_camera_with_the_daemons_component_id_is_heard_through_the_feed(autopilot):
    daemon, script = Encoder(1), Wire(component=mavlink.MAV_COMP_ID_ONBOARD_COMPUTER)

    def own(t):
        return [pose(script, t + 500), speed(script, t + 500)]

    def feed(t):
        return [daemon.encode(message) for message in fed_messages(autopilot, t, t - 10)]

    assert heard(lambda t: feed(t) + own(t)) == heard(own)
    assert len(heard(own)) == 120


def test_a_speed_on_the_autopilots_clock_counts_once_it_has_outlasted_any_feed():
    script = Wire(component=mavlink.MAV_COMP_ID_ONBOARD_COMPUTER)
    assert [sample.t for sample in heard(lambda t: [speed(script, t)])] == times(11, 16, 10)


def test_the_daemons_recording_replays_to_the_samples_that_it_took():
    flight = fly_bytes(8.0, sensors=Sensors(flow=True, range=True, odometry="odometry", second_gps=True))
    guard, taken, recorded = Guard(Config(daemon=DaemonSettings(refuse_arming=True))), [], []
    guard._gate.ground.observe = taken.append
    for t, frame in flight.packets:
        recorded.append(guard.receive(frame, t))
    assert repr(samples_of([*recorded, guard.flush(8.0)])) == repr(taken)
    assert {FlowSample, RangeSample, OdometrySample, SecondGpsSample} <= set(map(type, taken))
