"""The sensors must describe one physical flight, with the errors that the code claims."""

import numpy as np
import pytest

from firmware_bridge.mavlink.framing import Framer
from firmware_bridge.mavlink.telemetry import Telemetry
from hil.attacks import Attack
from hil.sim import World, fly_bytes, fly_samples, sensors
from hil.sim.sizing import measure
from hil.sim.world import GRAVITY_MPS2
from resilient_fc.errors import InputError
from resilient_fc.geodesy import to_north_east
from resilient_fc.samples import AttitudeSample, BaroSample, GpsSample, ImuSample, VehicleSample


def of(kind, samples):
    return [sample for sample in samples if isinstance(sample, kind)]


def body_to_earth(roll, pitch, yaw):
    (cr, cp, cy), (sr, sp, sy) = np.cos([roll, pitch, yaw]), np.sin([roll, pitch, yaw])
    about_x = np.array([[1, 0, 0], [0, cr, -sr], [0, sr, cr]])
    about_y = np.array([[cp, 0, sp], [0, 1, 0], [-sp, 0, cp]])
    return np.array([[cy, -sy, 0], [sy, cy, 0], [0, 0, 1]]) @ about_y @ about_x


def exponential(turn):
    cross, angle = np.cross(np.eye(3), turn), np.linalg.norm(turn)
    return np.eye(3) + np.sinc(angle / np.pi) * cross + np.sinc(angle / 2 / np.pi) ** 2 / 2 * cross @ cross


def test_perfect_sensors_integrate_to_the_true_flight():
    flight = fly_samples(40, World(noise=0), "aggressive", imu_hz=100)
    attitudes = {sample.t: body_to_earth(*sample[1:]) for sample in of(AttitudeSample, flight.samples)}
    rotation, velocity, position = body_to_earth(0, 0, of(AttitudeSample, flight.samples)[0].yaw_rad), np.zeros(3), 0
    for sample in of(ImuSample, flight.samples):
        rotation = rotation @ exponential(np.array(sample[4:]) / 100)
        velocity = velocity + (rotation @ sample[1:4] + [0, 0, GRAVITY_MPS2]) / 100
        position = position + velocity / 100
        assert np.abs(rotation - attitudes.get(sample.t, rotation)).max() < 0.01
    end = flight.truth[-1]
    assert max(np.hypot(truth.velocity_north_mps, truth.velocity_east_mps) for truth in flight.truth) > 12
    assert position == pytest.approx([end.north_m, end.east_m, -end.height_m], abs=0.05)
    for sample in of(BaroSample, flight.samples):
        assert sample.altitude_m - World().altitude_m == pytest.approx(flight.truth_at(sample.t).height_m, abs=0.01)
    for fix in of(GpsSample, flight.samples):
        then = flight.truth_at(fix.t - 0.18)
        assert np.hypot(*to_north_east(then.lat_deg, then.lon_deg, fix.lat_deg, fix.lon_deg)) < 0.01
        assert fix.velocity_east_mps == pytest.approx(then.velocity_east_mps, abs=0.02)


def test_in_wind_it_leans_by_the_drag_measured_on_real_vehicles():
    flight = fly_samples(40, World(noise=0, wind_mps=5, wind_from_deg=90, gust_mps=0))
    thrust = body_to_earth(*of(AttitudeSample, flight.samples)[-1][1:]) @ [0, 0, -GRAVITY_MPS2]
    assert thrust[:2] == pytest.approx([0, 0.14 * 5], abs=0.03)


def test_noise_has_the_size_measured_on_real_vehicles():
    flight = fly_samples(200)
    imu = np.array([sample for sample in of(ImuSample, flight.samples) if sample.t > 15])
    vibration = np.diff(imu, 2, axis=0).std(axis=0) / np.sqrt(6)
    assert vibration[1:] == pytest.approx([0.19, 0.19, 0.24, 0.013, 0.013, 0.013], rel=0.15)
    pairs = [(fix, flight.truth_at(fix.t - sensors.GPS_LATENCY_S)) for fix in of(GpsSample, flight.samples)]
    errors = np.array([to_north_east(true.lat_deg, true.lon_deg, fix.lat_deg, fix.lon_deg) for fix, true in pairs])
    assert (errors[5:] - errors[:-5]).std() == pytest.approx(0.094, rel=0.15)
    assert np.std([fix.velocity_east_mps - true.velocity_east_mps for fix, true in pairs]) == pytest.approx(0.06, 0.15)


def test_sizing_recovers_the_figures_of_a_known_vehicle():
    figures = measure(fly_samples(120, World(gust_mps=0.3), "mission").samples)
    assert figures["GPS latency, s"] == pytest.approx(sensors.GPS_LATENCY_S, abs=0.021)
    assert figures["Drag, m/s² per m/s"] == pytest.approx(0.16, abs=0.02)
    assert figures["Barometer noise, m"] == pytest.approx(sensors.BARO_NOISE_M, rel=0.15)
    assert measure(fly_samples(30, imu_hz=2).samples) == {}


def test_a_seed_fixes_the_flight_whatever_is_streamed():
    assert fly_samples(10, World(seed=1)) == fly_samples(10, World(seed=1))
    assert fly_samples(10, World(seed=1), imu_hz=2).truth == fly_bytes(10, World(seed=1)).truth
    assert fly_samples(10, World(seed=1)).truth != fly_samples(10, World(seed=2)).truth


def test_the_bytes_decode_to_the_same_flight():
    attack = Attack(kind="jam", start_s=18)
    expected = fly_samples(20, route="mission", attack=attack).samples
    framer, telemetry = Framer(), Telemetry()
    frames = framer.feed(fly_bytes(20, route="mission", attack=attack).stream)
    decoded = [sample for frame in frames for sample in telemetry.take(frame)]
    assert framer.skipped_bytes == 0
    fixes = {round(fix.t, 2): fix for fix in of(GpsSample, expected)}
    assert len(of(GpsSample, decoded)) == pytest.approx(len(fixes), abs=10)
    for fix in of(GpsSample, decoded):
        assert fix.has_fix == (fix.t < 18)
        if fix.has_fix:
            assert fix[2:4] == pytest.approx(fixes[round(fix.t, 2)][2:4], abs=1e-7)
            assert fix[4:7] == pytest.approx(fixes[round(fix.t, 2)][4:7], abs=0.01)
    for kind, tolerance in ((ImuSample, 0.05), (AttitudeSample, 0.01), (BaroSample, 0.1)):
        means = [np.mean([sample[1:] for sample in of(kind, each) if sample.t > 3], 0) for each in (decoded, expected)]
        assert means[0] == pytest.approx(means[1], abs=tolerance)
    assert of(VehicleSample, decoded)[-1][1:] == ("multicopter", True, True)


@pytest.mark.parametrize("imu_hz", [1, 30, 200])
def test_the_imu_has_the_rate_asked_for(imu_hz):
    samples = fly_samples(2, imu_hz=imu_hz).samples
    assert len(of(ImuSample, samples)) == 2 * imu_hz
    assert samples == sorted(samples, key=lambda sample: sample.t)


def test_bad_settings_are_named():
    with pytest.raises(InputError, match="route"):
        fly_samples(1, route="loop")
    with pytest.raises(InputError, match="seed"):
        World(seed=1.5)
