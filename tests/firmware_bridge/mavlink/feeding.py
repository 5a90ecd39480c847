"""What the daemon itself feeds an autopilot, made by the code that feeds it."""

from firmware_bridge.responses.arducopter import ArduCopter
from firmware_bridge.responses.multicopter import Belief, Pose
from firmware_bridge.responses.px4 import Px4


def fed_messages(autopilot: type[ArduCopter | Px4], t, fed_s, is_at_rest=False):
    pose = Pose(t, (500.0 + t, 600.0), (7.0, 8.0), 0.5, 3, is_at_rest, fed_s, Belief(-20.0, 1.0, (7.0, 8.0, 0.1)))
    return autopilot().pose_messages(pose)
