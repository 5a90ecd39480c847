"""Drives the daemon: as a process through a real link, or its guard directly."""

import json
import os
import subprocess
import sys
import threading
from pathlib import Path

from firmware_bridge.config import Config
from firmware_bridge.daemon.guard import Guard
from firmware_bridge.mavlink.dialect import mavlink
from firmware_bridge.mavlink.framing import STAMP_BYTES, describe
from resilient_fc.monitor import Monitor
from tests.firmware_bridge.link.peers import PATIENCE_S, UdpPeer, wait_for
from tests.firmware_bridge.mavlink.wire import Wire, parse, samples_of

JUMP_S = 40.0
ROOT = Path(__file__).resolve().parents[3]


def between(flight, start_s, end_s):
    return [frame for t, frame in flight.packets if start_s <= t < end_s]


def replayed(data):
    monitor = Monitor()
    return [(round(event.t, 3), event.kind) for sample in samples_of([data]) for event in monitor.update(sample)]


class Heard:
    """What a ground station on the link has received."""

    def __init__(self):
        self.messages = []

    def of(self, name):
        return [message for message in self.messages if message.get_type() == name]

    def values(self, name):
        return [message.value for message in self.of("NAMED_VALUE_FLOAT") if message.name == name]

    @property
    def texts(self):
        return [message.text for message in self.of("STATUSTEXT")]

    @property
    def stream_requests(self):
        return [message for message in self.of("COMMAND_LONG") if message.command == 511]


def records_of(tlog):
    """The frames, by their lengths alone: one of another dialect is not found again without its sender's heartbeat."""
    frames, at = [], 0
    while at < len(tlog):
        at += STAMP_BYTES
        frames.append(tlog[at : at + describe(tlog[at : at + 10]).size])
        at += len(frames[-1])
    return frames


class Bench(Heard):
    """A guard on a wall clock that the test sets."""

    def __init__(self, config=None, **options):
        super().__init__()
        self.guard = Guard(config or Config(), **options)
        self.wall = 1000.0
        self.recorded = []

    def feed(self, *frames):
        self.recorded += records_of(self.guard.receive(b"".join(frames), self.wall))
        self.messages += parse(b"".join(self.guard.take_output()))

    def wait(self, seconds):
        for _ in range(round(seconds * 10)):
            self.wall += 0.1
            self.guard.tick(self.wall)
            self.feed()

    def play(self, flight, start_s, end_s):
        """In real time."""
        for step in range(round(start_s * 10), round(end_s * 10)):
            self.feed(*between(flight, step / 10, (step + 1) / 10))
            self.wait(0.1)

    @property
    def events(self):
        return [(round(note.t, 3), note.kind) for note in self.guard.notes if not note.is_diagnostic]

    @property
    def reasons(self):
        return "\n".join(note.reason for note in self.guard.notes)


class Daemon(Heard):
    def __init__(self, peer, state_dir, *flags, environment=(), stderr=subprocess.PIPE):
        super().__init__()
        self.peer, self.state_dir = peer, state_dir
        self.notes = []
        self.station = Wire(255, 190)
        self._parser = mavlink.MAVLink(None)
        self._parser.robust_parsing = True
        command = [sys.executable, "-m", "resilient_fc", "run", peer.link, "--json", "--state-dir", state_dir, *flags]
        self.process = subprocess.Popen(
            command, stdout=subprocess.PIPE, stderr=stderr, cwd=ROOT, env=os.environ | dict(environment)
        )
        self._reader = threading.Thread(target=lambda: self.notes.extend(map(json.loads, self.process.stdout)))
        self._reader.start()
        self.wait_for_note("is open")

    def listen(self):
        assert self.process.poll() is None, self.process.stderr.read()
        self.messages += self._parser.parse_buffer(self.peer.read(0.02)) or []

    def until(self, condition):
        return wait_for(condition, self.listen)

    def wait_for_note(self, text, count=1):
        def said():
            assert self.process.poll() is None, self.process.stderr.read()
            return sum(text in note["reason"] for note in self.notes) >= count

        wait_for(said)

    def feed(self, frames, size=1000):
        """Send at full speed, in pieces that cut through frames, and wait until the daemon has dealt with it all."""
        data = b"".join(frames)
        for count, at in enumerate(range(0, len(data), size), 1):
            self.peer.write(data[at : at + size])
            if count % 100 == 0 and isinstance(self.peer, UdpPeer):  # what the smallest usual buffer holds
                wait_for(self.peer.all_delivered)
        answered = len(self.of("PING"))
        self.peer.write(self.station.pack(mavlink.MAVLink_ping_message(0, answered, 0, 0)))
        self.until(lambda: len(self.of("PING")) > answered)

    def processor_s(self):
        fields = Path(f"/proc/{self.process.pid}/stat").read_text().rpartition(")")[2].split()
        return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")

    def stop(self):
        self.process.terminate()
        assert self.process.wait(PATIENCE_S) == 0
        self._reader.join()

    def kill(self):
        self.process.kill()
        self.process.wait()
        self._reader.join()
        for pipe in filter(None, (self.process.stdout, self.process.stderr)):
            pipe.close()

    @property
    def events(self):
        return [(note["t"], note["kind"]) for note in self.notes if note["kind"] not in ("link", "service")]

    def recordings(self, suffix):
        return b"".join(path.read_bytes() for path in sorted(self.state_dir.glob(f"recordings/*{suffix}")))
