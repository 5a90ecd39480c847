"""Describes the two cffi extensions: the same sources, built as `float` and as `double`."""

import os
import re
from collections.abc import Sequence
from pathlib import Path

from cffi import FFI

HERE = Path(os.path.relpath(Path(__file__).parent))
INCLUDED = ["rfc_estimator.h", "binding/estimator.h", "rfc_monitor.h", "binding/monitor.h"]
STATES = [f"{part}/state.h" for part in ("sensors", "navigation", "detection", "trust", "paper")]
STATES += ["monitor/extra_state.h", "monitor/state.h"]
DECLARED = ["rfc_types.h", *INCLUDED[:2], "monitor/geometry.h", *STATES, *INCLUDED[2:]]
BRIDGE = [
    "mavlink/framer.h",
    "mavlink/state.h",
    "mavlink/reader.h",
    "relative/relative.h",
    "logs/logs.h",
    "binding/pump.h",
    *(f"binding/{part}.h" for part in ("quality", "pauses", "tally", "replay")),
]
"""What `firmware_bridge` does in C. Only the installed `double` build has it."""
BRIDGE_SOURCES = ["mavlink/framer.c", "mavlink/reader.c", "relative/relative.c", "logs/logs.c"]


def declarations(real: str, headers: Sequence[Path]) -> str:
    """Return the parts of the headers that stand between the cffi markers."""
    text = "".join(header.read_text(encoding="utf-8") for header in headers)
    parts = "".join(re.findall(r"/\* cffi begin \*/(.*?)/\* cffi end \*/", text, re.S))
    return f"typedef {real} rfc_real;\n" + re.sub(r"^#(ifndef|endif).*", "", parts, flags=re.M)


def extension(
    real: str, name: str = "", csrc: Path = HERE, variables: Sequence[str] = (), flags: Sequence[str] = ()
) -> FFI:
    """With `variables`, those fitted constants can be set from Python. `flags` go to the compiler and the linker."""
    externs = "".join(f"extern rfc_real {variable};\n" for variable in variables)
    macros = [("RFC_DOUBLE", "1")] if real == "double" else []
    bridge, bridge_sources = (BRIDGE, BRIDGE_SOURCES) if real == "double" and not name else ([], [])
    ffi = FFI()
    ffi.cdef(declarations(real, [csrc / header for header in DECLARED + bridge]) + externs)
    ffi.set_source(
        name or f"resilient_fc._c_{real}",
        "".join(f'#include "{header}"\n' for header in INCLUDED + bridge) + externs,
        sources=sorted(str(path) for path in [*csrc.glob("*.c"), *map(csrc.joinpath, bridge_sources)]),
        depends=sorted(str(path) for path in csrc.glob("**/*.[ch]")),
        include_dirs=[str(csrc)],
        define_macros=macros + ([("FITTED(name,value)", "rfc_real name = value")] if variables else []),
        # Hidden symbols keep the builds apart when several are loaded in one process.
        extra_compile_args=["-std=c11", "-O3", "-fno-math-errno", "-fvisibility=hidden", *flags],
        extra_link_args=list(flags),
    )
    return ffi


single = extension("float")
double = extension("double")
