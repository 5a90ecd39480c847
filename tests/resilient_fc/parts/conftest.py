import pytest

from . import build


@pytest.fixture(scope="package", autouse=True)
def built():
    """Otherwise Hypothesis would take a build that fails for a bad example, and try it thousands of times."""
    build.load("double")
