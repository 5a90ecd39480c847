"""One self-contained HTML page about one or more flights: no script, no network, no plotting library."""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from resilient_fc.report.page import render_report
    from resilient_fc.report.record import FlightRecord, Mark, Score, Site
    from resilient_fc.report.recorder import Recorder
    from resilient_fc.report.sensors import SensorTally

__all__ = ["FlightRecord", "Mark", "Recorder", "Score", "SensorTally", "Site", "render_report"]
_MODULES = dict.fromkeys(__all__, "record") | {
    "Recorder": "recorder",
    "SensorTally": "sensors",
    "render_report": "page",
}


def __getattr__(name: str) -> object:
    """Each is loaded on first use, so that a replay without a report does not wait for the page's modules."""
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_MODULES[name]}"), name)
