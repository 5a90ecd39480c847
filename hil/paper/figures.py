"""The counterparts of the paper's Figures 2 to 5, as four panels of one picture."""

from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hil.paper.experiment import ATTACK_STEP, STEPS, Flight, error_bounds
from resilient_fc.estimator import Model


class Escape(NamedTuple):
    tolerance: float
    alpha: float
    steps: int | None
    lower_bound: float


def draw(model: Model, unprotected: Flight, protected: list[Flight], escape: Escape) -> Figure:
    figure = Figure(figsize=(11, 7.5), layout="constrained")
    panels = figure.subplots(2, 2).flatten()
    _positions(panels[0], unprotected, "Figure 2: without a detector, the attack moves the vehicle")
    _detector(panels[1], protected[0])
    _positions(panels[2], protected[0], "Figure 4: in emergency mode it only drifts")
    _errors(panels[3], model, protected, escape)
    for panel in panels:
        panel.grid(alpha=0.25)
        panel.legend(fontsize="small")
    return figure


def _positions(panel: Axes, flight: Flight, title: str) -> None:
    for axis, (name, colour) in enumerate([("x", "tab:blue"), ("y", "tab:orange")]):
        panel.plot(flight.truth[:, axis], color=colour, label=f"true {name}")
        panel.plot(flight.estimate[:, axis], color=colour, linestyle="--", label=f"estimated {name}")
    panel.axvline(ATTACK_STEP, color="black", linestyle=":", label="attack begins")
    panel.set(title=title, xlabel="step", ylabel="position (m)")


def _detector(panel: Axes, flight: Flight) -> None:
    panel.semilogy(np.arange(1, STEPS + 1), flight.cusum[1:], linewidth=0.8, label="CUSUM statistic S")
    panel.axhline(flight.alarm_level, color="tab:red", linestyle="--", label=f"threshold {flight.alarm_level:.1f}")
    panel.set(title="Figure 3: attack detection", xlabel="step", ylabel="S")


def _errors(panel: Axes, model: Model, flights: list[Flight], escape: Escape) -> None:
    last_fix, available = ATTACK_STEP - 1, STEPS - ATTACK_STEP + 1
    span = available if escape.steps is None else min(available, max(50, round(1.3 * escape.steps)))
    for index, flight in enumerate(flights):
        error = np.linalg.norm(flight.truth - flight.estimate, axis=1)[last_fix : last_fix + span + 1]
        panel.plot(error, color="0.6", linewidth=0.7, label=None if index else f"{len(flights)} sample errors")
    bound, ceiling = error_bounds(model, escape.alpha, span)
    panel.plot(bound, color="tab:blue", label=f"{100 * (1 - escape.alpha):g}% bound")
    panel.plot(ceiling, color="tab:green", label="Theorem 3")
    panel.axhline(escape.tolerance, color="tab:red", linestyle="--", label="tolerance")
    if escape.steps is not None:
        panel.axvline(escape.steps, color="tab:blue", linestyle=":", label=f"escape time {escape.steps}")
    panel.axvline(escape.lower_bound, color="tab:green", linestyle=":", label=f"lower bound {escape.lower_bound:.1f}")
    panel.set(title="Figure 5: error and escape time", xlabel="steps without GPS", ylabel="‖x − x̂‖")
    panel.set(xlim=(0, span), ylim=(0, 1.3 * bound[-1]))
