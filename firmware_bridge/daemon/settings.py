"""The `[daemon]` table of the configuration file."""

from dataclasses import dataclass
from pathlib import Path

from resilient_fc.errors import InputError
from resilient_fc.settings import number, validate


@dataclass(frozen=True, kw_only=True)
class DaemonSettings:
    link: str | None = None
    system_id: int | None = number(None, 1, 255, "")
    """The vehicle to guard. Without it, the first whose heartbeat arrives."""
    signing_key_file: Path | None = None
    request_streams: bool = True
    imu_rate_hz: float | None = number(None, 10.0, 250.0, "Hz")
    """Without it, the best that the autopilot and the link allow."""
    stale_after_s: float = number(2.0, 0.2, 60.0, "s")
    """Wall time without new data after which the mode is no longer reported as normal."""
    refuse_arming: bool = False
    """Whether a parked vehicle is kept from arming during an alarm."""
    state_dir: Path | None = None
    calibration_file: Path | None = None
    """Without it, one in the state folder."""
    learn: bool = True
    """Whether the calibration is updated after a flight."""
    record: bool = True
    recording_cap_mb: float = number(1000.0, 0.1, 1_000_000.0, "MB")

    def __post_init__(self) -> None:
        validate(self)
        if self.system_id is not None and self.system_id != int(self.system_id):
            raise InputError(f"system_id must be a whole number, not {self.system_id}")
