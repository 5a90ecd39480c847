"""The daemon as a process, on real sockets and pseudo-terminals."""

import json
import os
import select
import shutil
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest

from firmware_bridge.mavlink.dialect import mavlink
from firmware_bridge.mavlink.framing import Framer
from firmware_bridge.mavlink.operator import accept_gps_command
from resilient_fc.cli import main
from resilient_fc.status import Mode
from tests.firmware_bridge.daemon.rig import JUMP_S, ROOT, between, replayed
from tests.firmware_bridge.daemon.test_guard import signed
from tests.firmware_bridge.link.peers import PATIENCE_S, PtyPeer, TcpPeer, UdpPeer, wait_for
from tests.firmware_bridge.mavlink.test_signing import KEY, timestamp_now
from tests.firmware_bridge.mavlink.wire import Wire

PEERS = {"udp": lambda _: UdpPeer(), "pty": lambda folder: PtyPeer(folder / "tty"), "tcp": lambda _: TcpPeer()}
UNIT = ROOT / "firmware_bridge" / "daemon" / "resilient-fc.service"


def replay_command(path, capsys):
    assert main(["replay", "--json", str(path)]) == 0
    return [(pytest.approx(e["t"], abs=0.01), e["kind"]) for e in json.loads(capsys.readouterr().out)["events"]]


@pytest.mark.parametrize("kind", PEERS)
def test_every_link_gives_the_alarm_of_the_replay_and_so_does_its_recording(kind, attacked, start, tmp_path, capsys):
    daemon = start(PEERS[kind](tmp_path))
    daemon.feed([attacked.tlog])
    daemon.stop()
    ((t, event),) = daemon.events
    assert event == "alarm"
    assert JUMP_S <= t < JUMP_S + 1
    assert daemon.events == replayed(attacked.stream)
    assert any("ALARM" in text for text in daemon.texts)
    assert daemon.values("RFC_MODE")[-1] == Mode.EMERGENCY
    assert daemon.events == replay_command(next(daemon.state_dir.glob("recordings/*.tlog")), capsys)
    assert [json.loads(line)["reason"] for line in daemon.recordings(".jsonl").splitlines()] == [
        note["reason"] for note in daemon.notes
    ]


@pytest.mark.parametrize("kind", ["udp", "pty"])
def test_a_real_flight_with_a_jump_gives_the_alarm_of_the_replay(kind, real_logs, start, tmp_path, capsys):
    log = tmp_path / "attacked.tlog"
    tool = [sys.executable, real_logs.parent / "attack_log.py", real_logs / "quad_berkeley_2014.tlog", log]
    subprocess.run([*tool, "--start", "300", "--jump", "100"], check=True)
    daemon = start(PEERS[kind](tmp_path))
    daemon.feed([log.read_bytes()])
    daemon.stop()
    assert daemon.events == replay_command(log, capsys)
    assert 300 <= next(t for t, event in daemon.events if event == "alarm") <= 302.5


def test_a_burst_of_datagrams_is_recorded_whole_although_sigterm_follows_at_once(attacked, start):
    if int(Path("/proc/sys/net/core/rmem_max").read_text()) < 4 << 20:
        pytest.skip("net.core.rmem_max is too small to promise that on a loaded machine")
    daemon = start(peer := UdpPeer())
    for frame in (frames := between(attacked, 0, JUMP_S + 2)):
        peer.write(frame)
    daemon.stop()
    assert [frame.raw for frame in Framer().feed(daemon.recordings(".tlog"))] == frames
    assert daemon.events == replayed(attacked.stream)


def test_a_router_that_closes_in_mid_frame_and_refuses_is_waited_for_quietly(attacked, start):
    daemon = start(router := TcpPeer())
    daemon.feed(between(attacked, 0, 20))
    router.write(between(attacked, 20, 21)[0][:9])
    router.refuse()
    daemon.wait_for_note("refused")
    notes, processor_s = len(daemon.notes), daemon.processor_s()
    time.sleep(2.5)
    assert daemon.processor_s() - processor_s < 0.5, "it spins"
    assert len(daemon.notes) - notes <= 2
    daemon.messages.clear()
    router.listen()
    daemon.until(lambda: daemon.stream_requests and daemon.values("RFC_MODE"))
    assert set(daemon.values("RFC_MODE")) == {Mode.EMERGENCY}
    daemon.feed(between(attacked, 20, 60))
    daemon.stop()
    assert daemon.events == replayed(attacked.stream)


def test_a_serial_device_that_returns_under_another_name_after_a_reboot(attacked, start, tmp_path):
    daemon = start(port := PtyPeer(tmp_path / "autopilot"))
    daemon.feed(between(attacked, 0, 30))
    old_name = port.symlink.readlink()
    spare = PtyPeer(tmp_path / "spare")
    port.close()
    daemon.wait_for_note("No such file")
    port.master, port.slave = spare.master, spare.slave
    spare.symlink.rename(port.symlink)
    assert port.symlink.readlink() != old_name
    daemon.wait_for_note("is open", count=2)
    daemon.messages.clear()
    daemon.feed(between(attacked, 0, 30))
    daemon.stop()
    assert [kind for _, kind in daemon.events] == ["reboot"]
    assert daemon.stream_requests
    assert daemon.values("RFC_MODE")[-1] == Mode.NORMAL


def test_killed_in_mid_attack_it_resumes_until_the_operator_accepts_gps_and_replays_the_same(attacked, start, capsys):
    first = start(UdpPeer())
    first.feed(between(attacked, 0, 45))
    state = first.state_dir / "state.json"
    wait_for(lambda: state.exists() and '"alarm": true' in state.read_text())
    first.kill()
    second = start(UdpPeer())
    second.feed(between(attacked, 46, 55))
    assert Mode.NORMAL not in second.values("RFC_MODE")
    second.process.send_signal(signal.SIGUSR1)
    second.wait_for_note("accepts GPS")
    second.feed(between(attacked, 55, 57))
    second.stop()
    assert [kind for _, kind in second.events] == ["alarm", "recovered"]
    (resumed,) = (note for note in second.notes if "checkpoint" in note)
    assert resumed["reason"].endswith("s, in an alarm")
    assert second.events == replay_command(max(second.state_dir.glob("recordings/*.tlog")), capsys)


def test_signed_messages_cannot_be_replayed_after_a_restart_and_the_key_is_not_logged(attacked, start, tmp_path):
    (tmp_path / "key").write_text(KEY.hex())
    autopilot, station = Wire().sign_with(KEY, timestamp_now()), Wire(255, 190).sign_with(KEY, timestamp_now())
    accept = station.pack(accept_gps_command(1))
    for span in ((0, 15), (15, 20)):
        daemon = start(UdpPeer(), "--signing-key", tmp_path / "key")
        daemon.station = station
        daemon.feed([*signed(between(attacked, *span), autopilot), accept])
        daemon.stop()
        assert len(daemon.of("COMMAND_ACK")) == (span[0] == 0)
        assert all(message.get_msgbuf()[2] & 1 for message in daemon.messages)
    written = b"".join(path.read_bytes() for path in daemon.state_dir.rglob("*.*")) + daemon.process.stderr.read()
    assert KEY not in written
    assert KEY.hex().encode() not in written


def test_it_guards_without_a_usable_disk(attacked, start, tmp_path):
    (tmp_path / "state").mkdir()
    (tmp_path / "state" / "recordings").write_text("in the way")
    (tmp_path / "state" / "state.json").mkdir()
    daemon = start(UdpPeer())
    daemon.feed([attacked.stream])
    daemon.wait_for_note("not recording")
    daemon.wait_for_note("cannot save")
    daemon.stop()
    assert daemon.events == replayed(attacked.stream)


def test_it_opens_only_the_named_socket_and_loads_nothing_heavy(attacked, start):
    daemon = start(UdpPeer(), "--no-record")
    daemon.feed([attacked.stream])
    proc = Path(f"/proc/{daemon.process.pid}")
    assert sum(path.is_socket() for path in (proc / "fd").iterdir() if int(path.name) > 2) == 1
    assert "numpy" not in (proc / "maps").read_text()
    assert not daemon.recordings(".tlog")


def test_systemd_hears_readiness_the_watchdog_and_the_end(start):
    name = f"resilient-fc-test-{os.getpid()}"
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind("\0" + name)
        systemd.settimeout(PATIENCE_S)
        daemon = start(UdpPeer(), environment={"NOTIFY_SOCKET": "@" + name, "WATCHDOG_USEC": "2000000"})
        assert systemd.recv(999) == b"READY=1"
        assert systemd.recv(999) == systemd.recv(999) == b"WATCHDOG=1\nSTATUS=waiting for an autopilot"
        daemon.process.terminate()
        wait_for(lambda: systemd.recv(999) == b"STOPPING=1")


def test_systemds_status_line_says_whether_the_vehicle_is_armed(start):
    name = f"resilient-fc-test-armed-{os.getpid()}"
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind("\0" + name)
        systemd.settimeout(PATIENCE_S)
        start(peer := UdpPeer(), environment={"NOTIFY_SOCKET": "@" + name, "WATCHDOG_USEC": "400000"})
        for base_mode, ending in ((128, b" | armed"), (0, b" | disarmed")):
            peer.write(Wire().pack(mavlink.MAVLink_heartbeat_message(2, 3, base_mode, 0, 3, 3)))
            wait_for(lambda ending=ending: systemd.recv(999).endswith(ending))


def test_a_terminal_shows_a_live_line_and_pausing_it_stops_nothing(attacked, start, tmp_path):
    master, slave = os.openpty()
    daemon = start(UdpPeer(), stderr=slave, environment={"TERM": "xterm"})
    daemon.feed(between(attacked, 0, 30))
    screen = bytearray()

    def read_screen():
        if select.select([master], [], [], 0.1)[0]:
            screen.extend(os.read(master, 4096))

    wait_for(lambda: b" | escape " in screen, read_screen)
    assert b"\n" not in screen
    os.write(master, b"\x13")  # Ctrl-S
    daemon.feed(between(attacked, 30, 60))
    assert daemon.values("RFC_MODE")[-1] == Mode.EMERGENCY
    daemon.stop()
    os.close(master)
    os.close(slave)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ([], "name the link"),
        (["udp:127.0.0.1:1"], "udpin"),
        (["/absent/tty", "--signing-key", "/absent/key"], "signing key"),
        (["/absent/tty", "--system", "300"], "1 to 255"),
        (["/absent/tty", "--state-dir", __file__], "not a folder"),
    ],
)
def test_bad_usage_is_one_line_and_status_2(flags, cause, capsys):
    assert main(["run", *flags]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line


@pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="needs systemd-analyze")
def test_systemd_accepts_the_unit_and_rates_it_hardened(tmp_path):
    unit = tmp_path / UNIT.name
    unit.write_text(UNIT.read_text().replace("/opt/resilient-fc/bin/resilient-fc", sys.executable))
    verified = subprocess.run(["systemd-analyze", "verify", unit], capture_output=True, text=True)
    assert verified.returncode == 0
    assert UNIT.name not in verified.stderr
    subprocess.run(["systemd-analyze", "security", "--offline=true", "--threshold=20", unit], check=True)
