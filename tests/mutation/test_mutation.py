"""The mutation runner makes the mistakes that it says, and tells a test that notices from one that does not."""

import subprocess
import sys
from pathlib import Path

import pytest

from tests.mutation.mutants import find

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize(
    ("code", "expected"),
    [
        (
            "y = a * -b + f(c, d);",
            ["y = a * b + f(c, d);", "y = a * -b - f(c, d);", "y = a * -b ;", "y = 0 + f(c, d);"],
        ),
        ("return p->x <= 1e-3; /* a - b */", ["return p->x >= 1e-3; /* a - b */"]),
        ("x[i++] -= g(a);", ["x[i++] += g(a);", "x[i++] -= 0;"]),
        ("plus(f(a, b), c);", ["minus(f(a, b), c);", "plus(plane(0, 0), c);", "plus(f(a, b), plane(0, 0));"]),
        (
            "add_to(&p->a, b);",
            ["take_from(&p->a, b);", "*&p->a = plane(0, 0), add_to(&p->a, b);", "add_to(&p->a, plane(0, 0));"],
        ),
        ("\n#define A (1 + 2)\nconjugate(a);", ["\n#define A (1 + 2)\n(a);"]),
    ],
)
def test_every_sign_term_and_comparison_of_the_code_is_changed_once(code, expected):
    text = f"void plus(void) {{{code}}}"
    assert [mutant.applied_to(text) for mutant in find("x.c", text)] == [f"void plus(void) {{{x}}}" for x in expected]


def run(*arguments):
    command = [sys.executable, "-m", "tests.mutation", "--only", "navigation/covariance.c", *arguments]
    return subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=300)


def test_the_dense_reference_kills_mistakes_in_the_covariance_algebra():
    done = run("--count", "4", "tests/resilient_fc/parts/test_covariance.py")
    assert done.returncode == 0, done.stdout + done.stderr
    assert done.stdout.split()[-6:] == ["all", "4", "of", "4", "killed", "100%"]


def test_a_mutant_survives_tests_that_do_not_look_at_it():
    done = run(
        "--count", "1", "tests/resilient_fc/parts/test_bound.py::test_the_bound_allows_for_a_late_position_at_speed"
    )
    assert done.returncode == 1, done.stdout + done.stderr
    assert done.stdout.startswith("survived navigation/covariance.c:")
