"""The real daemon as a child process that keeps its files in a folder of its own and never outlives its parent."""

import ctypes
import signal
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Self

from resilient_fc.errors import InputError

_PR_SET_PDEATHSIG = 1
_STOP_WITHIN_S = 10.0

# In lockstep, the link falls silent whenever the machine is busy. That must not count as stale data.
LOCKSTEP_CONFIG = "[daemon]\nstale_after_s = 60\n"


def ending_with_parent() -> Callable[[], object] | None:
    """A `preexec_fn` that has Linux end the child when the starting thread ends, even by SIGKILL."""
    if sys.platform != "linux":
        return None
    prctl = ctypes.CDLL(None).prctl
    return lambda: prctl(_PR_SET_PDEATHSIG, int(signal.SIGTERM))


class DaemonProcess:
    """`with DaemonProcess(link, "--response", "land")` runs `resilient-fc run`. Leaving removes `folder`."""

    def __init__(self, link: str, *options: str, config_toml: str = LOCKSTEP_CONFIG, parent: str | None = None) -> None:
        self._temporary = tempfile.TemporaryDirectory(prefix="resilient-fc-", dir=parent)
        self.folder = Path(self._temporary.name)
        self.log, config = self.folder / "daemon.log", self.folder / "config.toml"
        config.write_text(config_toml, encoding="utf-8")
        # -P keeps a source folder that happens to be the working directory from hiding the installed package.
        command = [sys.executable, "-P", "-m", "resilient_fc", "run", link, *options]
        self._command = [*command, "--config", str(config), "--state-dir", str(self.folder)]
        self.start()

    def start(self) -> None:
        """Call it again after `kill`. The new daemon finds the old one's files, and adds to `log`."""
        with self.log.open("ab") as log:
            self._process = subprocess.Popen(
                self._command,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                preexec_fn=ending_with_parent(),
            )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()
        self._temporary.cleanup()

    def check(self) -> None:
        """Raise InputError with the daemon's last words if it has ended."""
        if self._process.poll() is not None:
            lines = self.log.read_text(errors="replace").splitlines() or [f"status {self._process.returncode}"]
            raise InputError(f"the daemon stopped: {lines[-1]}")

    def kill(self) -> None:
        self._process.kill()
        self._process.wait()

    def stop(self) -> None:
        """Afterwards its recordings in `folder` are complete."""
        self._process.terminate()
        try:
            self._process.wait(_STOP_WITHIN_S)
        except subprocess.TimeoutExpired:
            self.kill()
