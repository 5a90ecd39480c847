"""The MAVLink messages that the simulated vehicle can send, filled as ArduCopter fills them."""

import cmath
import math
from collections.abc import Callable

from firmware_bridge.mavlink.dialect import Message, mavlink
from hil.sim import geometry
from hil.sim.relative import RANGE_NEAREST_M
from hil.sim.vehicle import Vehicle
from hil.sim.world import ENDURANCE_S, GRAVITY_MPS2
from resilient_fc.samples import GpsSample

_FIELD_GAUSS = (0.21, 0.0, 0.43)
_TEMPERATURE_CDEG = 3500
_UNKNOWN = 65535
_BATTERY_MAH = 5000
_FULL_MV, _EMPTY_MV = 16_800, 14_000


def _boot_ms(t: float) -> int:
    return round(t * 1e3) % 2**32


def _int16(value: float) -> int:
    return round(geometry.clamp(value, -32768, 32767))


def _degrees_e7(lat_deg: float, lon_deg: float) -> tuple[int, int]:
    return round(geometry.clamp(lat_deg, -90.0, 90.0) * 1e7), round(lon_deg * 1e7)


def _centidegrees(angle_rad: float) -> int:
    return round(math.degrees(angle_rad) * 100) % 36000


def _pressure_hpa(vehicle: Vehicle) -> float:
    """The International Standard Atmosphere."""
    return 1013.25 * math.pow(1 - vehicle.baro_altitude_m / 44330.77, 5.25588)


def _magnetic_field_gauss(vehicle: Vehicle) -> geometry.Vector:
    return geometry.rotate(geometry.inverse(vehicle.airframe.attitude), _FIELD_GAUSS)


def _heartbeat(vehicle: Vehicle) -> Message:
    autopilot = vehicle.autopilot
    flags = mavlink.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED | mavlink.MAV_MODE_FLAG_STABILIZE_ENABLED
    flags |= mavlink.MAV_MODE_FLAG_MANUAL_INPUT_ENABLED
    flags |= mavlink.MAV_MODE_FLAG_GUIDED_ENABLED if autopilot.mode.needs_position else 0
    flags |= mavlink.MAV_MODE_FLAG_SAFETY_ARMED if autopilot.armed else 0
    state = mavlink.MAV_STATE_STANDBY if autopilot.landed else mavlink.MAV_STATE_ACTIVE
    state = mavlink.MAV_STATE_CRITICAL if autopilot.failsafe else state
    kind, firmware = mavlink.MAV_TYPE_QUADROTOR, mavlink.MAV_AUTOPILOT_ARDUPILOTMEGA
    return mavlink.MAVLink_heartbeat_message(kind, firmware, flags, int(autopilot.mode), state, 3)


def _extended_sys_state(vehicle: Vehicle) -> Message:
    autopilot = vehicle.autopilot
    if autopilot.landed:
        state = mavlink.MAV_LANDED_STATE_ON_GROUND
    elif autopilot.landing:
        state = mavlink.MAV_LANDED_STATE_LANDING
    else:
        state = mavlink.MAV_LANDED_STATE_TAKEOFF if autopilot.taking_off else mavlink.MAV_LANDED_STATE_IN_AIR
    return mavlink.MAVLink_extended_sys_state_message(mavlink.MAV_VTOL_STATE_MC, state)


def _imu_in_thousandths(vehicle: Vehicle, t: float) -> list[int]:
    sample = vehicle.imu.sample(t)
    values = (*(accel / GRAVITY_MPS2 for accel in sample[1:4]), *sample[4:], *_magnetic_field_gauss(vehicle))
    return [_int16(value * 1000) for value in values]


def _raw_imu(vehicle: Vehicle, t: float) -> Message:
    return mavlink.MAVLink_raw_imu_message(round(t * 1e6), *_imu_in_thousandths(vehicle, t), 0, _TEMPERATURE_CDEG)


def _scaled_imu(vehicle: Vehicle, t: float) -> Message:
    return mavlink.MAVLink_scaled_imu_message(_boot_ms(t), *_imu_in_thousandths(vehicle, t), _TEMPERATURE_CDEG)


def _highres_imu(vehicle: Vehicle, t: float) -> Message:
    motion, field = vehicle.imu.sample(t)[1:], _magnetic_field_gauss(vehicle)
    air = _pressure_hpa(vehicle), 0.0, vehicle.baro_altitude_m, _TEMPERATURE_CDEG / 100
    all_but_differential_pressure = 0x1BFF
    return mavlink.MAVLink_highres_imu_message(round(t * 1e6), *motion, *field, *air, all_but_differential_pressure)


def _attitude(vehicle: Vehicle) -> Message:
    angles = geometry.to_euler(vehicle.navigator.attitude)
    return mavlink.MAVLink_attitude_message(_boot_ms(vehicle.t), *angles, *vehicle.imu.gyro_radps)


def _scaled_pressure(vehicle: Vehicle) -> Message:
    return mavlink.MAVLink_scaled_pressure_message(_boot_ms(vehicle.t), _pressure_hpa(vehicle), 0.0, _TEMPERATURE_CDEG)


def _receiver_fields(fix: GpsSample) -> dict[str, int]:
    """The latest fix is sent again and again until the next, stamped with when it arrived."""
    velocity_mps = complex(fix.velocity_north_mps or 0.0, fix.velocity_east_mps or 0.0)
    hdop = _UNKNOWN if fix.hdop is None else round(fix.hdop * 100)
    lat_e7, lon_e7 = _degrees_e7(fix.lat_deg, fix.lon_deg)
    return {
        "time_usec": round(fix.t * 1e6),
        "fix_type": mavlink.GPS_FIX_TYPE_3D_FIX if fix.has_fix else mavlink.GPS_FIX_TYPE_NO_FIX,
        "lat": lat_e7,
        "lon": lon_e7,
        "alt": round((fix.altitude_m or 0.0) * 1000),
        "eph": hdop,
        "epv": hdop,
        "vel": min(round(abs(velocity_mps) * 100), _UNKNOWN - 1),
        "cog": _centidegrees(cmath.phase(velocity_mps)),
        "satellites_visible": fix.satellites or 0,
        "h_acc": round((fix.accuracy_m or 0.0) * 1000),
    }


def _gps_raw_int(vehicle: Vehicle) -> Message:
    return mavlink.MAVLink_gps_raw_int_message(**_receiver_fields(vehicle.fix))


def _gps2_raw(vehicle: Vehicle) -> Message | None:
    if (fix := vehicle.payload.fix) is None:
        return None
    return mavlink.MAVLink_gps2_raw_message(**_receiver_fields(fix), dgps_numch=0, dgps_age=0)


def _optical_flow(vehicle: Vehicle) -> Message | None:
    """Whatever the specification says, ArduPilot sends rad/s about the body's axes, and the time of sending in ms."""
    if (flow := vehicle.payload.flow) is None:
        return None
    raw, compensated = 1j * flow.image_radps, 1j * (flow.image_radps - flow.rotation_radps)
    return mavlink.MAVLink_optical_flow_message(
        time_usec=_boot_ms(vehicle.t),
        sensor_id=0,
        flow_x=int(raw.real),
        flow_y=int(raw.imag),
        flow_comp_m_x=compensated.real,
        flow_comp_m_y=compensated.imag,
        quality=round(flow.quality * 255),
        ground_distance=vehicle.navigator.height_m,
        flow_rate_x=raw.real,
        flow_rate_y=raw.imag,
    )


def _distance_sensor(vehicle: Vehicle) -> Message | None:
    """With no echo, ArduPilot's Benewake driver reports a distance beyond the greatest."""
    if (reading := vehicle.payload.range) is None:
        return None
    max_m = vehicle.payload.sensors.max_range_m
    distances_cm = (round(metres * 100) for metres in (RANGE_NEAREST_M, max_m, reading.distance_m or max_m + 1.0))
    kind, down = mavlink.MAV_DISTANCE_SENSOR_LASER, mavlink.MAV_SENSOR_ROTATION_PITCH_270
    return mavlink.MAVLink_distance_sensor_message(_boot_ms(vehicle.t), *distances_cm, kind, 0, down, 0)


def _gps_status(vehicle: Vehicle) -> Message | None:
    """ArduCopter never sends this. It is here so that locating a spoofer can be tested."""
    if (strengths_db := vehicle.signal_strengths_db()) is None:
        return None
    count, unused = len(strengths_db), [0] * (20 - len(strengths_db))
    numbers, used, nothing = [*range(1, count + 1), *unused], [1] * count + unused, [0] * 20
    return mavlink.MAVLink_gps_status_message(count, numbers, used, nothing, nothing, strengths_db + unused)


def _global_position_int(vehicle: Vehicle) -> Message:
    navigator = vehicle.navigator
    velocity_mps = navigator.velocity_mps.real, navigator.velocity_mps.imag, -navigator.climb_mps
    return mavlink.MAVLink_global_position_int_message(
        _boot_ms(vehicle.t),
        *_degrees_e7(*vehicle.autopilot.aiding.to_global(navigator.position_m)),
        round((vehicle.world.altitude_m + navigator.height_m) * 1000),
        round(navigator.height_m * 1000),
        *(_int16(speed * 100) for speed in velocity_mps),
        _centidegrees(geometry.yaw_of(navigator.attitude)),
    )


def _local_position_ned(vehicle: Vehicle) -> Message | None:
    navigator = vehicle.navigator
    if not navigator.has_position:
        return None
    position_m = navigator.position_m.real, navigator.position_m.imag, -navigator.height_m
    velocity_mps = navigator.velocity_mps.real, navigator.velocity_mps.imag, -navigator.climb_mps
    return mavlink.MAVLink_local_position_ned_message(_boot_ms(vehicle.t), *position_m, *velocity_mps)


def _ekf_status_report(vehicle: Vehicle) -> Message:
    navigator = vehicle.navigator
    flags = mavlink.EKF_ATTITUDE | mavlink.EKF_VELOCITY_VERT | mavlink.EKF_POS_VERT_ABS
    placed = mavlink.EKF_VELOCITY_HORIZ | mavlink.EKF_POS_HORIZ_REL | mavlink.EKF_POS_HORIZ_ABS
    flags |= placed if navigator.has_position else mavlink.EKF_CONST_POS_MODE
    ratios = navigator.velocity_ratio, navigator.position_ratio, navigator.height_ratio
    return mavlink.MAVLink_ekf_status_report_message(flags, *ratios, 0, 0)


def _vfr_hud(vehicle: Vehicle) -> Message:
    """Without an airspeed sensor, ArduCopter reports the speed over ground in its place."""
    navigator = vehicle.navigator
    speed_mps, heading_deg = abs(navigator.velocity_mps), _centidegrees(geometry.yaw_of(navigator.attitude)) // 100
    throttle = round(45 * vehicle.airframe.thrust_mps2 / GRAVITY_MPS2)
    altitude_m = vehicle.world.altitude_m + navigator.height_m
    return mavlink.MAVLink_vfr_hud_message(speed_mps, speed_mps, heading_deg, throttle, altitude_m, navigator.climb_mps)


def _home_position(vehicle: Vehicle) -> Message | None:
    aiding, home_m = vehicle.autopilot.aiding, vehicle.autopilot.home_m
    if aiding.origin is None:
        return None
    place = *_degrees_e7(*aiding.to_global(home_m)), round(vehicle.world.altitude_m * 1000)
    local = home_m.real, home_m.imag, 0.0
    return mavlink.MAVLink_home_position_message(*place, *local, [math.nan] * 4, 0, 0, 0, round(vehicle.t * 1e6))


def _battery_status(vehicle: Vehicle) -> Message:
    """Without cell voltages, ArduPilot puts the whole in the first cell."""
    share = vehicle.battery_share
    current_a = vehicle.autopilot.armed * 3.6 * _BATTERY_MAH / (vehicle.world.endurance_s or ENDURANCE_S)
    return mavlink.MAVLink_battery_status_message(
        id=0,
        battery_function=mavlink.MAV_BATTERY_FUNCTION_UNKNOWN,
        type=mavlink.MAV_BATTERY_TYPE_UNKNOWN,
        temperature=32767,
        voltages=[round(_EMPTY_MV + share * (_FULL_MV - _EMPTY_MV))] + [_UNKNOWN] * 9,
        current_battery=_int16(current_a * 100),
        current_consumed=round((1 - share) * _BATTERY_MAH),
        energy_consumed=-1,
        battery_remaining=int(share * 100),
    )


def _sim_state(vehicle: Vehicle) -> Message:
    frame, truth = vehicle.airframe, vehicle.truth
    motion = *frame.attitude, *geometry.to_euler(frame.attitude), *frame.specific_force_mps2, *frame.rates_radps
    place = truth.lat_deg, truth.lon_deg, vehicle.world.altitude_m + truth.height_m
    velocity_mps = truth.velocity_north_mps, truth.velocity_east_mps, -truth.climb_mps
    return mavlink.MAVLink_sim_state_message(*motion, *place, 0, 0, *velocity_mps, *_degrees_e7(*place[:2]))


IMU_BUILDERS: dict[int, Callable[[Vehicle, float], Message]] = {
    mavlink.MAVLINK_MSG_ID_RAW_IMU: _raw_imu,
    mavlink.MAVLINK_MSG_ID_SCALED_IMU: _scaled_imu,
    mavlink.MAVLINK_MSG_ID_HIGHRES_IMU: _highres_imu,
}
"""By message id. These take a time within the last step, so that they can be streamed faster than the steps."""

BUILDERS: dict[int, Callable[[Vehicle], Message | None]] = {
    mavlink.MAVLINK_MSG_ID_HEARTBEAT: _heartbeat,
    mavlink.MAVLINK_MSG_ID_EXTENDED_SYS_STATE: _extended_sys_state,
    mavlink.MAVLINK_MSG_ID_ATTITUDE: _attitude,
    mavlink.MAVLINK_MSG_ID_SCALED_PRESSURE: _scaled_pressure,
    mavlink.MAVLINK_MSG_ID_GPS_RAW_INT: _gps_raw_int,
    mavlink.MAVLINK_MSG_ID_GPS2_RAW: _gps2_raw,
    mavlink.MAVLINK_MSG_ID_OPTICAL_FLOW: _optical_flow,
    mavlink.MAVLINK_MSG_ID_DISTANCE_SENSOR: _distance_sensor,
    mavlink.MAVLINK_MSG_ID_GPS_STATUS: _gps_status,
    mavlink.MAVLINK_MSG_ID_GLOBAL_POSITION_INT: _global_position_int,
    mavlink.MAVLINK_MSG_ID_LOCAL_POSITION_NED: _local_position_ned,
    mavlink.MAVLINK_MSG_ID_EKF_STATUS_REPORT: _ekf_status_report,
    mavlink.MAVLINK_MSG_ID_VFR_HUD: _vfr_hud,
    mavlink.MAVLINK_MSG_ID_HOME_POSITION: _home_position,
    mavlink.MAVLINK_MSG_ID_BATTERY_STATUS: _battery_status,
    mavlink.MAVLINK_MSG_ID_SIM_STATE: _sim_state,
}
"""By message id. A builder returns None while there is nothing to say."""


def can_build(message_id: int) -> bool:
    return message_id in BUILDERS or message_id in IMU_BUILDERS


def build(message_id: int, vehicle: Vehicle) -> Message | None:
    return IMU_BUILDERS[message_id](vehicle, vehicle.t) if message_id in IMU_BUILDERS else BUILDERS[message_id](vehicle)


STREAM_GROUPS: dict[int, tuple[int, ...]] = {
    mavlink.MAV_DATA_STREAM_RAW_SENSORS: (mavlink.MAVLINK_MSG_ID_RAW_IMU, mavlink.MAVLINK_MSG_ID_SCALED_PRESSURE),
    mavlink.MAV_DATA_STREAM_EXTENDED_STATUS: (mavlink.MAVLINK_MSG_ID_GPS_RAW_INT, mavlink.MAVLINK_MSG_ID_GPS2_RAW),
    mavlink.MAV_DATA_STREAM_POSITION: (
        mavlink.MAVLINK_MSG_ID_GLOBAL_POSITION_INT,
        mavlink.MAVLINK_MSG_ID_LOCAL_POSITION_NED,
    ),
    mavlink.MAV_DATA_STREAM_EXTRA1: (mavlink.MAVLINK_MSG_ID_ATTITUDE,),
    mavlink.MAV_DATA_STREAM_EXTRA2: (mavlink.MAVLINK_MSG_ID_VFR_HUD,),
    mavlink.MAV_DATA_STREAM_EXTRA3: (
        mavlink.MAVLINK_MSG_ID_BATTERY_STATUS,
        mavlink.MAVLINK_MSG_ID_DISTANCE_SENSOR,
        mavlink.MAVLINK_MSG_ID_OPTICAL_FLOW,
    ),
}
"""What REQUEST_DATA_STREAM switches on."""
