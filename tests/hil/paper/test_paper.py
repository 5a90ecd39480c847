import json
import sys

import numpy as np
import pytest

from hil.paper import experiment
from resilient_fc.cli import main
from resilient_fc.estimator import paper_model
from resilient_fc.estimator_model import chi_square_quantile
from resilient_fc.reference.estimator import ReferenceEstimator


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_json_gives_the_right_values_without_matplotlib_or_files(capsys, monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    assert main(["paper", "--json"]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert printed == {"escape_steps": 343, "lower_bound_steps": pytest.approx(275.6, abs=0.05)}
    assert not list(tmp_path.iterdir())


def test_every_parameter_reaches_the_result(capsys):
    main(["paper", "--json", "--tolerance", "5", "--alpha", "0.05", "--gps-var", "0.02", "--imu-var", "1e-5"])
    reference = ReferenceEstimator(paper_model(gps_variance=0.02, imu_variance=1e-5), np.zeros(4), np.eye(4))
    for _ in range(5000):
        reference.P = reference.next_covariance(reference.P, reference.gain(reference.P, use_gps=True))
    zeta, chi_square = [5, 0, 0, 0], chi_square_quantile(0.05, 4)
    assert json.loads(capsys.readouterr().out) == {
        "escape_steps": reference.escape_steps(zeta, chi_square, "state", 10_000),
        "lower_bound_steps": pytest.approx(reference.escape_bound(zeta, chi_square)),
    }


def test_summary_shows_computed_beside_printed_and_draws(capsys, tmp_path):
    assert main(["paper"]) == 0
    rows = [line.split()[-2:] for line in capsys.readouterr().out.splitlines()]
    assert ["343", "290"] in rows and ["275.6", "257"] in rows
    assert (tmp_path / "paper-figures.png").read_bytes().startswith(b"\x89PNG")


def test_without_matplotlib_the_numbers_come_first_and_then_the_remedy(capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    assert main(["paper"]) == 2
    printed = capsys.readouterr()
    assert "343" in printed.out and "[all]" in printed.err


@pytest.mark.parametrize(
    "flag",
    ["--tolerance=0", "--tolerance=nan", "--alpha=1", "--gps-var=0", "--imu-var=x", "--figure=a.txt", "--seed=-1"],
)
def test_a_bad_flag_gets_one_line_that_names_it(capsys, flag):
    assert main(["paper", flag]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert flag.partition("=")[0] in line


def test_the_attack_moves_an_unprotected_vehicle_but_not_its_estimate():
    flight = experiment.fly(paper_model(), 0, np.random.default_rng(0))
    assert flight.truth[-1, :2] == pytest.approx([-90, -90], abs=1)
    assert flight.estimate[-1, :2] == pytest.approx([10, 10], abs=1)


def test_the_detector_catches_the_first_false_fix_and_the_error_stays_in_its_bound():
    flight = experiment.fly(paper_model(), 0.01, np.random.default_rng(0))
    assert flight.alarm_step == 700 and flight.emergency[700:].all()
    errors = np.linalg.norm(flight.truth - flight.estimate, axis=1)[699:]
    bound, ceiling = experiment.error_bounds(paper_model(), 0.01, len(errors) - 1)
    assert np.all(errors < bound)
    assert (np.argmax(bound >= 2), np.argmax(ceiling >= 2)) == (343, 276)
