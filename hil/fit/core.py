"""A build of the monitor whose fitted constants are variables."""

import functools
import importlib.util
import runpy
import tempfile
from collections.abc import Mapping
from typing import Any

from cffi import VerificationError

from hil.fit.constants import FITTED
from hil.port.build import CSRC
from resilient_fc._native import Precision
from resilient_fc.errors import InputError
from resilient_fc.monitor import Monitor

_NAME = "rfc_tunable"


@functools.cache
def _build() -> tuple[Any, Any]:
    if not CSRC.is_dir():
        raise InputError("fitting compiles the C sources, so it needs a checkout of the project")
    ffi = runpy.run_path(str(CSRC / "build_cffi.py"))["extension"]("double", _NAME, CSRC, [*FITTED, "ALARM_RATIO"])
    with tempfile.TemporaryDirectory() as folder:
        try:
            spec = importlib.util.spec_from_file_location(_NAME, ffi.compile(folder))
        except VerificationError as error:
            raise InputError(f"fitting needs a working C compiler: {error}") from None
        assert spec
        module = importlib.util.module_from_spec(spec)
    return module.ffi, module.lib


def tune(values: Mapping[str, float], alarm_ratio: float = 1.0) -> None:
    """Sets the constants of every `TunedMonitor` of this process, and of those that it forks from now on."""
    for name, value in {**values, "ALARM_RATIO": alarm_ratio}.items():
        setattr(_build()[1], name, value)


class TunedMonitor(Monitor):
    @staticmethod
    def _load(precision: Precision) -> tuple[Any, Any]:
        return _build()
