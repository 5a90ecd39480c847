"""What the simulated vehicle does with the MAVLink messages addressed to it, after ArduCopter."""

import math
from collections.abc import Callable

from firmware_bridge.mavlink.dialect import Message, mavlink
from hil.sim.autopilot import FlightMode, Waypoint
from hil.sim.parameters import DEFAULTS
from hil.sim.port import Port
from hil.sim.telemetry import STREAM_GROUPS, build, can_build
from hil.sim.vehicle import Vehicle

_SHORTEST_INTERVAL_US = 3125  # ArduPilot refuses more than 80% of its 400 Hz loop rate.
_FORCE_DISARM = 21196
_AUX_GPS_DISABLE = 65
_IGNORE_POSITION, _IGNORE_VELOCITY = 0b111, 0b111000
_IGNORE_RATES, _IGNORE_ATTITUDE = 0b111, 0b1000_0000
_LARGEST_VALUE = 2.0**31
_MODE_COMMANDS = {
    mavlink.MAV_CMD_NAV_LAND: FlightMode.LAND,
    mavlink.MAV_CMD_NAV_RETURN_TO_LAUNCH: FlightMode.RTL,
    mavlink.MAV_CMD_NAV_LOITER_UNLIM: FlightMode.LOITER,
}


def handle(vehicle: Vehicle, port: Port, message: Message) -> None:
    if handler := _HANDLERS.get(message.get_type()):
        handler(vehicle, port, message)


def _usable(*values: float) -> bool:
    return all(abs(value) < _LARGEST_VALUE for value in values)


def _command_long(vehicle: Vehicle, port: Port, message: Message) -> None:
    values = (getattr(message, f"param{number}") for number in range(1, 8))
    result = _execute(vehicle, port, message.command, [value if _usable(value) else 0.0 for value in values])
    sender = message.get_srcSystem(), message.get_srcComponent()
    port.send(mavlink.MAVLink_command_ack_message(message.command, result, 0, 0, *sender))


def _execute(vehicle: Vehicle, port: Port, command: int, values: list[float]) -> int:
    """Return a MAV_RESULT."""
    autopilot, first, second = vehicle.autopilot, round(values[0]), values[1]
    done = True
    match command:
        case mavlink.MAV_CMD_SET_MESSAGE_INTERVAL if can_build(first) and not 0 < second < _SHORTEST_INTERVAL_US:
            port.set_interval(first, second / 1e6 if second > 0 else None)
        case mavlink.MAV_CMD_SET_MESSAGE_INTERVAL:
            return int(mavlink.MAV_RESULT_DENIED)
        case mavlink.MAV_CMD_REQUEST_MESSAGE:
            if done := can_build(first):
                port.send(build(first, vehicle))
        case mavlink.MAV_CMD_DO_SET_MODE:
            done = _change_mode(vehicle, first, round(second))
        case _ if command in _MODE_COMMANDS:
            done = autopilot.set_mode(_MODE_COMMANDS[command])
        case mavlink.MAV_CMD_COMPONENT_ARM_DISARM:
            done = autopilot.arm() if first == 1 else autopilot.disarm(force=second == _FORCE_DISARM)
        case mavlink.MAV_CMD_NAV_TAKEOFF:
            done = autopilot.take_off(values[6])
        case mavlink.MAV_CMD_DO_CHANGE_SPEED:
            if done := second > 0:
                autopilot.speed_mps = second
        case mavlink.MAV_CMD_SET_EKF_SOURCE_SET if first in (1, 2, 3):
            autopilot.aiding.source_set = first
        case mavlink.MAV_CMD_SET_EKF_SOURCE_SET:
            return int(mavlink.MAV_RESULT_DENIED)
        case mavlink.MAV_CMD_DO_AUX_FUNCTION:
            if done := first == _AUX_GPS_DISABLE:
                autopilot.aiding.gps_enabled = second != mavlink.MAV_CMD_DO_AUX_FUNCTION_SWITCH_LEVEL_HIGH
        case _:
            return int(mavlink.MAV_RESULT_UNSUPPORTED)
    return int(mavlink.MAV_RESULT_ACCEPTED if done else mavlink.MAV_RESULT_FAILED)


def _change_mode(vehicle: Vehicle, base_mode: int, custom_mode: int) -> bool:
    known = base_mode & mavlink.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED and custom_mode in tuple(FlightMode)
    return bool(known) and vehicle.autopilot.set_mode(FlightMode(custom_mode))


def _set_mode(vehicle: Vehicle, port: Port, message: Message) -> None:
    done = _change_mode(vehicle, message.base_mode, message.custom_mode)
    result = mavlink.MAV_RESULT_ACCEPTED if done else mavlink.MAV_RESULT_FAILED
    port.send(mavlink.MAVLink_command_ack_message(mavlink.MAVLINK_MSG_ID_SET_MODE, result))


def _request_data_stream(vehicle: Vehicle, port: Port, message: Message) -> None:
    rate_hz = message.req_message_rate if message.start_stop else 0
    for group, message_ids in STREAM_GROUPS.items():
        if message.req_stream_id in (group, mavlink.MAV_DATA_STREAM_ALL):
            for message_id in message_ids:
                port.set_interval(message_id, max(1 / rate_hz, _SHORTEST_INTERVAL_US / 1e6) if rate_hz else None)


def _send_parameter(vehicle: Vehicle, port: Port, name: str) -> None:
    """ArduPilot sends an integer as its value in the float field, and ignores a name that it does not know."""
    if name in DEFAULTS:
        kind = mavlink.MAV_PARAM_TYPE_INT32 if isinstance(DEFAULTS[name], int) else mavlink.MAV_PARAM_TYPE_REAL32
        place = len(DEFAULTS), list(DEFAULTS).index(name)
        port.send(mavlink.MAVLink_param_value_message(name.encode(), vehicle.parameters[name], kind, *place))


def _param_request_read(vehicle: Vehicle, port: Port, message: Message) -> None:
    by_index = 0 <= message.param_index < len(DEFAULTS)
    _send_parameter(vehicle, port, list(DEFAULTS)[message.param_index] if by_index else message.param_id)


def _param_request_list(vehicle: Vehicle, port: Port, message: Message) -> None:
    for name in DEFAULTS:
        _send_parameter(vehicle, port, name)


def _param_set(vehicle: Vehicle, port: Port, message: Message) -> None:
    name = message.param_id
    if name in DEFAULTS and _usable(message.param_value) and message.param_value >= 0:
        vehicle.parameters[name] = type(DEFAULTS[name])(message.param_value)
    _send_parameter(vehicle, port, name)


def _guide(vehicle: Vehicle, message: Message, waypoint: Waypoint) -> None:
    autopilot = vehicle.autopilot
    if autopilot.mode != FlightMode.GUIDED:
        return
    if not message.type_mask & _IGNORE_POSITION:
        if _usable(abs(waypoint.position_m), waypoint.height_m):
            autopilot.go_to(waypoint)
    elif not message.type_mask & _IGNORE_VELOCITY and _usable(message.vx, message.vy, message.vz):
        autopilot.move_at(complex(message.vx, message.vy), -message.vz)
        if not message.type_mask & mavlink.POSITION_TARGET_TYPEMASK_YAW_IGNORE and _usable(message.yaw):
            autopilot.controller.heading_rad = message.yaw


def _set_position_target_local_ned(vehicle: Vehicle, port: Port, message: Message) -> None:
    if message.coordinate_frame == mavlink.MAV_FRAME_LOCAL_NED:
        _guide(vehicle, message, Waypoint(complex(message.x, message.y), -message.z))


def _set_position_target_global_int(vehicle: Vehicle, port: Port, message: Message) -> None:
    _guide(
        vehicle, message, _waypoint(vehicle, message.coordinate_frame, message.lat_int, message.lon_int, message.alt)
    )


def _set_attitude_target(vehicle: Vehicle, port: Port, message: Message) -> None:
    """Body rates are not simulated. As in ArduCopter, to give only some of the three stops the vehicle."""
    autopilot, mask = vehicle.autopilot, message.type_mask
    incomplete = mask & (mavlink.ATTITUDE_TARGET_TYPEMASK_THROTTLE_IGNORE | _IGNORE_ATTITUDE)
    is_unit = abs(math.hypot(*message.q) ** 2 - 1) < 1e-3
    if autopilot.mode != FlightMode.GUIDED or incomplete or not is_unit or not _usable(message.thrust):
        return
    if mask & _IGNORE_RATES in (0, _IGNORE_RATES):
        autopilot.hold_attitude(tuple(message.q), message.thrust)
    else:
        autopilot.stop()


def _waypoint(vehicle: Vehicle, frame: int, lat_e7: int, lon_e7: int, altitude_m: float) -> Waypoint:
    ground_m = vehicle.world.altitude_m if frame in (mavlink.MAV_FRAME_GLOBAL, mavlink.MAV_FRAME_GLOBAL_INT) else 0.0
    return Waypoint(vehicle.autopilot.aiding.to_local(lat_e7 / 1e7, lon_e7 / 1e7), altitude_m - ground_m)


def _mission_count(vehicle: Vehicle, port: Port, message: Message) -> None:
    port.upload = message.count, []
    _continue_upload(vehicle, port, message)


def _mission_item_int(vehicle: Vehicle, port: Port, message: Message) -> None:
    if port.upload is not None:
        if message.seq == len(port.upload[1]):
            port.upload[1].append(message)
        _continue_upload(vehicle, port, message)


def _continue_upload(vehicle: Vehicle, port: Port, message: Message) -> None:
    count, items = port.upload or (0, [])
    sender = message.get_srcSystem(), message.get_srcComponent()
    if len(items) < count:
        port.send(mavlink.MAVLink_mission_request_int_message(*sender, len(items)))
        return
    port.upload, items = None, items[1:]  # The first item stands for home.
    supported = all(item.command == mavlink.MAV_CMD_NAV_WAYPOINT and _usable(item.z) for item in items)
    if supported:
        vehicle.autopilot.mission = [_waypoint(vehicle, item.frame, item.x, item.y, item.z) for item in items]
    result = mavlink.MAV_MISSION_ACCEPTED if supported else mavlink.MAV_MISSION_UNSUPPORTED
    port.send(mavlink.MAVLink_mission_ack_message(*sender, result))


def _vision_position_estimate(vehicle: Vehicle, port: Port, message: Message) -> None:
    vehicle.autopilot.aiding.take_external(complex(message.x, message.y), message.reset_counter)


def _vision_speed_estimate(vehicle: Vehicle, port: Port, message: Message) -> None:
    vehicle.autopilot.aiding.take_external_velocity(complex(message.x, message.y))


_HANDLERS: dict[str, Callable[[Vehicle, Port, Message], None]] = {
    "COMMAND_LONG": _command_long,
    "SET_MODE": _set_mode,
    "REQUEST_DATA_STREAM": _request_data_stream,
    "PARAM_REQUEST_READ": _param_request_read,
    "PARAM_REQUEST_LIST": _param_request_list,
    "PARAM_SET": _param_set,
    "SET_POSITION_TARGET_LOCAL_NED": _set_position_target_local_ned,
    "SET_POSITION_TARGET_GLOBAL_INT": _set_position_target_global_int,
    "SET_ATTITUDE_TARGET": _set_attitude_target,
    "MISSION_COUNT": _mission_count,
    "MISSION_ITEM_INT": _mission_item_int,
    "VISION_POSITION_ESTIMATE": _vision_position_estimate,
    "VISION_SPEED_ESTIMATE": _vision_speed_estimate,
}
