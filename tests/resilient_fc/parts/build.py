"""Builds the monitor with `static` defined away, so that tests can reach every function and constant by its name."""

import functools
import os
import re
import subprocess
import tempfile
from pathlib import Path

from cffi import FFI

CSRC = Path(__file__).parents[3] / "csrc"
_INCLUDES = '#include "monitor_all.c"\n#include "binding/monitor.h"\n'
# Without the last two, an inline function would get no symbol, and one named like a function of libc would lose to it.
_FLAGS = ["-std=c11", "-O0", "-pipe", "-shared", "-fPIC", "-Dstatic=", "-fgnu89-inline", "-Wl,-Bsymbolic"]
# Vector types and forced inlining would double the time that a build takes, and cffi cannot read them.
_PLAIN = ["-w", "-DRFC_NO_SIMD", "-D__attribute__(x)="]


def _compile(csrc, precision, source, *flags):
    command = [
        os.environ.get("CC", "cc"),
        f"-I{csrc}",
        *["-DRFC_DOUBLE"] * (precision == "double"),
        *_PLAIN,
        "-xc",
        "-",
        *flags,
    ]
    return subprocess.run(command, input=source, stdout=subprocess.PIPE, text=True, check=True).stdout


@functools.cache
def interface(csrc, precision):
    """The cffi declarations of everything in the sources, and C that gives each numeric macro a symbol."""
    expanded = _compile(csrc, precision, _INCLUDES, "-E", "-dD")
    pieces = re.split(r'^# \d+ "(.*)".*$', expanded, flags=re.M)
    text = "".join(piece for path, piece in zip(pieces[1::2], pieces[2::2], strict=True) if path.startswith(str(csrc)))
    macros = sorted(set(re.findall(r"^#define ([A-Z]\w+) (?:REAL\(|UINT32_C\(|\(|\d)", text, re.M)))
    numbers = "".join(f"#ifdef {name}\nconst double macro_{name} = {name};\n#endif\n" for name in macros)
    ffi = FFI()
    ffi.cdef(_declarations(text) + "".join(f"extern double macro_{name};" for name in macros), override=True)
    return ffi, numbers


def _declarations(text):
    text = re.sub(r"^#.*|\b(static|inline)\b", "", text, flags=re.M)
    kept, depth, in_body = "", 0, False
    for piece in re.split(r"([{}])", text):
        if piece == "{" and depth == 0:
            in_body = kept.rstrip().endswith((")", "="))
        depth += (piece == "{") - (piece == "}")
        kept += "" if in_body else piece
        if in_body and depth == 0:
            kept, in_body = kept + ";", False
    text = re.sub(r"\b_Bool\b", "bool", kept)
    return re.sub(r"^\s*const (\w+ \w+) =[^;]*;", r"extern \1;", text, flags=re.M)


@functools.cache
def load(precision):
    """Return `ffi` and `lib` for the sources in `CSRC`. Each process builds in a folder of its own, in a second."""
    ffi, numbers = interface(CSRC, precision)
    with tempfile.TemporaryDirectory() as folder:
        library = f"{folder}/monitor.so"
        _compile(CSRC, precision, _INCLUDES + numbers, *_FLAGS, "-o", library, "-lm")
        return ffi, ffi.dlopen(library)
