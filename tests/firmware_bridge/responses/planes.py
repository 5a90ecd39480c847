"""A mock plane for the bench. It flies straight at what it takes for its target, at 20 m/s."""

import math

from firmware_bridge.mavlink.dialect import mavlink
from resilient_fc.geodesy import to_north_east
from tests.firmware_bridge.responses.bench import HOME, VERSIONS, MockAutopilot

REPOSITION, POSITION_ESTIMATE = 192, 43003
ARDUPLANE_MODES = {"manual": 5, "position": 7, "mission": 10, "return": 11, "hold": 15, "land": 20, "steered": -1}
PLANES = {
    "arduplane": {name: value for name, value in VERSIONS["arducopter"].items() if name.startswith(("EK3", "AHRS"))}
    | {
        "EK3_SRC2_POSXY": 0,
        "ARSPD_USE": 1,
        "ARSPD_WIND_MAX": 0.0,
        "RTL_AUTOLAND": 0,
        "RTL_ALTITUDE": 100.0,
        "Q_ENABLE": 0,
    },
    "px4": {name: value for name, value in VERSIONS["px4-1.18"].items() if name.startswith(("EKF2", "RTL"))}
    | {"EKF2_ARSP_THR": 8.0, "EKF2_FUSE_BETA": 1, "COM_POS_LOW_EPH": 50.0, "COM_POS_FS_EPH": 50.0},
}


class MockPlane(MockAutopilot):
    def __init__(self, firmware, vehicle_type=mavlink.MAV_TYPE_FIXED_WING, **parameters):
        super().__init__("px4" if firmware == "px4" else "arducopter", vehicle_type)
        self.modes = self.modes if self.px4 else ARDUPLANE_MODES
        self.parameters = PLANES[firmware] | parameters
        self.original_parameters = dict(self.parameters)
        self.kind, self.mode, self.target, self.altitude_m = "fixed_wing", self.modes["manual"], None, None
        self.vtol_state, self.landed_state = mavlink.MAV_VTOL_STATE_UNDEFINED, mavlink.MAV_LANDED_STATE_IN_AIR
        self.fuses_airspeed, self.flags_without_gps, self._airspeed_ratio = True, 319, 0.0

    def step(self):
        target = self.home if self.is_in("return") else self.target if self.is_in("hold") else None
        if target is not None:
            way = target - self.position - self.position_error
            self.velocity = way * min(20 / abs(way), 1) if way else 0j
        super().step()

    def telemetry(self, t):
        yield from super().telemetry(t)
        yield mavlink.MAVLink_extended_sys_state_message(self.vtol_state, self.landed_state)

    def _report(self, t):
        report = super()._report(t)
        if self.fuses_airspeed:
            self._airspeed_ratio = 0.2 + 0.1 * math.sin(t)
        report.flags = report.flags if self.uses_gps else self.flags_without_gps
        setattr(report, "tas_ratio" if self.px4 else "airspeed_variance", self._airspeed_ratio)
        return report

    def _obey(self, command):
        if command.command in (REPOSITION, POSITION_ESTIMATE):
            place = complex(*to_north_east(*HOME, command.x * 1e-7, command.y * 1e-7))
        if command.command == REPOSITION:
            self.mode, self.target, self.altitude_m = self.modes["hold"], place, command.z
        elif command.command == POSITION_ESTIMATE:
            assert math.isnan(command.z) and command.frame == mavlink.MAV_FRAME_GLOBAL and not self.px4
            self.position_error = place - self.position
        else:
            super()._obey(command)
