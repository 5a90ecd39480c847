"""GPS-spoofing defence: the flight monitor and the estimator of Yoon et al. 2019.

The names in `__all__` are the public API. Everything else may change between releases.
"""

from resilient_fc.config import MonitorConfig
from resilient_fc.errors import CoreError, InputError
from resilient_fc.estimator import Estimator, Model, Trajectory, paper_model
from resilient_fc.monitor import Monitor
from resilient_fc.samples import (
    AcceptGps,
    AirspeedSample,
    AttitudeSample,
    BaroSample,
    GpsSample,
    ImuSample,
    Reboot,
    Sample,
    VehicleSample,
)
from resilient_fc.status import Checkpoint, Event, Mode, Status

__version__ = "0.1.0"

__all__ = [
    "AcceptGps",
    "AirspeedSample",
    "AttitudeSample",
    "BaroSample",
    "Checkpoint",
    "CoreError",
    "Estimator",
    "Event",
    "GpsSample",
    "ImuSample",
    "InputError",
    "Mode",
    "Model",
    "Monitor",
    "MonitorConfig",
    "Reboot",
    "Sample",
    "Status",
    "Trajectory",
    "VehicleSample",
    "paper_model",
]
