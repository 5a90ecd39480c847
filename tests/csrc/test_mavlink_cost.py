"""The framer's work on the worst inputs that are known, in instructions counted by callgrind."""

import pytest

from hil.bench.framing import HOSTILE, build, hostile, instructions

from .toolchains import needs

SIZE = 4_000
MOST_INSTRUCTIONS_A_BYTE = 1_500  # about twice the worst on x86-64 with GCC 12, to leave room for other compilers


@pytest.fixture(scope="module")
def program(tmp_path_factory):
    needs("cc", "valgrind")
    return build(tmp_path_factory.mktemp("framing"), with_theirs=False)


@pytest.mark.parametrize("fed", ["reader", "bytewise"])
def test_ten_times_the_hostile_input_costs_ten_times(program, fed):
    counts = instructions(program, [(fed, hostile(name, size)) for name in HOSTILE for size in (SIZE, 10 * SIZE)])
    for name, short, long in zip(HOSTILE, counts[::2], counts[1::2], strict=True):
        assert long / short == pytest.approx(10, rel=0.1), name  # the last frame's worth of bytes is still waiting
        assert long / (10 * SIZE) < MOST_INSTRUCTIONS_A_BYTE, name
