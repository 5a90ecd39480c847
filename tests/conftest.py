from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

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
