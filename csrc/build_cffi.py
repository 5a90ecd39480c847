"""Describes the two cffi extensions: the same sources, built as `float` and as `double`."""

import re
from pathlib import Path

from cffi import FFI

HERE = Path("csrc")
HEADERS = ["rfc_types.h", "rfc_estimator.h", "estimator_binding.h", "rfc_monitor.h"]


def declarations(real: str) -> str:
    """Return the parts of the headers that stand between the cffi markers."""
    text = "".join((HERE / name).read_text(encoding="utf-8") for name in HEADERS)
    parts = re.findall(r"/\* cffi begin \*/(.*?)/\* cffi end \*/", text, re.S)
    # The monitor's layout is private, but reading `events` is much cheaper than a call after every sample.
    return f"typedef {real} rfc_real;\ntypedef struct {{ uint32_t events; ...; }} rfc_monitor;\n" + "".join(parts)


def extension(real: str) -> FFI:
    ffi = FFI()
    ffi.cdef(declarations(real))
    ffi.set_source(
        f"resilient_fc._c_{real}",
        "".join(f'#include "{name}"\n' for name in HEADERS),
        sources=sorted(str(path) for path in HERE.glob("*.c")),
        depends=sorted(str(path) for path in HERE.glob("*.h")),
        include_dirs=[str(HERE)],
        define_macros=[("RFC_DOUBLE", "1")] if real == "double" else [],
        # Hidden symbols keep the two builds apart when both are loaded in one process.
        extra_compile_args=["-std=c11", "-O3", "-fno-math-errno", "-fvisibility=hidden"],
    )
    return ffi


single = extension("float")
double = extension("double")
