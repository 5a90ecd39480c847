"""The CSV output."""

import csv
import io
from collections.abc import Sequence
from typing import TextIO

from resilient_fc._native import Struct
from resilient_fc.status import Mode
from resilient_fc.text import printable

COLUMNS = ("t", "lat", "lon", "mode", "statistic", "error_bound_m", "escape_time_s", "gps_offset_m", "airborne")


def header(names_file: bool) -> str:
    return ",".join((*COLUMNS, "file") if names_file else COLUMNS) + "\n"


def _as_text(text: str) -> str:
    """Keep a spreadsheet from running the cell as a formula."""
    text = printable(text)
    return "'" + text if text.lstrip().startswith(("=", "+", "-", "@")) else text


class Table:
    """Writes statuses as rows. With a `file`, each row ends in that name."""

    def __init__(self, output: TextIO, file: str | None) -> None:
        self._output = output
        ending = io.StringIO()
        csv.writer(ending, lineterminator="\n").writerow(["0"] if file is None else ["0", _as_text(file)])
        self._ending = ending.getvalue()[1:].replace("%", "%%")

    def add(self, statuses: Sequence[Struct], shown_as: Mode) -> None:
        """They are the core's `rfc_monitor_status`, and either all have a position or none has."""
        position = "%.8f,%.8f" if statuses[0].has_position else "%.0s,%.0s"
        row = f"%.3f,{position},{shown_as.name.lower()},%.4f,%.2f,%.2f,%.2f,%d{self._ending}"
        values = (
            (
                s.time_us / 1e6,
                s.lat_e7 / 1e7,
                s.lon_e7 / 1e7,
                s.statistic,
                s.error_bound_m,
                s.escape_time_s,
                s.gps_offset_m,
                s.airborne,
            )
            for s in statuses
        )
        self._output.write("".join(map(row.__mod__, values)))
