"""Recorded flights as the monitor's samples: telemetry logs, DataFlash and ULog."""

from firmware_bridge.logs.log import Log, NotALog, open_log

__all__ = ["Log", "NotALog", "open_log"]
