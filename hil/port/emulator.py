"""A board under QEMU, with its UART on a pipe."""

import os
import select
import subprocess
from pathlib import Path
from typing import Self

from hil.port.build import Board, require

# Under -icount every instruction takes 2^shift ns. At 128 ns either board's clock ticks more than twice in one.
_ICOUNT_SHIFT = 7
_PATIENCE_S = 60


class Emulator:
    def __init__(self, board: Board, image: Path, *options: str, counts: bool = True) -> None:
        """Unless it `counts` instructions, the board's clock is that of this machine."""
        require("qemu-system-arm")
        self._ticks_per_instruction = board.qemu_clock_hz * 2**_ICOUNT_SHIFT * 1e-9
        self._received = bytearray()
        command = ["qemu-system-arm", "-M", board.qemu_machine, "-kernel", str(image), "-no-reboot", "-nodefaults"]
        command += ["-display", "none", "-nic", "none", *["-icount", f"shift={_ICOUNT_SHIFT}"] * counts]
        command += ["-chardev", "stdio,id=uart,signal=off", "-serial", "chardev:uart", *options]
        pipe = subprocess.PIPE
        self._process = subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=pipe)
        assert self._process.stdin and self._process.stdout
        self._input, self._output = self._process.stdin, self._process.stdout.fileno()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._process.kill()
        self._process.communicate()

    def write(self, data: bytes) -> None:
        self._input.write(data)
        self._input.flush()

    def read_until(self, end: bytes) -> bytes:
        """Return what the board sends up to the next `end`, without it."""
        while (length := self._received.find(end)) < 0:
            if not select.select([self._output], [], [], _PATIENCE_S)[0]:
                raise TimeoutError(f"the board was silent for {_PATIENCE_S} s")
            if not (data := os.read(self._output, 4096)):
                assert self._process.stderr
                raise RuntimeError(f"the board faulted or QEMU ended: {self._process.stderr.read().decode()}")
            self._received += data
        message = bytes(self._received[:length])
        del self._received[: length + len(end)]
        return message

    def read_number(self) -> int:
        """A line that holds one hexadecimal number."""
        return int(self.read_until(b"\n"), 16)

    def instructions(self, ticks: int) -> int:
        """The number of instructions that took this many ticks of the board's clock."""
        return round(ticks / self._ticks_per_instruction)
