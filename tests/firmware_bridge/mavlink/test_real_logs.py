import statistics

import pytest

from firmware_bridge.mavlink.framing import Framer
from resilient_fc.samples import AttitudeSample, GpsSample, ImuSample, Reboot
from tests.firmware_bridge.mavlink.wire import samples_of

REBOOTS = {
    "quad_brasilia_2021_c.tlog": 2,
    "quad_ubc_2018_mission.tlog": 1,
    "brasilia_quad_20211202_132613_8974.tlog": 2,
}


def down_when_level(samples):
    """A plane that mostly circles pulls more than 1 g."""
    level = True
    for sample in samples:
        if isinstance(sample, AttitudeSample):
            level = abs(sample.roll_rad) < 0.2
        elif isinstance(sample, ImuSample) and level:
            yield sample.accel_down_mps2


def test_every_real_tlog_gives_samples_on_one_clock(real_log_folders):
    for path in (path for folder in real_log_folders for path in sorted(folder.glob("*.tlog"))):
        frames = Framer().feed(path.read_bytes())
        samples = samples_of([path.read_bytes()])
        assert samples == samples_of([frame.raw for frame in frames]), "the timestamps between frames matter"
        assert sum(isinstance(sample, Reboot) for sample in samples) == REBOOTS.get(path.name, 0), path.name

        newest_t = 0.0
        for sample in samples:
            newest_t = sample.t if isinstance(sample, Reboot) else max(newest_t, sample.t)
            assert newest_t - sample.t < 0.35, path.name

        for kind, message_id in ((ImuSample, 27), (AttitudeSample, 30), (GpsSample, 24)):
            sent = sum(frame.message_id == message_id for frame in frames)
            assert sum(isinstance(sample, kind) for sample in samples) > 0.98 * sent, (path.name, kind)
        assert statistics.median(down_when_level(samples)) == pytest.approx(-9.8, abs=0.35), path.name
