"""Where an installation lies. The paths are those of the first release's manual."""

from pathlib import Path

NAME = "resilient-fc"
"""Of the service, its user and its group."""

CONFIG = Path("/etc/resilient-fc/config.toml")
UNIT = Path("/etc/systemd/system/resilient-fc.service")
ENABLED = Path("/etc/systemd/system/multi-user.target.wants/resilient-fc.service")
SYSUSERS = Path("/etc/sysusers.d/resilient-fc.conf")
LAUNCHER = Path("/usr/local/bin/resilient-fc")
STATE = Path("/var/lib/resilient-fc")


def under(root: Path, path: Path) -> Path:
    """Where `path` of the system in `root` lies on this one."""
    return root / path.relative_to("/")
