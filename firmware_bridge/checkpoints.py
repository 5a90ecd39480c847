"""Checkpoints as the state file and the event log hold them."""

import math
from typing import Any

from resilient_fc.errors import CoreError
from resilient_fc.monitor import Monitor
from resilient_fc.status import Checkpoint


def checkpoint_as_json(checkpoint: Checkpoint) -> dict[str, Any]:
    return checkpoint._asdict() | {"state": checkpoint.state}


def checkpoint_from_json(saved: dict[str, Any]) -> Checkpoint:
    """Raises ValueError, KeyError, TypeError or OverflowError for what is not one."""
    fields = {name: finite(saved[name]) for name in Checkpoint._fields}
    if abs(fields["lat_deg"]) > 90 or abs(fields["lon_deg"]) > 180 or min(fields["t"], fields["error_bound_m"]) < 0:
        raise ValueError("a value is out of range")
    state = saved.get("state")
    checkpoint = Checkpoint._make(fields.values())._replace(alarm=bool(saved["alarm"]))
    return checkpoint.with_state(state if state is None or isinstance(state, str) else "")


def finite(value: float) -> float:
    if not (math.isfinite(value) and abs(value) < 2**48):
        raise ValueError("a value is out of range")
    return float(value)


def resume(monitor: Monitor, checkpoint: Checkpoint) -> str:
    """Says in words what came of it. With its state unusable, a checkpoint still holds the place and the alarm."""
    text = f"resuming from {checkpoint.t:.1f} s{', in an alarm' if checkpoint.alarm else ''}"
    try:
        monitor.resume(checkpoint)
    except CoreError as lost:
        try:
            monitor.resume(checkpoint.with_state(None))
        except CoreError as error:
            return f"cannot resume from {checkpoint.t:.1f} s: {error}; starting afresh"
        return f"{text}, with the position and velocity only: {lost}"
    return text
