"""Makes a seeded sample of mistakes in the monitor's C, one at a time, and lists those that no test notices."""

import argparse
import random
import shutil
import sys
import tempfile
from collections import Counter
from pathlib import Path

import pytest

from tests.mutation.mutants import KINDS, Mutant, find_all
from tests.mutation.trials import NOT_BUILT, Trials

ROOT = Path(__file__).parents[2]
TESTS = [str(ROOT / "tests" / "resilient_fc" / name) for name in ("parts", "monitor/test_trust_properties.py")]


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m tests.mutation", description=__doc__)
    parser.add_argument(
        "tests", nargs="*", default=TESTS, help="what to run (default: the parts and the rules of trust)"
    )
    parser.add_argument("--count", type=int, default=100, help="the size of the sample (default: %(default)s)")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--only", default="", metavar="PREFIX", help="a folder or a file under csrc, such as trust/")
    parser.add_argument("--verbose", action="store_true", help="also name the test that killed each mutant")
    options = parser.parse_args()
    tried: Counter[str] = Counter()
    killed: Counter[str] = Counter()

    with tempfile.TemporaryDirectory() as folder:
        csrc = Path(shutil.copytree(ROOT / "csrc", Path(folder) / "csrc"))
        mutants = [mutant for mutant in find_all(csrc) if mutant.path.startswith(options.only)]
        if not mutants or options.count < 1:
            parser.error("that leaves no mutant to try")
        random.Random(options.seed).shuffle(mutants)

        def report(mutant: Mutant, killer: str | None) -> None:
            shown = mutant.shown_in((csrc / mutant.path).read_text(encoding="utf-8"))
            if killer in (None, NOT_BUILT):
                print("not built" if killer else "survived", shown, flush=True)
            elif options.verbose:
                print("killed", shown, "by", killer, flush=True)
            if killer != NOT_BUILT:
                for group in (mutant.kind, mutant.path.partition("/")[0] + "/", "all"):
                    tried[group] += 1
                    killed[group] += killer is not None

        trials = Trials(csrc, mutants[: options.count], report)
        quiet = [
            "-qq",
            "--tb=no",
            "--capture=no",
            "-p",
            "no:cacheprovider",
            "-p",
            "no:faulthandler",
            "--disable-warnings",
        ]
        if pytest.main([*quiet, *options.tests], plugins=[trials]) or not trials.cost_s:
            print("no test could be run, or none passes on the sources as they are", file=sys.stderr)
            return 2

    for test in trials.failing:
        print("left out, since it does not pass on the sources as they are:", test)
    print(f"{len(trials.mutants)} of {len(mutants)} mutants, seed {options.seed}, against {len(trials.cost_s)} tests")
    for group in [*KINDS, *sorted(group for group in tried if group.endswith("/")), "all"]:
        if tried[group]:
            print(f"{group:12} {killed[group]:4} of {tried[group]:4} killed  {killed[group] / tried[group]:4.0%}")
    return int(killed["all"] < tried["all"])


if __name__ == "__main__":
    sys.exit(main())
