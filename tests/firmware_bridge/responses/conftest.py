import pytest

from tests.firmware_bridge.responses.bench import Bench, MockAutopilot


@pytest.fixture
def make_bench(tmp_path):
    benches = []

    def make(autopilot, **settings):
        autopilot = MockAutopilot(autopilot) if isinstance(autopilot, str) else autopilot
        benches.append(Bench(tmp_path / "state" / "journal.json", autopilot, **{"action": "land"} | settings))
        return benches[-1]

    yield make
    for bench in benches:
        bench.responder.close()


@pytest.fixture(params=["arducopter", "px4"])
def firmware(request):
    return request.param
