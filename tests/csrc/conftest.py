import functools

import pytest

from hil.port.build import build

from .toolchains import needs


@pytest.fixture(scope="session")
def images(tmp_path_factory):
    """Gives the folder with a board's images, built once."""

    @functools.cache
    def for_board(board):
        needs("cmake", "arm-none-eabi-gcc")
        return build(tmp_path_factory.mktemp(board.name), board=board) / "ports"

    return for_board
