import os
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from hil.daemon_process import DaemonProcess
from resilient_fc.errors import InputError

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="child processes are found through /proc")


@pytest.fixture
def demo(tmp_path):
    """The demo, with `tmp_path` as every folder that it could write to, and its daemon's process id."""
    folders = dict.fromkeys(("HOME", "TMPDIR", "XDG_STATE_HOME"), str(tmp_path))
    process = subprocess.Popen(
        [sys.executable, "-m", "resilient_fc", "demo"],
        cwd=tmp_path,
        env={**os.environ, **folders, "PYTHONIOENCODING": "ascii"},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )
    with process:
        assert any("escape time  " in line for line in process.stdout), process.stderr.read()
        (daemon,) = Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().split()
        yield process, daemon
        process.kill()


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2][0] != "Z"
    except (FileNotFoundError, ProcessLookupError):
        return False


def test_it_shows_the_alarm_and_the_countdown_and_leaves_nothing(demo, tmp_path):
    process, daemon = demo
    output = process.stdout.read()
    assert (process.wait(), process.stderr.read()) == (0, "")
    before, after = output.split("attacker")
    assert " normal " in before and "ALARM" not in before
    assert "ALARM" in after
    countdown = [int(seconds) for seconds in re.findall(r"emergency +(\d+) s", after)]
    assert len(countdown) >= 5 and countdown[0] > countdown[2] > countdown[-1] == 0
    assert float(re.search(r"alarm ([\d.]+) s after", after)[1]) < 1
    assert 95 < int(re.search(r"is (\d+) m from where it thinks", after)[1]) < 105
    assert max(map(len, output.splitlines())) <= 80
    assert not is_running(daemon)
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
def test_the_daemon_ends_with_it(demo, tmp_path, number):
    process, daemon = demo
    process.send_signal(number)
    process.wait(60)
    deadline = time.monotonic() + 60
    while is_running(daemon):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    assert number == signal.SIGKILL or list(tmp_path.iterdir()) == []


def test_a_daemon_that_stops_is_reported_with_its_reason():
    with DaemonProcess("tcp:127.0.0.1:not-a-port") as daemon, pytest.raises(InputError, match=r"stopped: .*port"):
        for _ in range(1200):
            daemon.check()
            time.sleep(0.05)
