"""Repeats on an executor. They are merged in the order of their numbers, so quick ones get no advantage.

A task takes one repeat further for a time, and hands it back, so that a pause or a checkpoint can keep it. With n lines,
line i makes the repeats i, i + n and so on, each from where its last one ended. So no result depends on timing.
"""

import itertools
import math
import os
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from dataclasses import dataclass, replace
from time import monotonic, time
from typing import Any

from ._sampler import Lines, Repeat, Sampler, Snapshot
from ._termination import end_with

Recipe = Callable[[], Sampler]
Task = Future[Repeat | None]
# In seconds. With none, a run that writes checkpoints without a pause would spin.
SHORTEST_WAIT = 0.01
# Tasks under way are lost when a job is ended, and each must make its engine. So for a checkpoint they begin at so many
# seconds and grow with the call, and either cost is at most this share.
SHORTEST_TASK = 0.5
WASTED_SHARE = 0.2


@dataclass(frozen=True)
class NewRepeat:
    number: int
    line: int
    pilot: bytes
    # Where its line rests; or for a new line, the state to set out from.
    end: Snapshot | None
    start: Any


def take_further(
    recipe: Recipe, work: Repeat | NewRepeat, seconds: float, deadline: float, owner: int
) -> Repeat | None:
    """Runs in a worker. Gives None if it stalled.

    The task may have waited in a queue or crossed to another machine, so `deadline` is a time of day.
    """
    end_with(owner)
    began, sampler = monotonic(), recipe()
    if isinstance(work, Repeat):
        sampler.load(work.snapshot)
    else:
        if work.end:
            sampler.load(work.end)
        else:
            sampler.set_out(work.start)
        sampler.core.fork(work.pilot, work.number)
    other_steps = sampler.steps() - (work.steps if isinstance(work, Repeat) else 0)
    seconds = max(seconds, (monotonic() - began) / WASTED_SHARE)
    try:
        if sampler.work(monotonic() + min(seconds, deadline - time())):
            sampler.wind_up(math.inf)
    finally:
        sampler.release()
    if (status := sampler.status()) not in ("done", "running"):
        return None
    return Repeat(sampler.snapshot(), sampler.steps() - other_steps, status == "done", work.line)


class _InThisThread(Executor):
    def submit(self, function: Callable[..., Any], /, *arguments: Any, **keywords: Any) -> Future[Any]:
        future: Future[Any] = Future()
        future.set_result(function(*arguments, **keywords))
        return future


def _has_failed(task: Task) -> bool:
    return task.done() and (task.cancelled() or task.exception() is not None or task.result() is None)


class Workers:
    """Keeps `lines` up to date. With no executor it works in this thread, and with one start only finishes their repeats."""

    def __init__(
        self,
        executor: Executor | None,
        count: int,
        recipe: Recipe,
        sampler: Sampler,
        lines: Lines,
        checkpoint_seconds: float | None,
        deadline: float,
    ) -> None:
        self._executor, self._count = (_InThisThread(), 1) if executor is None else (executor, count)
        self._recipe = sampler.blank if executor is None else recipe
        self._sampler, self._pilot, self._starts = sampler, sampler.core.save(), sampler.starts()
        self._lines, self._unmerged = lines, lines.unmerged
        self._only_finishes = executor is None and len(self._starts) == 1
        # Every start has as many.
        self._line_count = len(self._starts) * math.ceil(self._count / len(self._starts))
        self._checkpoint_seconds, self._began, self._deadline = checkpoint_seconds, monotonic(), deadline
        self._tasks: dict[int, Task] = {}
        self._line_of_task: dict[int, int] = {}
        # An interrupt may have come between the merging of a repeat and its removal.
        self._unmerged.pop(sampler.repeats() - 1, None)
        self.has_stalled = False

    def work(self, until: float) -> bool:
        """As `Sampler.work`. It also ends at a repeat that stalled, which must not be left out."""
        while self._merge():
            self._fill()
            self._wait(until)
            if monotonic() >= until:
                return True
        return False

    def wind_up(self, until: float) -> bool:
        """As `Sampler.wind_up`. Tasks end by themselves at the deadline."""
        self._tasks = {number: task for number, task in self._tasks.items() if not task.cancel()}
        while self._merge() and self._busy():
            self._wait(until)
            if monotonic() >= until:
                return True
        return False

    def close(self) -> None:
        self._collect()
        for task in self._tasks.values():
            task.cancel()

    def _collect(self) -> None:
        for number, task in list(self._tasks.items()):
            if task.done() and not _has_failed(task) and (repeat := task.result()):
                self._lines.ends.pop(repeat.line, None)
                if repeat.is_finished and self._sampler.HAS_LINES:
                    self._lines.ends[repeat.line] = repeat.snapshot
                    repeat = replace(repeat, snapshot=self._sampler.to_merge(repeat.snapshot))
                self._unmerged[number] = repeat
                del self._tasks[number]

    def _merge(self) -> bool:
        """Takes in all that is due, a failure too. Returns whether there is more to do."""
        self._collect()
        while self._sampler.status() == "running":
            number = self._sampler.repeats()
            if (task := self._tasks.get(number)) and _has_failed(task):
                self.has_stalled = task.result() is None
                return False
            if not ((repeat := self._unmerged.get(number)) and repeat.is_finished):
                return bool(self._unmerged) or not self._only_finishes
            self._sampler.merge(repeat.snapshot)
            if len(self._starts) > 1:
                by_start, start = self._lines.by_start, repeat.line % len(self._starts)
                by_start[start] = self._sampler.with_repeat(by_start.get(start), repeat.snapshot[0])
            del self._unmerged[number]
        return False

    def _busy(self) -> list[Task]:
        return [task for task in self._tasks.values() if not _has_failed(task)]

    def _wait(self, until: float) -> None:
        wait(self._busy(), max(SHORTEST_WAIT, until - monotonic()), FIRST_COMPLETED)

    def _fill(self) -> None:
        """Hands out the first repeats that can be taken further, until every worker has one."""
        waiting = {
            n: repeat for n, repeat in self._unmerged.items() if not (repeat.is_finished or n in self._tasks)
        }
        taken = {repeat.line for repeat in waiting.values()} | {self._line_of_task[n] for n in self._tasks}
        ready: dict[int, Repeat | NewRepeat] = dict(waiting)
        for line in set(range(self._line_count)) - taken:
            number, start = self._next_number(line), self._starts[line % len(self._starts)]
            end = self._lines.ends.get(line)
            ready[number] = NewRepeat(number, line, self._pilot, end, None if end else start)
        self._line_of_task = {number: self._line_of_task[number] for number in self._tasks}
        for number in sorted(ready)[: max(0, self._count - len(self._busy()))]:
            deadline, self._line_of_task[number] = time() + self._deadline - monotonic(), ready[number].line
            self._tasks[number] = self._executor.submit(
                take_further, self._recipe, ready[number], self._task_seconds(), deadline, os.getpid()
            )

    def _next_number(self, line: int) -> int:
        first = self._sampler.repeats()
        numbers = itertools.count(first + (line - first) % self._line_count, self._line_count)
        return next(
            number for number in numbers if number not in self._tasks and number not in self._unmerged
        )

    def _task_seconds(self) -> float:
        if self._checkpoint_seconds is None:
            return math.inf
        return max(SHORTEST_TASK, min(self._checkpoint_seconds, WASTED_SHARE * (monotonic() - self._began)))
