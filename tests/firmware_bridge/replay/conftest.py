import csv
import json
from typing import NamedTuple

import pytest

from resilient_fc.cli import main


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def logs(self):
        return [json.loads(line) for line in self.out.splitlines()]


@pytest.fixture
def replay(capsys):
    def replay(*arguments):
        return Outcome(main(["replay", *map(str, arguments)]), *capsys.readouterr())

    return replay


@pytest.fixture
def replay_rows(replay, tmp_path):
    """Replays one log, and gives its JSON line and its CSV rows."""

    def replay_rows(*arguments):
        outcome = replay("--json", "--csv", tmp_path / "rows.csv", *arguments)
        assert (outcome.status, outcome.err) == (0, "")
        with open(tmp_path / "rows.csv", newline="", encoding="utf-8") as file:
            rows = [
                {key: text if key in ("mode", "file") else float(text or "nan") for key, text in row.items()}
                for row in csv.DictReader(file)
            ]
        return outcome.logs[0], rows

    return replay_rows
