"""The C reader, `csrc/mavlink`, and the loop that drives it, `csrc/binding/pump.h`."""

from resilient_fc import _native

ffi, lib = _native.load("double")
