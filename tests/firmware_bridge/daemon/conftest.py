import pytest

from hil.attacks import Attack
from hil.sim import fly_bytes
from tests.firmware_bridge.daemon.rig import JUMP_S, Daemon


@pytest.fixture(scope="session")
def attacked():
    """A simulated hover whose GPS jumps by 100 m."""
    return fly_bytes(JUMP_S + 20, attack=Attack(kind="jump", start_s=JUMP_S, distance_m=100))


@pytest.fixture
def start(tmp_path):
    """Starts real daemons that share one state folder, and ends those that are left."""
    daemons = []

    def start(peer, *flags, **options):
        daemons.append(Daemon(peer, tmp_path / "state", *flags, **options))
        return daemons[-1]

    yield start
    for daemon in daemons:
        daemon.kill()
        daemon.peer.close()
