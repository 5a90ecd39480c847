"""Cross-validation: every log is scored with constants that were fitted without its airframe."""

import multiprocessing
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

from firmware_bridge.replay.fleet import usable_cores
from firmware_bridge.replay.flight import Failure
from hil.evaluate.scores import Measure, score
from hil.evaluate.study import Job, Study, study_log
from hil.fit.core import TunedMonitor, tune
from hil.fit.fitting import Source, fit
from resilient_fc.errors import InputError

LEAST_TRIALS = 10
"""An airframe with fewer trials of a measure is not named as its worst."""


def deal(sources: Sequence[Source], count: int) -> list[set[str]]:
    """Deals the airframes into folds, the most flown first, so that each has its share of each kind of log."""
    onsets: dict[tuple[bool, bool], Counter[str]] = defaultdict(Counter)
    kinds: dict[str, tuple[bool, bool]] = {}
    for source in sorted(sources, key=lambda source: not source.flights):
        real = source.flights[:1]
        kind = kinds.setdefault(source.label.airframe, (real[0].multicopter, real[0].fast) if real else (False, False))
        onsets[kind][source.label.airframe] += sum(len(flight.onsets) for flight in real)
    airframes = [name for kind in sorted(onsets, reverse=True) for name, _ in onsets[kind].most_common()]
    if not 2 <= count <= len(airframes):
        raise InputError(f"--folds must be from 2 to the number of airframes, {len(airframes)}, not {count}")
    return [set(airframes[fold::count]) for fold in range(count)]


def held_out(sources: Sequence[Source], fold: set[str], template: Job, rounds: int) -> list[Study]:
    try:
        tune(fit([source for source in sources if source.label.airframe not in fold], rounds))
    except InputError as error:
        raise InputError(f"without {', '.join(sorted(fold))}: {error}") from None
    jobs = [
        template._replace(
            file=source.file, label=source.label, continued_in=source.continued_in, monitor_type=TunedMonitor
        )
        for source in sources
        if source.label.airframe in fold
    ]
    studies = []
    with multiprocessing.get_context("fork").Pool(usable_cores()) as pool:
        for result in pool.map(study_log, jobs, 1):
            if isinstance(result, Failure):
                raise InputError(result.message)
            studies.append(result)
    return studies


def worst_airframes(studies: Sequence[Study]) -> Iterator[tuple[str, str, Measure]]:
    """For each speed and each measure that has a target, the multicopter that does worst."""
    results: dict[tuple[str, str], list[tuple[float, str, Measure]]] = defaultdict(list)
    for airframe in sorted({study.label.airframe for study in studies}):
        for group in score([study for study in studies if study.label.airframe == airframe]):
            for measure in group.scores["flight"].measures if group.multicopter else ():
                enough = measure.value if measure.trials is None else measure.trials >= LEAST_TRIALS
                if measure.target and measure.value is not None and enough:
                    badness = measure.value if measure.target.side == "at_most" else -measure.value
                    results[group.speed, measure.key].append((badness, airframe, measure))
    for (speed, _), scored in sorted(results.items(), key=lambda item: item[0][0]):
        _, airframe, measure = max(scored, key=lambda entry: entry[0])
        yield speed, airframe, measure
