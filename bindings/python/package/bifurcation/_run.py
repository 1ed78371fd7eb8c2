"""Driving a sampler to its goal, with budgets, checkpoints, workers and a progress bar."""

import math
import os
import warnings
from collections.abc import Callable
from concurrent.futures import Executor
from pathlib import Path
from time import monotonic
from typing import Generic, TypeVar

from . import _checks
from ._checkpoint import CheckpointFile
from ._core import Error
from ._format import Contents
from ._progress import Progress, is_watched
from ._sampler import Lines, Sampler
from ._termination import Termination
from ._workers import Workers

Result = TypeVar("Result")
# Returns False if the time ran out first.
Finish = Callable[[Sampler | Workers], bool]
# How often the clock, the checkpoint and the bar are attended to.
TICK_SECONDS = 0.2


class Run(Generic[Result]):
    def __init__(
        self,
        recipe: Callable[[], Sampler],
        make_result: Callable[..., Result],
        checkpoint: str | os.PathLike[str] | None,
        checkpoint_seconds: float,
        workers: int | None,
        progress: bool | None,
        has_starts: bool = False,
    ) -> None:
        path = None if checkpoint is None else Path(checkpoint).absolute()
        self._checkpoint_seconds = _checks.real("checkpoint_seconds", checkpoint_seconds, 0)
        self._workers = _checks.optional_count("workers", workers, 1) or os.cpu_count() or 1
        self._shows_progress = is_watched() if progress is None else progress
        self._recipe, self.sampler = recipe, recipe()
        self._make_result, self._has_starts = make_result, has_starts
        self._rel_error = math.nan
        self._budget: int | None = None
        self.lines = Lines()
        self._is_fit_for_workers = self._has_written = False
        self._file = None if path is None else CheckpointFile(path, self.sampler)
        self._next_checkpoint = 0.0
        try:
            if self._file and (saved := self._file.read()):
                self.sampler.load(saved.run)
                self.sampler.check_resumed()
                self.lines = saved.lines
        except Error as error:
            advice = "use the system and the options that wrote it, or name another file"
            raise Error(f"cannot resume from {path}: {error}; {advice}") from None

    def solve(
        self,
        rel_error: float | None,
        budget: int | None,
        max_seconds: float | None,
        executor: Executor | None,
    ) -> Result:
        """A `rel_error` of None stays as it was. So does the budget, unless it is spent."""
        seconds = math.inf if max_seconds is None else _checks.real("max_seconds", max_seconds, 0)
        if executor is not None and not hasattr(executor, "submit"):
            raise TypeError(f"executor = {executor!r}: must be a concurrent.futures.Executor")
        rel_error = self._rel_error if rel_error is None else _checks.real("rel_error", rel_error)
        if budget is None and self.sampler.status() != "budget":
            budget = self._budget
        self.sampler.set_goal(rel_error, budget)
        self._rel_error, self._budget = rel_error, budget
        with Termination(self._file is not None or executor is not None, executor) as termination:
            try:
                self._drive(monotonic() + seconds, executor, termination)
            except BaseException as error:
                self._keep(error)
                raise
        return self._result()

    def _set_goal(self, pilot_only: bool = False) -> None:
        self.sampler.set_goal(self._rel_error, self._budget, pilot_only)

    def _result(self) -> Result:
        status, unmerged_steps = self.sampler.status(), 0
        if status == "running":
            status, unmerged_steps = "stopped", self.lines.steps()
        figures = self.sampler.figures(unmerged_steps, self.lines)
        return self._make_result(**figures, status=status, _run=self)

    def _drive(self, deadline: float, executor: Executor | None, termination: Termination) -> None:
        core = self.sampler.core
        progress = Progress(core.result(), self._budget) if self._shows_progress else None

        def tick(work: Callable[[float], bool], latest: float) -> bool:
            with termination.interruptible():
                has_more = work(min(latest, monotonic() + min(TICK_SECONDS, self._checkpoint_seconds)))
            if has_more and progress:
                progress.show(core.result())
            if has_more and monotonic() >= self._next_checkpoint:
                self._write_or_warn()
            return has_more

        def finish(worker: Sampler | Workers) -> bool:
            while tick(worker.work, deadline):
                if monotonic() >= deadline:
                    while tick(worker.wind_up, math.inf):
                        pass
                    return False
            return True

        self.sampler.restart()
        if not self._has_written:
            # This shows a bad path before any work is spent.
            self._write()
        try:
            is_alone = executor is None and not self.lines.unmerged and not self._has_starts
            if is_alone or self._spread(executor, finish, deadline):
                finish(self.sampler)
        finally:
            self.sampler.release()
            if progress:
                progress.show(core.result(), end="\n")
        self._write_or_warn()

    def _spread(self, executor: Executor | None, finish: Finish, deadline: float) -> bool:
        """Makes the pilot here, or the rest of a repeat that is under way, and then repeats on the lines.

        Returns whether the run should go on alone.
        """
        # Only once, since the check seeds engines, which may share their generator with this one.
        if executor is not None and not self._is_fit_for_workers:
            self.sampler.check_for_workers()
            self._is_fit_for_workers = True
        steps, repeats = self.sampler.steps(), self.sampler.repeats()
        try:
            self._set_goal(pilot_only=True)
            if not finish(self.sampler):
                return False
        finally:
            self._set_goal()
            # Repeats are handed out only between passes, so any from before are of another pilot.
            if self.sampler.steps() != steps:
                self.lines.unmerged.clear()
            if self.sampler.repeats() < repeats or (self.sampler.steps() != steps and not repeats):
                self.lines = Lines()
        if self.sampler.status() != "running":
            return True
        interval = self._checkpoint_seconds if self._file else None
        workers = Workers(executor, self._workers, self._recipe, self.sampler, self.lines, interval, deadline)
        try:
            is_in_time = finish(workers)
        finally:
            workers.close()
        if workers.has_stalled:
            self.lines.unmerged.clear()
        return is_in_time or workers.has_stalled

    def _write(self) -> None:
        try:
            if self._file and not self._file.write(Contents(self.sampler.snapshot(), self.lines)):
                _warn(
                    f"another run has put more work in {self._file.path}, so this one does not write over it"
                )
            self._has_written = True
        finally:
            self._next_checkpoint = monotonic() + self._checkpoint_seconds

    def _write_or_warn(self) -> None:
        try:
            self._write()
        except Exception as failure:
            _warn(f"the checkpoint could not be written, and the last one stays: {failure}")

    def _keep(self, error: BaseException) -> None:
        """Hangs the run on the user's own exception, whose type and traceback stay as they are."""
        vars(error)["bifurcation_result"] = self._result()
        error.add_note("The run is kept: this exception's bifurcation_result.resume() goes on with it.")
        if self._file:
            try:
                self._write()
                error.add_note(f"So does the same call again, from {self._file.path}.")
            except Exception as failure:
                error.add_note(f"The checkpoint could not be written: {failure}")
                # SIGTERM and sys.exit() print no notes.
                if isinstance(error, SystemExit):
                    _warn(f"the checkpoint could not be written, and the last one stays: {failure}")


def _warn(text: str) -> None:
    warnings.warn(text, RuntimeWarning, stacklevel=2)
