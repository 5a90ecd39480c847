"""Rotations and limits on plain floats, which are many times faster than arrays at this size."""

import math

Vector = tuple[float, float, float]
Quaternion = tuple[float, float, float, float]
"""w, x, y, z. An attitude turns body axes into earth axes."""


def clamp(value: float, low: float, high: float) -> float:
    return low if value < low else high if value > high else value


def limited(vector: complex, length: float) -> complex:
    return vector if abs(vector) <= length else vector * (length / abs(vector))


def wrapped(angle_rad: float) -> float:
    return math.remainder(angle_rad, math.tau)


def multiply(a: Quaternion, b: Quaternion) -> Quaternion:
    aw, ax, ay, az = a
    bw, bx, by, bz = b
    return (
        aw * bw - ax * bx - ay * by - az * bz,
        aw * bx + ax * bw + ay * bz - az * by,
        aw * by - ax * bz + ay * bw + az * bx,
        aw * bz + ax * by - ay * bx + az * bw,
    )


def inverse(q: Quaternion) -> Quaternion:
    return q[0], -q[1], -q[2], -q[3]


def from_rotation_vector(x: float, y: float, z: float) -> Quaternion:
    angle = math.hypot(x, y, z)
    scale = math.sin(angle / 2) / angle if angle else 0.5
    return math.cos(angle / 2), x * scale, y * scale, z * scale


def turned(q: Quaternion, body_rates_radps: Vector, dt_s: float) -> Quaternion:
    x, y, z = body_rates_radps
    return multiply(q, from_rotation_vector(x * dt_s, y * dt_s, z * dt_s))


def rotate(q: Quaternion, vector: Vector) -> Vector:
    w, x, y, z = q
    vx, vy, vz = vector
    tx, ty, tz = 2 * (y * vz - z * vy), 2 * (z * vx - x * vz), 2 * (x * vy - y * vx)
    return vx + w * tx + y * tz - z * ty, vy + w * ty + z * tx - x * tz, vz + w * tz + x * ty - y * tx


def from_euler(roll_rad: float, pitch_rad: float, yaw_rad: float) -> Quaternion:
    cr, sr = math.cos(roll_rad / 2), math.sin(roll_rad / 2)
    cp, sp = math.cos(pitch_rad / 2), math.sin(pitch_rad / 2)
    cy, sy = math.cos(yaw_rad / 2), math.sin(yaw_rad / 2)
    return (
        cr * cp * cy + sr * sp * sy,
        sr * cp * cy - cr * sp * sy,
        cr * sp * cy + sr * cp * sy,
        cr * cp * sy - sr * sp * cy,
    )


def to_euler(q: Quaternion) -> Vector:
    w, x, y, z = q
    roll_rad = math.atan2(2 * (w * x + y * z), 1 - 2 * (x * x + y * y))
    return roll_rad, math.asin(clamp(2 * (w * y - x * z), -1.0, 1.0)), yaw_of(q)


def yaw_of(q: Quaternion) -> float:
    w, x, y, z = q
    return math.atan2(2 * (w * z + x * y), 1 - 2 * (y * y + z * z))


def cos_tilt(q: Quaternion) -> float:
    return 1 - 2 * (q[1] * q[1] + q[2] * q[2])
