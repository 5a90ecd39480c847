"""Honest trouble, as changes to a flight's samples, and flights of the built-in vehicle to put it into."""

import cmath
import functools
import math

import numpy as np

from hil.attacks import Attack
from hil.sim import World, fly_samples
from resilient_fc import AttitudeSample, GpsSample, ImuSample
from resilient_fc.geodesy import to_north_east

from .flights import changed, shifted


@functools.cache
def simulated(route="hover", end_s=90, seed=1, attack=Attack(), **weather):  # noqa: B008
    return fly_samples(end_s, World(seed=seed, **weather), route, attack)


def error_m(flight, status):
    truth = flight.truth_at(status.t)
    return math.hypot(*to_north_east(truth.lat_deg, truth.lon_deg, status.lat_deg, status.lon_deg))


def held_share(flight, statuses):
    return np.mean([error_m(flight, s) <= s.error_bound_m for s in statuses if s.lat_deg is not None])


def pushed(sample, force):
    return ImuSample(sample.t, *(np.array(sample[1:4]) + force).tolist(), *sample[4:])


def vibration(samples, start_s, end_s, rms_mps2=10, clip_mps2=math.inf):
    """A narrow range rectifies it, since gravity uses up one side."""
    rng = np.random.default_rng(0)

    def shaken(sample):
        force = np.clip(np.array(sample[1:4]) + rng.normal(0, rms_mps2, 3), -clip_mps2, clip_mps2)
        return ImuSample(sample.t, *force.tolist(), *sample[4:])

    return changed(samples, ImuSample, shaken, start_s, end_s)


def impact(samples, at_s, wrong_mps=4):
    """The samples catch the blow and miss the rebound, which leaves the sum wrong."""
    return changed(samples, ImuSample, lambda s: pushed(s, (wrong_mps / 0.04, 0, -30)), at_s, at_s + 0.039)


def silent_imu_fault(samples, start_s, end_s, mps2):
    """A false force that nothing in the IMU's own data gives away."""
    return changed(samples, ImuSample, lambda s: pushed(s, (mps2, 0, 0)), start_s, end_s)


def wrong_heading(samples, degrees, start_s=0.0, end_s=math.inf):
    def turned(attitude):
        return attitude._replace(yaw_rad=math.remainder(attitude.yaw_rad + math.radians(degrees), math.tau))

    return changed(samples, AttitudeSample, turned, start_s, end_s)


def mounted(samples, axes, start_s=0.0, end_s=math.inf):
    """`axes` turns a vector of the body into what the IMU reports."""
    return changed(samples, ImuSample, lambda s: ImuSample(s.t, *axes(*s[1:4]), *axes(*s[4:])), start_s, end_s)


def held_course(samples, below_mps=1.5):
    course = [1 + 0j]

    def held(fix):
        speed_mps, course_rad = cmath.polar(complex(fix.velocity_north_mps, fix.velocity_east_mps))
        if speed_mps >= below_mps:
            course[0] = cmath.exp(1j * course_rad)
        velocity = speed_mps * course[0]
        return fix._replace(velocity_north_mps=velocity.real, velocity_east_mps=velocity.imag)

    return changed(samples, GpsSample, held)


def wandering(samples, start_s, for_s, distance_m, matching):
    """Smoothly, from rest to rest."""

    def astray(fix):
        phase = math.pi * min((fix.t - start_s) / for_s, 1)
        speed_mps = distance_m * math.pi / for_s * math.sin(phase) / 2
        return shifted(fix, distance_m * (1 - math.cos(phase)) / 2 + 0j, speed_mps * matching + 0j)

    return changed(samples, GpsSample, astray, start_s)
