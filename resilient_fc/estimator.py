"""The estimator of Yoon et al. 2019, with its rules as published. To protect a vehicle, use the Monitor."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from resilient_fc import _native
from resilient_fc._native import Precision
from resilient_fc.errors import CoreError
from resilient_fc.estimator_model import SHAPES, Model, as_matrix, chi_square_quantile, paper_model
from resilient_fc.status import Mode

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import ArrayLike, NDArray

__all__ = ["Estimator", "Model", "Trajectory", "paper_model"]

Reading = Literal["state", "position", "vector"]

_MODES = tuple(Mode)
_READINGS = {"state": (0, 4), "position": (1, 2), "vector": (2, 4)}  # rfc_tolerance_kind, degrees of freedom
_quantile = functools.lru_cache(maxsize=32)(chi_square_quantile)


class Trajectory(NamedTuple):
    """The estimate after each of n steps."""

    states: NDArray[np.floating[Any]]
    """n×4."""
    covariances: NDArray[np.floating[Any]]
    """n×4×4."""
    statistics: NDArray[np.floating[Any]]
    """The χ² statistic of the latest fix."""
    cusums: NDArray[np.floating[Any]]
    modes: NDArray[np.intc]
    """Values of `Mode`."""


class Estimator:
    """State, covariance, attack detector and mode.

    `covariance` defaults to the stationary one with GPS. `alpha` is the detector's significance; 0 switches it off.
    `forgetting` is the CUSUM's δ; 0 gives the plain χ² test.

    A wrong shape raises ValueError. A value that the C core refuses raises CoreError and changes nothing.
    """

    __slots__ = ("_alarm_level", "_core", "_estimate", "_ffi", "_lib", "_precision", "_step")

    def __init__(
        self,
        model: Model,
        state: Iterable[float] = (0.0, 0.0, 0.0, 0.0),
        covariance: ArrayLike | None = None,
        *,
        alpha: float = 0.01,
        forgetting: float = 0.15,
        precision: Precision = "double",
    ) -> None:
        self._allocate(precision)
        chi_square = math.inf if alpha == 0 else _quantile(alpha, 2)
        detector = {"chi_square": chi_square, "forgetting": forgetting}
        matrices = {name: getattr(model, name) for name in SHAPES}
        settings = self._ffi.new("rfc_estimator_model *", matrices | detector)
        rows = ((0.0,) * 16,) if covariance is None else as_matrix("covariance", covariance, (4, 4))
        _check(self._lib.rfc_estimator_init(self._core, settings, _four("state", state), sum(rows, ())))
        if covariance is None and self._lib.rfc_estimator_settle(self._core):
            raise CoreError("this model's covariance has no stationary point: give an initial covariance")
        self._alarm_level = chi_square / (1 - forgetting)

    def _allocate(self, precision: Precision) -> None:
        self._precision = precision
        self._ffi, self._lib = _native.load(precision)
        self._core = self._ffi.new("rfc_estimator *")
        self._estimate = self._core.estimate
        self._step = self._lib.rfc_binding_step

    def __getstate__(self) -> tuple[Precision, float, bytes]:
        """Lets `copy` branch an estimator, and `multiprocessing` send one. It is not a format for storage."""
        return self._precision, self._alarm_level, bytes(self._ffi.buffer(self._core))

    def __setstate__(self, saved: tuple[Precision, float, bytes]) -> None:
        precision, self._alarm_level, memory = saved
        self._allocate(precision)
        self._ffi.buffer(self._core)[:] = memory

    def step(self, control: Iterable[float], gps: Iterable[float] | None, imu: Iterable[float]) -> Mode:
        """Take u, yG and yI, two numbers each, and return the mode. With `gps=None` the detector is left as it is."""
        # Unpacking an array is ten times slower than unpacking its list.
        u0, u1 = control.tolist() if hasattr(control, "tolist") else control
        i0, i1 = imu.tolist() if hasattr(imu, "tolist") else imu
        if gps is None:
            mode = self._step(self._core, u0, u1, 0, 0.0, 0.0, i0, i1)
        else:
            g0, g1 = gps.tolist() if hasattr(gps, "tolist") else gps
            mode = self._step(self._core, u0, u1, 1, g0, g1, i0, i1)
        if mode < 0:
            raise _native.error(-mode)
        return _MODES[mode]

    def run(self, controls: ArrayLike, gps: ArrayLike, imu: ArrayLike, has_gps: ArrayLike | None = None) -> Trajectory:
        """Take n steps from n×2 arrays. Rows of `gps` where `has_gps` is false are ignored.

        If a step fails, the error names it and the estimator is as it was before the first.
        """
        import numpy as np

        ffi = self._ffi
        real = np.float64 if self._precision == "double" else np.float32
        with np.errstate(over="ignore"):  # too large for `float` becomes infinite, which the core refuses
            inputs = [np.require(array, real, ["C", "A"]) for array in (controls, gps, imu)]
        shape = inputs[0].shape
        if len(shape) != 2 or shape[1] != 2 or any(array.shape != shape for array in inputs):
            raise ValueError(f"controls, gps and imu must all be n×2, not {[array.shape for array in inputs]}")
        flags = ffi.NULL
        if has_gps is not None:
            present = np.not_equal(has_gps, 0)
            if present.shape != shape[:1]:
                raise ValueError(f"has_gps must hold {shape[0]} flags, not {present.shape}")
            flags = ffi.from_buffer("bool[]", present)

        fields = [("state", real, 4), ("covariance", real, (4, 4)), ("statistic", real), ("cusum", real)]
        estimates = np.empty(shape[0], np.dtype([*fields, ("mode", np.intc)], align=True))
        u, y_gps, y_imu = (ffi.from_buffer("rfc_real[]", array) for array in inputs)
        completed = ffi.new("uint32_t *")
        output = ffi.from_buffer("rfc_estimate[]", estimates)
        result = self._lib.rfc_estimator_run(self._core, shape[0], u, y_gps, flags, y_imu, output, completed)
        if result:
            raise CoreError(f"step {completed[0]}: {_native.error(result)}")
        return Trajectory(*(estimates[name] for name in ("state", "covariance", "statistic", "cusum", "mode")))

    @property
    def state(self) -> NDArray[np.float64]:
        """A copy of x̂."""
        return _array(self._ffi.unpack(self._estimate.state, 4))

    @property
    def covariance(self) -> NDArray[np.float64]:
        """A copy of P."""
        return _array([self._ffi.unpack(row, 4) for row in self._estimate.covariance])

    @property
    def statistic(self) -> float:
        """The χ² statistic of the latest fix."""
        return float(self._estimate.statistic)

    @property
    def cusum(self) -> float:
        return float(self._estimate.cusum)

    @property
    def alarm_level(self) -> float:
        """χ²(α) / (1 − δ). The mode is emergency while `cusum` is above it."""
        return self._alarm_level

    @property
    def mode(self) -> Mode:
        return Mode(self._estimate.mode)

    def escape_steps(
        self,
        tolerance: float | Iterable[float],
        *,
        reading: Reading = "state",
        alpha: float = 0.01,
        degrees_of_freedom: int | None = None,
    ) -> int | None:
        """Algorithm 1: the steps without GPS until the error may exceed `tolerance`; None if not within 2³⁰.

        `state` bounds the error of the whole state and `position` that of CG x, both in the worst direction. `vector`
        takes four numbers, the paper's ζ. The degrees of freedom default to 2 for `position` and otherwise to 4.
        """
        steps = self._ffi.new("uint32_t *")
        goal = self._goal(tolerance, reading, alpha, degrees_of_freedom)
        _check(self._lib.rfc_estimator_escape_steps(self._core, goal, steps))
        return None if steps[0] >= self._lib.RFC_ESCAPE_HORIZON else int(steps[0])

    def escape_bound(
        self,
        tolerance: float | Iterable[float],
        *,
        reading: Reading = "state",
        alpha: float = 0.01,
        degrees_of_freedom: int | None = None,
    ) -> float:
        """Theorem 3: a lower bound on `escape_steps`, at most 2³⁰."""
        steps = self._ffi.new("rfc_real *")
        goal = self._goal(tolerance, reading, alpha, degrees_of_freedom)
        _check(self._lib.rfc_estimator_escape_bound(self._core, goal, steps))
        return float(steps[0])

    def _goal(self, tolerance: float | Iterable[float], reading: Reading, alpha: float, degrees: int | None) -> Any:
        if reading not in _READINGS:
            raise ValueError(f"reading must be one of {', '.join(_READINGS)}, not {reading!r}")
        kind, usual_degrees = _READINGS[reading]
        if isinstance(tolerance, Iterable) or reading == "vector":
            zeta = _four("tolerance", tolerance)
        elif tolerance <= 0:
            raise ValueError(f"tolerance must be above 0, not {tolerance!r}")
        else:
            zeta = (tolerance, 0.0, 0.0, 0.0)
        return self._ffi.new(
            "rfc_tolerance *", (kind, zeta, _quantile(alpha, usual_degrees if degrees is None else degrees))
        )


def _check(result: int) -> None:
    if result:
        raise _native.error(result)


def _four(name: str, values: Any) -> tuple[float, ...]:
    try:
        return as_matrix(name, [values], (1, 4))[0]
    except ValueError:
        raise ValueError(f"{name} must be four numbers") from None


def _array(values: Any) -> NDArray[np.float64]:
    import numpy as np  # here, so that importing the package stays light for the daemon

    return np.array(values)
