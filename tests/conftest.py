import fcntl
import os
import pickle
from pathlib import Path
from typing import NamedTuple

import pytest
from hypothesis import HealthCheck, settings

from firmware_bridge.logs import open_log
from hil import batch
from hil.evaluate import manifest
from hil.evaluate.study import Job, Study, study_samples
from hil.evaluate.targets import TARGETED_ATTACKS
from resilient_fc import Monitor

SHARED = Path(__file__).resolve().parents[2] / "shared"

settings.register_profile(
    "quick", derandomize=True, database=None, deadline=None, max_examples=40, suppress_health_check=list(HealthCheck)
)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def real_logs():
    """The folder of real flights. They belong to their authors and are not part of the project."""
    if not (SHARED / "logs" / "manifest.csv").exists():
        pytest.skip("the real flight logs are not beside the checkout, in ../shared/logs")
    return SHARED / "logs"


@pytest.fixture(scope="session")
def real_log_folders():
    """Both folders of real flights, each with its own ``manifest.csv``."""
    folders = [SHARED / "logs", SHARED / "more-logs"]
    for folder in folders:
        if not (folder / "manifest.csv").exists():
            pytest.skip(f"the real flight logs are not beside the checkout, in ../shared/{folder.name}")
    return folders


class RealFlight(NamedTuple):
    study: Study
    """Under the flight rules, with an onset every 5 s and only the attacks that have a target."""
    statuses: batch.Statuses
    """After each report of GPS in the whole log."""


def _examine(log, label):
    samples = list(open_log(log))
    job = Job(str(log), label, every_s=5, rules=("flight",), attacks=TARGETED_ATTACKS)
    return study_samples(samples, job), batch.watch(Monitor(), batch.pack(samples))


@pytest.fixture(scope="session")
def real_flights(real_log_folders, tmp_path_factory):
    """By file name. Each log is read once in a run: parallel workers start at opposite ends and share their results."""
    worker = os.environ.get("PYTEST_XDIST_WORKER")
    results = tmp_path_factory.getbasetemp().parent if worker else tmp_path_factory.mktemp("real_flights")
    logs = sorted(log for folder in real_log_folders for log in folder.iterdir() if log.name != manifest.NAME)
    labelled = list(zip(logs, manifest.find_labels(map(str, logs)), strict=True))
    flights = {}
    for log, label in reversed(labelled) if worker and int(worker.removeprefix("gw")) % 2 else labelled:
        with open(results / f"{log.name}.pickle", "a+b") as file:
            fcntl.flock(file, fcntl.LOCK_EX)
            if not file.seek(0, os.SEEK_END):
                file.write(pickle.dumps(_examine(log, label)))
            file.seek(0)
            flights[log.name] = RealFlight(*pickle.load(file))
    return {log.name: flights[log.name] for log in logs}
