"""The campaign's loop: it shares the searches out in rounds, and stores what comes back.

Only the launcher writes. With enough searches, each worker takes a whole leg of one. With too few,
or with one of pymoo's algorithms, the launcher keeps the drivers and shares out their generations.
"""

import math
from collections import deque
from collections.abc import Generator, Iterator
from contextlib import closing
from pathlib import Path
from typing import Any

import pandas as pd

from hybridopt.campaign.record import BaselineRecord
from hybridopt.campaign.run import recovery
from hybridopt.campaign.run.progress import Show, shown
from hybridopt.campaign.run.workers import Workers
from hybridopt.campaign.search import legs
from hybridopt.campaign.search.driver import Driver
from hybridopt.campaign.search.legs import Leg
from hybridopt.campaign.search.plan import is_portable, most_evaluations, new_driver
from hybridopt.campaign.store.failures import account_for_failures
from hybridopt.campaign.store.writer import Key, Writer
from hybridopt.errors import warn
from hybridopt.outputs.files import strict
from hybridopt.problem.assessment import raised
from hybridopt.problem.sizing import SizingProblem

LEG_SECONDS = 1.0
# Searches take turns, so that they end together and leave no core idle. This bounds their memory.
_MOST_ACTIVE = 64
# So many failures with no success are warned of at once, since the end may be hours away.
_ALARMING_FAILURES = 16


def complete(
    folder: Path, problem: SizingProblem, workers: Workers, progress: bool, algorithm: Any = None
) -> pd.DataFrame:
    """Finish the run in a locked folder, from wherever it has got to, and return its front.

    `algorithm` is the user's pymoo algorithm, if the run has one.
    """
    writer = Writer(folder)
    with writer.running(), shown(writer.record.heading, progress) as show:
        campaign = _Campaign(writer, workers, show, algorithm)
        for name, case in writer.record.cases.items():
            if case.baseline is None and (baseline := workers.problems[name].baseline()):
                case.baseline = BaselineRecord(**strict(baseline._asdict()))
        writer.save_record()
        campaign.run()
        writer.flush()
        account_for_failures(folder, problem)
    return writer.front


class _Campaign:
    def __init__(self, writer: Writer, workers: Workers, show: Show, algorithm: Any) -> None:
        self.writer, self.workers, self.show, self.algorithm = writer, workers, show, algorithm
        self.problems = workers.problems
        self.active: dict[Key, Driver] = {}
        self.waiting: deque[Key] = deque()
        self.done: dict[Key, int] = {}
        self.left: dict[Key, int] = {}
        self.design_seconds = 0.0
        self.opening_failures: int | None = None if writer.checkpoints else 0
        for name, case in writer.record.cases.items():
            most = most_evaluations(self.problems[name], case.algorithm)
            for search in case.searches:
                key = name, search.seed
                self.done[key] = search.evaluations
                if not search.stopped:
                    self.left[key] = max(1, most - search.evaluations)
                    self.waiting.append(key)
        self._report()
        self._recover()

    def _begin(self, keys: list[Key]) -> None:
        """New drivers, made by the workers, since finding the starting designs may be slow."""
        cases = self.writer.record.cases
        tasks = [(case, cases[case].algorithm, case, seed) for case, seed in keys]
        drivers = list(self.workers.map(new_driver, [t for t in tasks if is_portable(t[1])]))
        drivers += [
            new_driver(self.problems[case], name, case, seed, self.algorithm)
            for case, name, _, seed in tasks
            if not is_portable(name)
        ]
        for driver in drivers:
            key = driver.case, driver.seed
            self.active[key], self.left[key] = driver, driver.remaining

    def _recover(self) -> None:
        store, checkpoints = self.writer.store, self.writer.checkpoints
        begun = [key for key in self.waiting if key in checkpoints]
        for case in dict.fromkeys(case for case, _seed in begun):
            rows = store.evaluations(case)
            for key in (key for key in begun if key[0] == case):
                self.waiting.remove(key)
                self._begin([key])
                driver = self.active[key]
                recovery.restore(store, driver, self.problems[case], checkpoints[key], rows)
                self.left[key] = driver.remaining
                if driver.stopped:
                    self._keep(legs.standstill(self.problems[case], driver))

    def run(self) -> None:
        while self.active or self.waiting:
            capacity = self.workers.capacity()
            room = max(_MOST_ACTIVE, 2 * capacity) - len(self.active)
            self._begin([self.waiting.popleft() for _ in range(min(room, len(self.waiting)))])
            with closing(self._round(capacity)) as arriving:
                for leg in arriving:
                    self._keep(leg)
            self.workers.expect(self._seconds_left())

    def _round(self, capacity: int) -> Generator[Leg, None, None]:
        portable = [driver for driver in self.active.values() if driver.PORTABLE]
        if resident := [driver for driver in self.active.values() if not driver.PORTABLE]:
            yield from self._resident_round(resident, capacity)
        if portable:
            yield from self._portable_round(portable, capacity)

    def _resident_round(self, drivers: list[Driver], capacity: int) -> Iterator[Leg]:
        work = sum(driver.width * driver.pace.design_seconds for driver in drivers)
        if self.workers.is_remote or (capacity > 1 and work >= self.workers.least_shared_seconds):
            yield from self._shared(drivers, math.ceil(capacity / len(drivers)))
            return
        for driver in drivers:  # briefly if nothing has been timed yet
            seconds = LEG_SECONDS / len(drivers) / (1 if work else 5)
            yield legs.advance(self.problems[driver.case], driver, seconds)

    def _portable_round(self, drivers: list[Driver], capacity: int) -> Iterator[Leg]:
        seconds = LEG_SECONDS
        if len(drivers) < capacity:
            widest = max(driver.width * driver.pace.design_seconds for driver in drivers)
            if widest >= self.workers.least_shared_seconds:
                yield from self._shared(drivers, math.ceil(capacity / len(drivers)))
                return
            if widest == 0:  # nothing has been timed yet, so look again soon
                seconds /= 5
        else:
            drivers = drivers[: 1 if capacity == 1 else len(drivers) // capacity * capacity]
        yield from self.workers.map(legs.advance, [(d.case, d, seconds) for d in drivers])

    def _shared(self, drivers: list[Driver], shares: int) -> Iterator[Leg]:
        """One step of every driver, with each one's designs split among `shares` workers."""
        asked = []
        for driver in drivers:
            size = min(driver.pace.batch, math.ceil(driver.width / shares))
            asked.append([X for X in (driver.ask(size) for _ in range(shares)) if len(X)])
        pairs = zip(drivers, asked, strict=True)
        tasks = [(d.case, X, d.needs_grades) for d, pieces in pairs for X in pieces]
        batches = iter(list(self.workers.map(legs.evaluate, tasks)))
        for driver, pieces in zip(drivers, asked, strict=True):
            rows = legs.tell(self.problems[driver.case], driver, [next(batches) for _ in pieces])
            yield Leg(driver, rows, driver.checkpoint())

    def _keep(self, leg: Leg) -> None:
        driver = leg.driver
        key = driver.case, driver.seed
        self.writer.add(leg)
        self._watch_opening(leg)
        del self.active[key]
        if not driver.stopped:
            self.active[key] = driver  # at the back of the queue
        self.done[key], self.left[key] = driver.evaluated, driver.remaining
        self.design_seconds = driver.pace.design_seconds or self.design_seconds
        self._report()

    def _watch_opening(self, leg: Leg) -> None:
        if self.opening_failures is None:
            return
        reasons = leg.rows["reason"]
        self.opening_failures += len(reasons)
        if not raised(reasons).all():
            self.opening_failures = None
        elif self.opening_failures >= _ALARMING_FAILURES:
            self.opening_failures = None
            warn(f"no design could be evaluated so far, but the search goes on: {reasons[0]}")

    def _report(self) -> None:
        done = sum(self.done.values())
        self.show(done, done + sum(self.left.values()))

    def _seconds_left(self) -> float:
        """The work that is left, on one core. Untimed searches are taken to be like the last."""
        paces = {key: driver.pace.design_seconds for key, driver in self.active.items()}
        return sum(n * (paces.get(key) or self.design_seconds) for key, n in self.left.items())
