"""Feeds a monitor many samples in one call into C."""

import functools
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from resilient_fc.monitor import _CAUSES, _MODES, Monitor
from resilient_fc.rows import ROW_KINDS, WIDTH, row_of
from resilient_fc.samples import GpsSample, Sample
from resilient_fc.status import Mode

Rows = NDArray[np.float64]
"""One `rfc_row` for each sample."""
Statuses = NDArray[Any]
"""With the fields of `rfc_monitor_status`."""

GPS = ROW_KINDS.index(GpsSample)
"""In the first column of a row."""
NORMAL = _MODES.index(Mode.NORMAL)
ALARM, GPS_LOST = _CAUSES.index("alarm"), _CAUSES.index("gps_lost")
"""In the `mode` and the `cause` of a status."""


def pack(samples: Iterable[Sample]) -> Rows:
    """The operator's word has no row, and is left out."""
    return np.frombuffer(bytearray().join(map(row_of, samples))).reshape(-1, WIDTH)


def feed(monitor: Monitor, rows: Rows) -> None:
    """Events are not reported until the monitor's next `update`."""
    ffi = monitor._ffi
    monitor._lib.rfc_binding_feed(
        monitor._state, monitor._config, ffi.from_buffer("rfc_row[]", rows), len(rows), ffi.NULL
    )


def watch(monitor: Monitor, rows: Rows, earlier: Statuses | None = None) -> Statuses:
    """Feeds the rows, and returns the status after each report of GPS, following any `earlier` ones."""
    ffi, kept = monitor._ffi, 0 if earlier is None else len(earlier)
    statuses = np.empty(kept + np.count_nonzero(rows[:, 0] == GPS), _status_type(ffi))
    if earlier is not None:
        statuses[:kept].view(np.uint8)[:] = earlier.view(np.uint8)  # far quicker than field by field
    written = ffi.from_buffer("rfc_monitor_status[]", statuses[kept:].view(np.uint8))
    monitor._lib.rfc_binding_feed(
        monitor._state, monitor._config, ffi.from_buffer("rfc_row[]", rows), len(rows), written
    )
    return statuses


@functools.cache
def _status_type(ffi: Any) -> np.dtype[Any]:
    def numpy_type(ctype: Any) -> Any:
        if ctype.kind == "array":
            return numpy_type(ctype.item), ctype.length
        letter = "f" if ctype.cname in ("float", "double") else "i"
        return "?" if ctype.cname == "_Bool" else f"{letter}{ffi.sizeof(ctype)}"

    fields = dict(ffi.typeof("rfc_monitor_status").fields)
    return np.dtype(
        {
            "names": list(fields),
            "formats": [numpy_type(field.type) for field in fields.values()],
            "offsets": [field.offset for field in fields.values()],
            "itemsize": ffi.sizeof("rfc_monitor_status"),
        }
    )
