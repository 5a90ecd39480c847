"""The C of the monitor as seen from Python: `c.rfc_bearing(1.0)`, `c.JUMP_M`, `c.new("rfc_fix", scatter=1)`.

An rfc_plane is the complex number north + 1j * east. An rfc_vector is an array, and so is an rfc_quaternion, with its
scalar last as SciPy has it.
"""

import numpy as np
from hypothesis import strategies as st

from . import build

randoms = st.integers(0, 2**32).map(np.random.default_rng)
"""For the bulk of a matrix or a series, which Hypothesis would take a hundred times as long to draw."""


def planes(largest):
    return st.complex_numbers(max_magnitude=largest, allow_subnormal=False)


def scatter(rng, size=None):
    return rng.normal(size=size) + 1j * rng.normal(size=size)


def close(expected, tolerance=1e-9):
    return _Close(expected, tolerance)


class _Close:
    """Like pytest.approx, which takes milliseconds for a matrix."""

    __array_ufunc__ = None

    def __init__(self, expected, tolerance):
        self.expected, self.tolerance = np.asarray(expected), tolerance

    def __eq__(self, actual):
        return bool(np.all(abs(np.asarray(actual) - self.expected) <= self.tolerance * (1 + abs(self.expected))))

    def __repr__(self):
        return f"{self.expected} ± {self.tolerance}"


def _to_c(value, ctype):
    if isinstance(value, Struct):
        return value.pointer if ctype.kind == "pointer" else value.pointer[0]
    if ctype.cname == "rfc_plane":
        return value.real, value.imag
    if ctype.cname == "rfc_quaternion":
        return value[3], list(value[:3])
    if ctype.kind in ("array", "pointer") and isinstance(value, list | np.ndarray):
        return [_to_c(item, ctype.item) for item in value]
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value


def _from_c(value, owner=None):
    ffi = build.load("double")[0]
    if not isinstance(value, ffi.CData):
        return value
    ctype = ffi.typeof(value)
    if ctype.kind == "array":
        items = [_from_c(item, owner) for item in value]
        return items if isinstance(items[0], Struct) else np.array(items)
    if ctype.cname == "rfc_plane":
        return complex(value.n, value.e)
    if ctype.cname == "rfc_vector":
        return np.array([value.x, value.y, value.z])
    if ctype.cname == "rfc_quaternion":
        return np.array([value.v.x, value.v.y, value.v.z, value.w])
    return Struct(value if ctype.kind == "pointer" else ffi.addressof(value), (value, owner))


class Struct:
    """A structure, which is passed by pointer or by value as the function wants it."""

    def __init__(self, pointer, owner=None):
        ctype = build.load("double")[0].typeof(pointer).item
        vars(self).update(pointer=pointer, owner=owner, ctype=ctype, members=dict(ctype.fields))

    def __getattr__(self, name):
        return _from_c(getattr(self.pointer, name), self)

    def __setattr__(self, name, value):
        setattr(self.pointer, name, _to_c(value, self.members[name].type))

    def __bytes__(self):
        return bytes(build.load("double")[0].buffer(self.pointer))

    def address(self, member):
        return build.load("double")[0].addressof(self.pointer, member)

    def set(self, **members):
        """Two underscores reach into a member: `motion__blind_s=1`."""
        for path, value in members.items():
            name, _, rest = path.partition("__")
            getattr(self, name).set(**{rest: value}) if rest else setattr(self, name, value)
        return self

    def but(self, **members):
        twin = c.new(self.ctype.cname)
        twin.pointer[0] = self.pointer[0]
        return twin.set(**members)


class _Core:
    def new(self, name, **members):
        return Struct(build.load("double")[0].new(f"{name} *")).set(**members)

    def started(self, name, **members):
        """A part as its own `start` function leaves it."""
        part = self.new(name)
        getattr(self, f"{name.removesuffix('_test')}_start")(part)
        return part.set(**members)

    def __getattr__(self, name):
        if name.startswith("_"):  # pytest looks for marks and fixtures, which must not start a build.
            raise AttributeError(name)
        ffi, lib = build.load("double")
        found = getattr(lib, name if hasattr(lib, name) else f"macro_{name}")
        if not isinstance(found, ffi.CData):
            return found
        return lambda *given: _from_c(
            found(*(_to_c(*pair) for pair in zip(given, ffi.typeof(found).args, strict=True)))
        )


c = _Core()
