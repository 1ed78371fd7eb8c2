"""What a `Run` needs of first passage and of the black box alike."""

import copy
import hashlib
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Self

from . import _core

# The core's checkpoint, and the states that it depends on, by slot.
Snapshot = tuple[bytes, dict[int, Any]]


@dataclass(frozen=True)
class Repeat:
    """One that a worker has handed back, and the steps that it has taken so far."""

    snapshot: Snapshot
    steps: int
    is_finished: bool
    line: int


@dataclass
class Lines:
    """What workers have done. Each makes its repeats along one line of plain dynamics, so that slow modes move on."""

    unmerged: dict[int, Repeat] = field(default_factory=dict)
    # Where each line rests, unless it is in an unfinished repeat.
    ends: dict[int, Snapshot] = field(default_factory=dict)
    # With several starts: a checkpoint with the merged repeats of each.
    by_start: dict[int, bytes] = field(default_factory=dict)

    def steps(self) -> int:
        return sum(repeat.steps for repeat in self.unmerged.values())


class Sampler(ABC):
    """A run of the core, together with the user's code that answers it."""

    core: "_core._Run"
    _make_core: Callable[[], "_core._Run"]
    # What the core's result calls its count of work.
    _STEPS: str
    # Whether a repeat leaves the next one anything.
    HAS_LINES = False

    @abstractmethod
    def work(self, until: float) -> bool:
        """Works until `time.monotonic()` passes `until`. Returns False if the core stopped before that."""

    def wind_up(self, until: float) -> bool:
        """As `work`, but only on what a pause would lose."""
        return False

    @abstractmethod
    def figures(self, more_steps: int, lines: Lines) -> dict[str, Any]:
        """The fields of its result, apart from the status. The core knows nothing of `more_steps`."""

    def set_goal(self, rel_error: float, budget: int | None, pilot_only: bool = False) -> None:
        self.core.set_goal(rel_error, budget, pilot_only, 0)

    def blank(self) -> Self:
        """A new run with the same options, and the same engine or score."""
        other = copy.copy(self)
        other.core = self._make_core()
        return other

    def starts(self) -> list[Any]:
        """The states that new lines set out from."""
        return [None]

    def set_out(self, start: Any) -> None:
        return

    def to_merge(self, snapshot: Snapshot) -> Snapshot:
        """All that `merge` needs of a finished repeat."""
        return snapshot[0], {}

    def merge(self, snapshot: Snapshot) -> None:
        self.core.merge(snapshot[0])

    def with_repeat(self, others: bytes | None, repeat: bytes) -> bytes:
        """A checkpoint that has both."""
        core = self._make_core()
        core.load(repeat)
        if others:
            core.merge(others)
        return core.save()

    def status(self) -> str:
        return self.core.status().replace("level_full", "running")

    def repeats(self) -> int:
        return int(self.core.result()["repeats"])

    def steps(self) -> int:
        return int(self.core.result()[self._STEPS])

    def steps_in(self, snapshot: Snapshot) -> int:
        """Raises `Error` if it is of another problem."""
        core = self._make_core()
        core.load(snapshot[0])
        return int(core.result()[self._STEPS])

    def restart(self) -> None:
        """Forgets a request that an exception has cut short."""
        return

    def release(self) -> None:
        """Leaves the user's code fit for other uses, until the next `restart`."""
        return

    def check_resumed(self) -> None:
        """Raises if the user's code can tell that the checkpoint just loaded is another system's."""
        return

    def check_for_workers(self) -> None:
        """Raises unless copies of this sampler would make independent repeats."""
        return

    def snapshot(self) -> Snapshot:
        return self.core.save(), {}

    def load(self, snapshot: Snapshot) -> None:
        self.core.load(snapshot[0])


def system_id(system: object, more: str = "") -> int:
    """The core's `id` for an engine or a score: from its `identity`, or else from its name."""
    name = getattr(system, "__qualname__", type(system).__qualname__)
    return int.from_bytes(
        hashlib.sha256((str(getattr(system, "identity", name)) + more).encode()).digest()[:8], "little"
    )
