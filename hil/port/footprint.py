"""Flash, worst-case stack and linked symbols of a Cortex-M image, read from the image itself."""

import re
from pathlib import Path
from typing import NamedTuple

from hil.port.build import run_tool

_FUNCTION = re.compile(r"^[0-9a-f]+ <(.+)>:$", re.M)
_PUSH = re.compile(r"\t(?:v?push\S*\s+|v?stmdb\S*\s+sp!, )\{(.*)\}")
_RESERVE = re.compile(r"\tsubw?(?:\.w)?\s+sp, (?:sp, )?#(\d+)|\[sp, #-(\d+)\]!")
_BRANCH = re.compile(r"\t(?:b[a-z]*(?:\.[nw])?\s+|cbn?z\s+\w+, )[0-9a-f]+ <([^>+]+)(?:\+0x[0-9a-f]+)?>")
_UNBOUNDED = re.compile(r"\t(?:blx|bx)\S*\s+(?!lr)\w+$|\tsub\S*\s+sp, (?:sp, )?[a-z]\w+$", re.M)


class Sizes(NamedTuple):
    flash: int
    ram: int


def sizes(image: Path) -> Sizes:
    text, data, bss = map(int, run_tool("arm-none-eabi-size", image).splitlines()[1].split()[:3])
    return Sizes(text + data, data + bss)


def functions(image: Path) -> set[str]:
    """The names of the functions that an image or an object file defines."""
    rows = map(str.split, run_tool("arm-none-eabi-readelf", "--syms", "--wide", image).splitlines())
    return {row[-1] for row in rows if "FUNC" in row}


def symbol_size(image: Path, name: str) -> int:
    rows = map(str.split, run_tool("arm-none-eabi-nm", "--print-size", image).splitlines())
    return next(int(row[1], 16) for row in rows if row[-1] == name)


def worst_stacks(image: Path, prefix: str = "rfc_") -> dict[str, int]:
    """The most stack in bytes that each function with this prefix can use, with all that it calls, C library too.

    An upper bound: all pushes of a function are added up, and a tail call counts as a call. Raises ValueError where no
    bound can be given: for recursion, a call through a pointer, or a frame of variable size.
    """
    parts = _FUNCTION.split(run_tool("arm-none-eabi-objdump", "--disassemble", "--no-show-raw-insn", image))
    bodies: dict[str, str] = {}
    for name, body in zip(parts[1::2], parts[2::2], strict=True):
        bodies[name] = bodies.get(name, "") + body  # static functions may share a name
    worst: dict[str, int] = {}

    def visit(name: str, callers: tuple[str, ...]) -> int:
        if name in callers or _UNBOUNDED.search(bodies[name]):
            raise ValueError(f"the stack of {' -> '.join((*callers, name))} has no bound")
        if name not in worst:
            callees = {target for target in _BRANCH.findall(bodies[name]) if target != name}
            if re.search(rf"\tbl\s+[0-9a-f]+ <{re.escape(name)}>", bodies[name]):
                callees.add(name)
            worst[name] = _frame(bodies[name]) + max((visit(c, (*callers, name)) for c in callees), default=0)
        return worst[name]

    return {name: visit(name, ()) for name in bodies if name.startswith(prefix)}


def _frame(body: str) -> int:
    total = sum(int(reserved or stored) for reserved, stored in _RESERVE.findall(body))
    for registers in _PUSH.findall(body):
        for item in registers.split(", "):
            numbers = re.findall(r"\d+", item)
            count = int(numbers[1]) - int(numbers[0]) + 1 if "-" in item else 1
            total += count * (8 if item.startswith("d") else 4)
    return total
