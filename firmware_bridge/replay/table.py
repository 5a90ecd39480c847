"""The CSV output."""

import csv
from typing import TextIO

from resilient_fc.status import Status
from resilient_fc.text import printable

COLUMNS = ("t", "lat", "lon", "mode", "statistic", "error_bound_m", "escape_time_s", "gps_offset_m", "airborne")


def header(names_file: bool) -> str:
    return ",".join((*COLUMNS, "file") if names_file else COLUMNS) + "\n"


def _as_text(text: str) -> str:
    """Keep a spreadsheet from running the cell as a formula."""
    text = printable(text)
    return "'" + text if text.lstrip().startswith(("=", "+", "-", "@")) else text


class Rows:
    """Writes statuses as rows. With a `file`, each row ends in that name."""

    def __init__(self, output: TextIO, file: str | None) -> None:
        self._writer = csv.writer(output, lineterminator="\n")
        self._ending = () if file is None else (_as_text(file),)

    def add(self, status: Status) -> None:
        self._writer.writerow(
            (
                f"{status.t:.3f}",
                "" if status.lat_deg is None else f"{status.lat_deg:.8f}",
                "" if status.lon_deg is None else f"{status.lon_deg:.8f}",
                status.mode.name.lower(),
                f"{status.statistic:.4f}",
                f"{status.error_bound_m:.2f}",
                f"{status.escape_time_s:.2f}",
                f"{status.gps_offset_m:.2f}",
                int(status.airborne),
                *self._ending,
            )
        )
