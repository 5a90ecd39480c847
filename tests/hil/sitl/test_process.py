"""Isolation and lockstep, on a stand-in for a SITL that never waits for anyone."""

import contextlib
import json
import os
import subprocess
import sys
import time
from pathlib import Path

import pytest

from hil.sim import World
from hil.sitl import px4
from hil.sitl.process import Launch, SitlProcess
from hil.sitl.station import FlightError

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="launching a SITL needs Linux")

STAND_IN = """
import itertools, json, os, socket
data, tick = socket.socket(type=socket.SOCK_DGRAM), socket.socket(type=socket.SOCK_DGRAM)
data.connect(("127.0.0.1", 14550)), tick.connect(("127.0.0.1", 14551)), data.setblocking(False)
for step in itertools.count():
    try:
        heard = data.recv(99).decode()
    except BlockingIOError:
        heard = None
    facts = dict(step=step, heard=heard, pid=os.getpid(), interfaces=[name for _, name in socket.if_nameindex()])
    data.send(json.dumps(facts).encode() + b"\\n")
    tick.send(b"tick")
"""


def start(folder, *command):
    try:
        return contextlib.closing(SitlProcess(Launch(command, {}), folder))
    except FlightError as error:
        pytest.skip(str(error))


def step(process, *frames):
    while not (data := process.exchange(frames)):
        frames = ()
    return [json.loads(line) for line in data.splitlines()]


def is_running(pid):
    with contextlib.suppress(OSError):
        return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2][0] != "Z"
    return False


def test_it_has_a_network_of_its_own_and_ends_with_the_test(tmp_path):
    with start(tmp_path, sys.executable, "-c", STAND_IN) as process:
        facts = step(process)[0]
        assert "lo" in facts["interfaces"]
        assert os.readlink(f"/proc/{facts['pid']}/ns/net") != os.readlink("/proc/self/ns/net")
    assert not is_running(facts["pid"])


def test_it_waits_however_slow_the_other_side_is(tmp_path):
    with start(tmp_path, sys.executable, "-c", STAND_IN) as process:
        for _ in range(3):
            last = step(process)[-1]["step"]
        for number in range(5):
            time.sleep(0.05)
            (facts,) = step(process, b"fix %d" % number)
            assert (facts["step"], facts["heard"]) == (last + number + 1, f"fix {number}")


def test_a_stopped_sitl_does_not_outlive_a_killed_test(tmp_path):
    with start(tmp_path, sys.executable, "-c", ""):
        pass
    script = (
        "import os, pathlib, sys; from hil.sitl.process import *; from tests.hil.sitl.test_process import step;"
        "process = SitlProcess(Launch([sys.executable, '-c', sys.argv[2]], {}), pathlib.Path(sys.argv[1]));"
        "print(step(process)[0]['pid'], flush=True); os.kill(os.getpid(), 9)"
    )
    root = Path(__file__).parents[3]
    pid = int(subprocess.run([sys.executable, "-c", script, tmp_path, STAND_IN], capture_output=True, cwd=root).stdout)
    deadline = time.monotonic() + 30
    while is_running(pid) and time.monotonic() < deadline:
        time.sleep(0.05)
    assert not is_running(pid)


def test_a_sitl_that_fails_is_quoted(tmp_path):
    with start(tmp_path, sys.executable, "-c", "exit('no such model')") as process:  # noqa: SIM117
        with pytest.raises(FlightError, match="ended with status 1: no such model"):
            step(process)


def test_without_a_namespace_nothing_is_launched(tmp_path, monkeypatch):
    from hil.sitl import sandbox

    denied = tmp_path / "sandbox.py"
    denied.write_text(Path(sandbox.__file__).read_text().replace("_CLONE_NEWUSER | _CLONE_NEWNET", "-1"))
    monkeypatch.setattr(sandbox, "__file__", str(denied))
    with pytest.raises(FlightError, match=r"cannot make a network namespace \(.*\).*--link"):
        SitlProcess(Launch([sys.executable, "-c", "open('ran', 'w')"], {}), tmp_path)
    assert not (tmp_path / "ran").exists()


def test_px4_runs_get_different_instances_and_unstretched_timeouts(tmp_path):
    binary = tmp_path / "bin" / "px4"
    with pytest.raises(FlightError, match="start-up scripts"), px4.prepare_launch(binary, tmp_path, World(), {}):
        pass
    (tmp_path / "etc" / "init.d-posix").mkdir(parents=True)
    with (
        px4.prepare_launch(binary, tmp_path, World(), {}) as first,
        px4.prepare_launch(binary, tmp_path, World(), {"SIH_KDV": 0.5}) as second,
    ):
        assert first.command != second.command
    script = (tmp_path / "px4-rc.params").read_text()
    assert "COM_OF_LOSS_T" in script.splitlines()[0] and "param set SIH_KDV 0.5\n" in script
