"""Loads the C core in either precision and turns its result codes into exceptions."""

import importlib
from typing import Any, Literal

from resilient_fc.errors import CoreError

Precision = Literal["float", "double"]
Struct = Any
"""A pointer to a C structure, whose fields only cffi knows."""

_CAUSES = {
    1: "a value is NaN or infinite",
    2: "a covariance is singular or not positive definite",
    3: "a value is out of range",
    4: "the sample is not newer than the last of its kind",
}


def load(precision: Precision) -> tuple[Any, Any]:
    """Return cffi's `ffi` and `lib` for one build of the core."""
    if precision not in ("float", "double"):
        raise ValueError(f"precision must be 'float' or 'double', not {precision!r}")
    module = importlib.import_module(f"resilient_fc._c_{precision}")
    return module.ffi, module.lib


def error(result: int) -> CoreError:
    """Return the exception for a result code other than RFC_OK."""
    return CoreError(_CAUSES[result])
