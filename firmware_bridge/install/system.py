"""The running system: its tools, and the service as systemd sees it."""

import contextlib
import os
import shlex
import shutil
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path

from firmware_bridge.daemon.systemd import ARMED, DISARMED, WAITING
from firmware_bridge.install.layout import LAUNCHER, NAME
from resilient_fc.errors import InputError

_FIRST_HEARTBEAT_S = 3.0
_RESUME = f"read _; systemctl daemon-reload; exec systemctl start {NAME}"


def has_systemd() -> bool:
    return os.path.isdir("/run/systemd/system")


def is_root() -> bool:
    return os.geteuid() == 0


def with_sudo() -> str:
    """This command as it must be typed to run as root, whose PATH lacks the user's own folders."""
    program = [NAME] if os.path.exists(LAUNCHER) else [sys.executable, "-m", "resilient_fc"]
    if not os.path.exists(LAUNCHER) and Path(sys.argv[0]).name == NAME:
        program = [os.path.abspath(sys.argv[0])]
    return shlex.join(["sudo", *program, *sys.argv[1:]])


def find(tool: str) -> str | None:
    return shutil.which(tool) or shutil.which(tool, path="/usr/sbin:/sbin")


def call(tool: str, *arguments: str | Path) -> str:
    """Run a tool of the system and return its output. Raises InputError with its complaint."""
    program = find(tool)
    if program is None:
        raise InputError(f"{tool} is not installed")
    done = subprocess.run([program, *arguments], stdin=subprocess.DEVNULL, capture_output=True)
    if done.returncode:
        complaint = " ".join(done.stderr.decode(errors="replace").split()) or f"status {done.returncode}"
        raise InputError(f"{shlex.join([tool, *map(str, arguments)])} failed: {complaint}")
    return done.stdout.decode(errors="replace")


def service_status() -> str | None:
    """The daemon's status line, which is empty while it starts. None if the service is not running."""
    if not has_systemd():
        return None
    shown = call("systemctl", "show", "--property=ActiveState,StatusText", NAME)
    values = dict(line.partition("=")[::2] for line in shown.splitlines())
    if values.get("ActiveState") in (None, "inactive", "failed"):
        return None
    return values.get("StatusText", "") if values["ActiveState"] == "active" else ""


def require_disarmed() -> None:
    """Nothing may take the service from a vehicle that could be flying."""
    status = service_status()
    if status == "" or (status and status.startswith(WAITING)):  # it may have restarted in flight a moment ago
        time.sleep(_FIRST_HEARTBEAT_S)
        status = service_status()
    if not status or status.startswith(WAITING) or status.endswith(DISARMED):
        return
    if status.endswith(ARMED):
        raise InputError(
            "the vehicle was armed when last heard, so the service is left running: disarm it, "
            f"or if it is switched off, run sudo systemctl stop {NAME}"
        )
    raise InputError(
        f"the service does not say whether the vehicle is armed: on the ground, run sudo systemctl restart {NAME}"
    )


def stop_service() -> None:
    require_disarmed()
    call("systemctl", "stop", NAME)


def start_service() -> None:
    """Returns once the daemon has said that it is ready."""
    call("systemctl", "daemon-reload")
    try:
        call("systemctl", "start", NAME)
    except InputError as error:
        raise InputError(f"the service did not start; journalctl -u {NAME} says why ({error})") from error


@contextlib.contextmanager
def service_paused() -> Iterator[None]:
    """The service starts again however this process ends, even by SIGKILL or with its terminal: a shell in a
    session of its own waits for the end of a pipe that only this process holds.
    """
    require_disarmed()
    quiet = subprocess.DEVNULL
    with subprocess.Popen(
        ["/bin/sh", "-c", _RESUME], stdin=subprocess.PIPE, stdout=quiet, stderr=quiet, start_new_session=True
    ) as resumer:
        call("systemctl", "stop", NAME)
        yield
    if resumer.returncode:
        raise InputError(f"the service did not start again; journalctl -u {NAME} says why")
