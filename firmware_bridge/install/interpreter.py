"""The Python that the service is to run, and whether the service can reach it."""

import os
import re
import stat
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import firmware_bridge
import resilient_fc
from resilient_fc.errors import InputError

REMEDY = "install it for all users: sudo python3 -m venv /opt/resilient-fc && sudo /opt/resilient-fc/bin/pip install ."

_HIDDEN = tuple(map(Path, ("/home", "/root", "/run/user", "/tmp", "/var/tmp")))  # by ProtectHome and PrivateTmp


def is_hidden(path: Path) -> bool:
    """Whether the unit's sandbox keeps `path` from the service."""
    return any(path.is_relative_to(folder) for folder in _HIDDEN)


class Interpreter(NamedTuple):
    program: Path
    """Not resolved: a virtual environment is found by the path of the link."""
    folders: tuple[Path, ...] = ()
    """All that it loads code from."""
    samples: tuple[Path, ...] = ()
    """Some files that it loads."""

    @property
    def hidden_folders(self) -> list[Path]:
        """What the unit must mount into its sandbox. That also gets past a home folder that is closed to others."""
        hidden = sorted({folder for folder in self.folders if is_hidden(folder)})
        return [folder for folder in hidden if not any(other in folder.parents for other in hidden)]

    def require_nameable(self) -> None:
        for path in (self.program, *self.hidden_folders):
            if not path.is_absolute() or not str(path).isprintable() or re.search(r"""["'\\$:]""", str(path)):
                raise InputError(f"a systemd unit cannot name {path}; {REMEDY}")

    def closed_path(self, group: int | None) -> Path | None:
        """The first file or folder whose mode keeps the service's user out, if any."""
        mounts = self.hidden_folders
        for path in (self.program, self.program.resolve(), *self.samples):
            top = next((mount for mount in mounts if path.is_relative_to(mount)), Path("/"))
            for part in (*reversed(path.parents), path):
                if part.is_relative_to(top):
                    status = part.stat()
                    granted = status.st_mode >> 3 if status.st_gid == group else status.st_mode
                    if not granted & (stat.S_IXOTH if part.is_dir() else stat.S_IROTH):
                        return part
        return None

    def require_daemon(self) -> None:
        """The service has neither this process's environment nor its user's own packages."""
        command = [str(self.program), "-I", "-c", "import firmware_bridge.daemon.command"]
        done = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, cwd="/")
        if done.returncode:
            cause = (done.stderr.decode(errors="replace").splitlines() or ["it crashed"])[-1]
            raise InputError(f"{self.program} cannot run the daemon by itself ({cause}); {REMEDY}")


def this_interpreter() -> Interpreter:
    program = Path(os.path.abspath(sys.executable))
    modules = [Path(os.path.abspath(str(module.__file__))) for module in (resilient_fc, firmware_bridge, os)]
    folders = [Path(sys.prefix), Path(sys.base_prefix), program.parent, *(module.parent for module in modules)]
    folders += [folder.resolve() for folder in (*folders, program.resolve().parent)]
    return Interpreter(program, tuple(folders), tuple(modules))
