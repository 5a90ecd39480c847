"""The estimator. Every state is a horizontal vector:

    position' = velocity
    velocity' = turn (thrust + drag - bias)
    drag      = -k velocity + wind + gust + trim heading

`turn` undoes the compass error, `bias` is tilt error and accelerometer bias, and `k`, the state DRAG, is rotor drag
per unit of airspeed. Emergency mode is this same filter with no GPS.
"""

import copy
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from resilient_fc.reference.monitor.arithmetic import clamp, power, share, shortened, smoothed
from resilient_fc.reference.monitor.inertial import Motion
from resilient_fc.reference.monitor.kalman import Gaussian
from resilient_fc.reference.monitor.receiver import Fix

if TYPE_CHECKING:
    from resilient_fc.reference.monitor.monitor import ReferenceMonitor

POSITION, VELOCITY, BIAS, WIND, GUST, TRIM, DRAG, TURN = STATES = range(8)
LARGEST = 4e7, 1000, 6, 20, 20, 20, 1, 2
WIDEST = 1e12, 10000, 10, 30, 30, 100, 1, 1


class Outlook(NamedTuple):
    position_m: complex
    velocity_mps: complex
    position_variance: float
    velocity_variance: float


class Noise(NamedTuple):
    """How fast each variance grows; for the gust, its steady variance."""

    velocity: float
    bias: float
    wind: float
    gust: float


class Filter(Gaussian):
    def __init__(self, m: "ReferenceMonitor") -> None:
        super().__init__(len(STATES))
        self.m, self.c = m, m.c
        self.owed = Motion()
        """What it has still to step through."""
        self.coasted_s = 0.0
        self.velocity_misfit: float = m.c.VELOCITY_MISFIT_PRIOR
        self.usual_misfit = self.velocity_misfit
        self.x[TURN] = 1
        self.reset(TURN, 0 if m.paper_rules else m.c.TURN_VARIANCE)
        self.forget_airframe()

    velocity = property(lambda self: complex(self.x[VELOCITY]))
    bias = property(lambda self: complex(self.x[BIAS]))
    drag = property(lambda self: complex(self.x[DRAG]))

    def copy(self) -> "Filter":
        twin = copy.copy(self)
        twin.x, twin.P = self.x.copy(), self.P.copy()
        return twin

    def forget_airframe(self) -> None:
        c, is_plane = self.c, self.m.vehicle.is_plane
        self.x[DRAG], self.x[TRIM] = c.DRAG_PRIOR, 0
        self.drag_misfit: float = c.DRAG_MISFIT_PRIOR
        self.reset(DRAG, c.PLANE_DRAG_VARIANCE if is_plane else c.DRAG_VARIANCE)
        self.reset(TRIM, c.PLANE_TRIM_VARIANCE if is_plane else c.TRIM_VARIANCE)
        self.forget_wind()

    def forget_wind(self) -> None:
        self.x[WIND] = self.x[GUST] = 0
        self.reset(WIND, self.c.WIND_VARIANCE)
        self.reset(GUST, 0)

    def place(self, where: Outlook) -> None:
        """Moves position and velocity so that `now` gives `where`, and the wind so that drag still fits."""
        if self.m.trust.waiting and not self.m.paper_rules:
            self.x[BIAS] = 0
            self.reset(BIAS, self.c.BIAS_VARIANCE)
        now, unstepped_s = self.now(), self.owed.elapsed_s + self.m.inertial.motion.elapsed_s
        faster_mps = where.velocity_mps - now.velocity_mps
        self.x[POSITION] += where.position_m - now.position_m - faster_mps * unstepped_s
        self.x[VELOCITY] += faster_mps
        self.x[WIND] += self.drag * faster_mps
        self.reset(POSITION, where.position_variance)
        self.reset(VELOCITY, where.velocity_variance)
        self.P[WIND, WIND] += power(self.drag) * (power(faster_mps) + where.velocity_variance)
        self.coasted_s = 0.0

    def doubt(self, metres: complex, mps: complex) -> None:
        """The position may be wrong by `metres`, and the velocity by `mps` in a way that drag takes for wind."""
        error = np.zeros(len(STATES), complex)
        error[VELOCITY], error[WIND] = mps, self.drag * mps
        self.P += np.outer(error, error.conj()) / self.c.BOUND_SPREAD**2
        self.P[POSITION, POSITION] += power(metres / self.c.BOUND_SPREAD)

    def now(self) -> Outlook:
        """Position and velocity, carried over the time that has not been stepped."""
        x, motion = self.x, self.owed + self.m.inertial.motion
        h, jostle = motion.elapsed_s, motion.gained_variance
        gained_mps = x[TURN] * (motion.gained_mps - x[BIAS] * h)
        spread = 2 * h * max(self.P[POSITION, VELOCITY].real, 0) + h**2 * (self.variance(VELOCITY) + jostle / 3)
        return Outlook(
            x[POSITION] + (x[VELOCITY] + gained_mps / 2) * h,
            x[VELOCITY] + gained_mps,
            self.variance(POSITION) + spread,
            self.variance(VELOCITY) + jostle,
        )

    def expected(self, age_s: float) -> Outlook:
        """What an honest receiver would have reported `age_s` ago."""
        now = self.now()
        return now._replace(
            position_m=now.position_m - now.velocity_mps * (age_s + self.c.POSITION_LATENCY_S),
            velocity_mps=now.velocity_mps - self.lagged_acceleration() * (age_s + self.m.receiver.latency_s),
        )

    def lagged_acceleration(self) -> complex:
        inertial = self.m.inertial
        return self.x[TURN] * ((inertial.lagged_mps2 + inertial.twice_lagged_mps2) / 2 - self.bias)

    def noise(self, effort: float, trusts_autopilot: bool) -> Noise:
        c, attitude = self.c, self.m.attitude
        strain, misfit = effort * (c.SENSOR_MISFIT_FLOOR + self.usual_misfit), self.velocity_misfit
        tilting = c.SLOW_BIAS_NOISE
        if attitude.from_gyro:
            tilting = c.GYRO_BIAS_NOISE + c.BIAS_NOISE_PER_WANDER * attitude.wander
            tilting *= c.AIDED_BIAS_SHARE if trusts_autopilot else 1
        gust = c.GUST_PER_MISFIT * self.drag_misfit + c.GUST_PER_EFFORT * effort
        return Noise(
            velocity=c.VELOCITY_NOISE + c.VELOCITY_NOISE_PER_STRAIN * strain + c.VELOCITY_NOISE_PER_MISFIT * misfit,
            bias=tilting + c.BIAS_NOISE_PER_STRAIN * strain + c.BIAS_NOISE_PER_MISFIT * misfit,
            wind=c.WIND_NOISE + c.WIND_NOISE_PER_MISFIT * self.drag_misfit,
            gust=c.GUST_VARIANCE + gust + c.GUST_PER_SPEED * power(self.velocity),
        )

    def step(self, trusts_autopilot: bool) -> None:
        m, motion, self.owed = self.m, self.owed, Motion()
        if m.trust.coasting and m.vehicle.grounded:
            self.x[VELOCITY] = 0
            self.reset(VELOCITY, 0)
            if not m.vehicle.armed and not m.vehicle.parked:
                self.P[POSITION, POSITION] += self.c.CARRIED_NOISE * motion.elapsed_s
        else:
            self._predict(motion, trusts_autopilot)
            if m.vehicle.aided and m.inertial.upright and motion.drag_samples:
                self._read_drag(motion)
        self._confine()

    def _predict(self, motion: Motion, trusts_autopilot: bool) -> None:
        m, c, x, h = self.m, self.c, self.x, motion.elapsed_s
        net_mps = motion.gained_mps - x[BIAS] * h
        x[POSITION] += (x[VELOCITY] + x[TURN] * net_mps / 2) * h
        x[VELOCITY] += x[TURN] * net_mps
        self.coasted_s += h

        effort = m.inertial.effort(self.bias)
        noise = self.noise(effort, trusts_autopilot)
        F, Q = np.eye(len(STATES), dtype=complex), np.zeros_like(self.P)
        F[POSITION, VELOCITY] = h
        F[VELOCITY, BIAS] = -x[TURN] * max(h - motion.blind_s, 0)
        # In a hover the sensed acceleration is mostly noise, and says nothing about the compass.
        F[VELOCITY, TURN] = net_mps * share(effort, c.TURN_DEAD_BAND + m.inertial.noise_rate)
        jostle = c.PAPER_VELOCITY_NOISE * h if m.paper_rules else motion.gained_variance + noise.velocity * h
        Q[:2, :2] = jostle * np.array([[h**2 / 3, h / 2], [h / 2, 1]])
        Q[POSITION, POSITION] += c.POSITION_NOISE * h
        if not m.paper_rules:
            x[BIAS] += self.disbelieved_nudge(motion) if trusts_autopilot else motion.nudge_mps2
            F[GUST, GUST] = kept = share(c.GUST_S, h)
            x[GUST] *= kept
            doubt = c.TURN_NOISE_PER_MISFIT * self.velocity_misfit if self.coasted_s <= c.HOLD_S + h else 0
            Q[BIAS, BIAS] = noise.bias * h
            Q[WIND, WIND] = noise.wind * h
            Q[GUST, GUST] = noise.gust * (1 - kept**2)
            Q[TRIM, TRIM] = (c.PLANE_TRIM_NOISE if m.vehicle.is_plane else c.TRIM_NOISE) * h
            Q[DRAG, DRAG] = 0 if m.vehicle.is_plane else c.DRAG_NOISE * h + motion.yaw_variance * power(self.drag)
            Q[TURN, TURN] = (c.TURN_NOISE + doubt) * h + motion.yaw_variance
        self.propagate(F, Q)

    def disbelieved_nudge(self, motion: Motion) -> complex:
        """The autopilot is believed only as far as a gyro could have drifted."""
        return motion.nudge_mps2 - shortened(motion.nudge_mps2, self.c.BELIEVED_NUDGE_MPS3 * motion.elapsed_s)

    def drag_reading(self, motion: Motion) -> complex:
        """Drag, straightened so that it is proportional to airspeed. On a plane, airspeed stands in for it."""
        if self.m.vehicle.is_plane:
            return -self.c.DRAG_PRIOR * self.m.vehicle.airspeed_mps * self.m.inertial.heading
        mean_mps2 = motion.drag_sum_mps2 / motion.drag_samples
        return mean_mps2 / (1 + self.c.DRAG_CURVATURE * abs(mean_mps2))

    def _read_drag(self, motion: Motion) -> None:
        c, x, heading, h = self.c, self.x, self.m.inertial.heading, motion.elapsed_s
        seen_s = min(h, c.HOLD_S)
        R = (c.DRAG_READING_NOISE + c.DRAG_READING_PER_MISFIT * self.drag_misfit) / seen_s
        vibration = overlap = 0.0
        if self.m.vehicle.is_plane:
            R += c.PLANE_READING_NOISE / seen_s
        else:
            vibration = motion.drag_variance / motion.drag_samples**2
            overlap = c.SHARED_VIBRATION * motion.drag_overlap / motion.drag_samples
        misfit = self.drag_reading(motion) - (-x[DRAG] * x[VELOCITY] + x[WIND] + x[TRIM] * heading)
        innovation = misfit - x[GUST]
        has_gps = self.coasted_s <= c.HOLD_S + h
        if has_gps:
            unexplained = min(power(misfit), c.DRAG_MISFIT_LIMIT) - vibration
            self.drag_misfit = max(smoothed(self.drag_misfit, unexplained, seen_s, c.DRAG_MISFIT_MEMORY_S), 0)

        H = np.zeros(len(STATES), complex)
        H[[VELOCITY, WIND, GUST, TRIM]] = -x[DRAG], 1, 1, heading
        # Near a hover, a gust moves the vehicle with the drag and not against it, which would teach a wrong k.
        H[DRAG] = -x[VELOCITY] * share(power(x[VELOCITY]), c.DRAG_DEAD_BAND)
        # The vibration in this reading went into the velocity too: the paper's cross term.
        shared = np.zeros(len(STATES), complex)
        shared[[POSITION, VELOCITY]] = -x[TURN] * overlap * np.array([h / 2, 1])
        S = max((H @ self.P @ H.conj()).real, 0) + R + vibration + max(2 * (H @ shared).real, 0)
        S = max(S, power(innovation) / c.DRAG_OUTLIER)
        # Without GPS, drag and accelerometer could agree on any compass error and any k.
        self.correct(innovation, self.P @ H.conj() + shared, S, held=[] if has_gps else [DRAG, TURN])

    def fuse(self, fix: Fix) -> None:
        c, interval_s = self.c, clamp(fix.interval_s, 0.02, 1)
        held = []
        if fix.has_velocity and not self.m.paper_rules:
            self._fuse_velocity(fix.velocity_mps - self.expected(fix.age_s).velocity_mps, interval_s)
            held = list(STATES[VELOCITY:])  # A false position must not reach the other states.
        expected = self.expected(fix.age_s)
        R = c.GPS_POSITION_NOISE / interval_s + c.GPS_TIMING_VARIANCE * power(expected.velocity_mps)
        R = c.PAPER_GPS_VARIANCE if self.m.paper_rules else R
        self.measure(POSITION, fix.position_m - expected.position_m, R, held)
        self._confine()
        self.coasted_s = 0.0

    def _fuse_velocity(self, innovation: complex, interval_s: float) -> None:
        c, misfit = self.c, min(power(innovation), self.c.VELOCITY_MISFIT_LIMIT)
        self.velocity_misfit = smoothed(self.velocity_misfit, misfit, interval_s, c.VELOCITY_MISFIT_MEMORY_S)
        self.usual_misfit = smoothed(self.usual_misfit, min(self.velocity_misfit, 1), interval_s, c.NOISE_MEMORY_S)
        R = (c.GPS_VELOCITY_NOISE + c.GPS_VELOCITY_PER_MISFIT * self.velocity_misfit) / interval_s
        self.measure(VELOCITY, innovation, R + self.m.inertial.motion.gained_variance, held=[])

    def _confine(self) -> None:
        """Holds the filter inside what is physically possible, which bounds what an attacker can teach it."""
        c = self.c
        self.pull(TURN, _with_length_between(self.x[TURN], c.LEAST_SCALE, c.MOST_SCALE))
        braking = complex(max(self.drag.real, c.LEAST_DRAG / 2), self.drag.imag)
        self.pull(DRAG, _with_length_between(braking, c.LEAST_DRAG, c.MOST_DRAG))
        for state in STATES:
            self.x[state] = shortened(self.x[state], LARGEST[state])
            if self.variance(state) > WIDEST[state]:
                self.reset(state, WIDEST[state] / 2)


def _with_length_between(value: complex, shortest: float, longest: float) -> complex:
    return value * (clamp(abs(value), shortest, longest) / abs(value)) if abs(value) > shortest / 100 else shortest
