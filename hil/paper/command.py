"""`resilient-fc paper`: the paper's experiment, its figures, and its escape time beside the printed one."""

import argparse
import json
import sys
from collections.abc import Callable
from pathlib import Path

import numpy as np

from hil.paper import experiment
from resilient_fc.errors import InputError, require_extra
from resilient_fc.estimator import Estimator, Model, paper_model
from resilient_fc.text import printable

PUBLISHED = {"tolerance": 2.0, "alpha": 0.01, "gps_var": 1e-3, "imu_var": 1e-3}
PRINTED_ESCAPE_STEPS = 290
PRINTED_LOWER_BOUND = 257
DEFAULT_FIGURE = Path("paper-figures.png")
FIGURE_SUFFIXES = (".png", ".svg", ".pdf")


def _between(low: float, high: float) -> Callable[[str], float]:
    def number(text: str) -> float:
        if not low <= (value := float(text)) <= high:
            raise argparse.ArgumentTypeError(f"must be from {low:g} to {high:g}, not {text}")
        return value

    return number


def add_arguments(parser: argparse.ArgumentParser) -> None:
    variance = _between(1e-12, 1e9)
    add = parser.add_argument
    add("--json", action="store_true", help="print the escape time and its bound as JSON, and draw only with --figure")
    add("--tolerance", type=_between(1e-6, 1e8), metavar="M", help="tolerated error (default %(default)g)")
    add("--alpha", type=_between(1e-30, 0.999), metavar="A", help="significance level (default %(default)g)")
    add("--gps-var", type=variance, metavar="V", help="variance of the GPS noise (default %(default)g)")
    add("--imu-var", type=variance, metavar="V", help="variance of the IMU noise (default %(default)g)")
    add("--figure", type=Path, metavar="FILE", help=f"a .png, .svg or .pdf to draw in (default {DEFAULT_FIGURE})")
    add("--seed", type=int, default=0, metavar="N", help="seed of the simulated noise (default 0)")
    parser.set_defaults(**PUBLISHED)


def run(arguments: argparse.Namespace) -> int:
    if arguments.figure and arguments.figure.suffix.lower() not in FIGURE_SUFFIXES:
        raise InputError(f"--figure must end in one of {', '.join(FIGURE_SUFFIXES)}, not {arguments.figure}")
    if arguments.seed < 0:
        raise InputError(f"--seed must be 0 or more, not {arguments.seed}")
    model = paper_model(gps_variance=arguments.gps_var, imu_variance=arguments.imu_var)
    estimator = Estimator(model)
    steps = estimator.escape_steps(arguments.tolerance, alpha=arguments.alpha)
    bound = estimator.escape_bound(arguments.tolerance, alpha=arguments.alpha)
    if arguments.json:
        print(json.dumps({"escape_steps": steps, "lower_bound_steps": bound}))
    else:
        _print_escape(arguments, steps, bound)
    if arguments.figure or not arguments.json:
        _simulate(arguments, model, steps, bound)
    return 0


def _print_escape(arguments: argparse.Namespace, steps: int | None, bound: float) -> None:
    print(f"Steps of {experiment.STEP_S} s without GPS until the error may reach {arguments.tolerance:g}")
    print(f"{'':27}{'computed':>10}{'printed':>10}")
    print(f"  {'Escape time, Algorithm 1':25}{'over 2^30' if steps is None else steps:>10}{PRINTED_ESCAPE_STEPS:>10}")
    print(f"  {'Lower bound, Theorem 3':25}{bound:>10.1f}{PRINTED_LOWER_BOUND:>10}")
    if all(getattr(arguments, name) == value for name, value in PUBLISHED.items()):
        print("The paper's printed values do not follow from its parameters: see docs/paper.md.")
    else:
        print("The printed values are for the paper's own parameters, not for these.")


def _simulate(arguments: argparse.Namespace, model: Model, steps: int | None, bound: float) -> None:
    rng = np.random.default_rng(arguments.seed)
    unprotected = experiment.fly(model, 0, rng)
    protected = [experiment.fly(model, arguments.alpha, rng) for _ in range(experiment.SAMPLE_RUNS)]
    if not arguments.json:
        alarm = protected[0].alarm_step
        print(f"\nFlight to (10, 10) with GPS moved by (100, 100) from step {experiment.ATTACK_STEP}")
        print("  Without the detector: ends at ({:.1f}, {:.1f})".format(*unprotected.truth[-1, :2]))
        print("  With the detector:    ends at ({:.1f}, {:.1f});".format(*protected[0].truth[-1, :2]), end=" ")
        print("no alarm" if alarm is None else f"alarm at step {alarm}", flush=True)

    require_extra("matplotlib", "drawing the figures")
    from hil.paper import figures

    path = arguments.figure or DEFAULT_FIGURE
    escape = figures.Escape(arguments.tolerance, arguments.alpha, steps, bound)
    try:
        figures.draw(model, unprotected, protected, escape).savefig(path, dpi=110)
    except OSError as cause:
        raise InputError(f"cannot write {path}: {cause.strerror}") from cause
    print(f"Figures 2 to 5 are in {printable(str(path))}", file=sys.stderr)
