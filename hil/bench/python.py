"""The estimator from Python, in double, beside filterpy and OpenCV's binding. Each gets rows of the same array."""

import time
from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

from hil.bench.figure import Figure
from hil.bench.workload import STEPS, readings, workloads
from hil.port.build import MissingTool
from resilient_fc.estimator import Estimator, Model

_BATCH_STEPS = 40 * STEPS
_PASS_STEPS = 32  # short, or on a busy machine only the fast contenders would ever run undisturbed

Pass = Callable[[], object]


def measure(quick: bool) -> Iterator[Figure]:
    passes: dict[str, tuple[Pass, int]] = {}
    for name, model in workloads():
        passes[f"Estimator.step, {name}"] = _single(model), _PASS_STEPS
        passes[f"Estimator.run, {name}"] = _batch(model), _BATCH_STEPS
    ours = list(passes)
    absent = []
    for name, make in [("filterpy", _filterpy), ("OpenCV", _opencv)]:
        try:
            passes[name] = make(workloads()[0].model), _PASS_STEPS
        except ImportError:
            absent.append(name)

    best_us = dict.fromkeys(passes, float("inf"))
    for _ in range(2 if quick else 1000):  # in turn, so that all meet the same load
        for name, (one_pass, steps) in passes.items():
            start = time.perf_counter()
            one_pass()
            best_us[name] = min(best_us[name], 1e6 * (time.perf_counter() - start) / steps)
    for name, value in best_us.items():
        yield Figure(name, value, "µs a step")
    for name in ours if "filterpy" in best_us else []:
        target = 15 if ".step" in name else 200
        yield Figure(f"{name}, against filterpy", best_us["filterpy"] / best_us[name], "×", at_least=target)
    if absent:
        raise MissingTool(f"needs {' and '.join(absent)}: pip install '.[bench]'")


def _single(model: Model) -> Pass:
    estimator, rows = Estimator(model), [tuple(row) for row in readings()[:_PASS_STEPS]]

    def one_pass() -> None:
        for control, gps, imu in rows:
            estimator.step(control, gps, imu)

    return one_pass


def _batch(model: Model) -> Pass:
    estimator = Estimator(model)
    controls, gps, imu = np.tile(readings(), (_BATCH_STEPS // STEPS, 1, 1)).transpose(1, 0, 2).copy()
    return lambda: estimator.run(controls, gps, imu)


def _plain_filter(model: Model) -> list[NDArray[np.float64]]:
    """A, B, H, Q and R of an ordinary Kalman filter of the same size."""
    zero = np.zeros((2, 2))
    outputs = np.vstack([model.gps_output, model.imu_output])
    noise = np.block([[np.array(model.gps_noise), zero], [zero, np.array(model.imu_noise)]])
    return [np.array(m) for m in (model.transition, model.control, outputs, model.process_noise, noise)]


def _columns() -> list[tuple[NDArray[np.float64], NDArray[np.float64]]]:
    return [(row[0].reshape(2, 1), row[1:].reshape(4, 1)) for row in readings()[:_PASS_STEPS]]


def _filterpy(model: Model) -> Pass:
    from filterpy.kalman import KalmanFilter

    kalman, rows = KalmanFilter(4, 4, 2), _columns()
    kalman.F, kalman.B, kalman.H, kalman.Q, kalman.R = _plain_filter(model)

    def one_pass() -> None:
        for control, measured in rows:
            kalman.predict(control)
            kalman.update(measured)

    return one_pass


def _opencv(model: Model) -> Pass:
    import cv2

    kalman, rows = cv2.KalmanFilter(4, 4, 2, cv2.CV_64F), _columns()
    names = ("transitionMatrix", "controlMatrix", "measurementMatrix", "processNoiseCov", "measurementNoiseCov")
    for name, matrix in zip(names, _plain_filter(model), strict=True):
        setattr(kalman, name, matrix)

    def one_pass() -> None:
        for control, measured in rows:
            kalman.predict(control)
            kalman.correct(measured)

    return one_pass
