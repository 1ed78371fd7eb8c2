"""The core's first passage, answered by the user's engine."""

import math
import pickle
from collections.abc import Callable
from functools import partial
from time import monotonic
from typing import Any, Self

import numpy as np

from . import _core, _scheme
from ._engine import check_methods, reversal_of
from ._products import Labels, Name
from ._records import Level, Path, ProfilePoint, Route, Start
from ._sampler import Lines, Sampler, Snapshot, system_id
from ._starts import REPEATS_OF_START, disagreement

# Integer scores can agree by chance for a while.
LEGS_TO_PART = 4096
SLOT_OF_START = 0
# A snapshot keeps the engine's `choices` and the names of its products beside its states.
SLOT_OF_CHOICES = -1
SLOT_OF_NAMES = -2


class PassageSampler(Sampler):
    core: _core.Passage
    _make_core: Callable[[], _core.Passage]
    _STEPS = "legs"
    HAS_LINES = True

    def __init__(
        self, source: Any, options: dict[str, Any], start_count: int, is_stored: bool, choices: dict[str, Any]
    ) -> None:
        """The `options` are those of the core that the engine does not decide. All samplers of a run share `choices`."""
        is_maker = isinstance(source, type) or (callable(source) and not hasattr(source, "advance"))
        self._make_engine = source if is_maker else None
        self._engine = source() if is_maker else source
        check_methods(self._engine)
        self._seed, self._choices = options["seed"], choices
        self._give_choices(self._engine)
        if is_stored:
            self._check_can_be_copied("a checkpoint")
        self._features = getattr(self._engine, "features", tuple)
        product = getattr(self._engine, "product", None)
        self._product, self._labels = product if callable(product) else None, Labels()
        kind = f", from {start_count} starts" * (start_count > 1) + ", with products" * callable(product)
        make_core = partial(
            _core.Passage,
            id=system_id(self._engine, kind),
            reversal=reversal_of(self._engine),
            features=len(list(self._features())),
            has_umbrella=callable(getattr(self._engine, "set_umbrella", None)),
            **options,
        )
        self._start_count = start_count
        self._starts: list[Any] = []
        self._make_core, self.core = make_core, make_core()
        # A worker makes its one repeat whatever the error that is asked for.
        self._goal: tuple[float, int | None, bool, int] = 1.0, None, False, 0
        self._states: dict[int, Any] = {}
        # The id of the engine's umbrella, 0 for none, or None if a failed call has left that unknown.
        self._umbrella: int | None = 0
        # By the name of their product, or None for any.
        self._paths: dict[Name | None, list[Path]] = {}
        # A trace drops the repeat under way, so it is made by a copy of the run.
        self._tracers: dict[Name | None, PassageSampler] = {}

    def work(self, until: float) -> bool:
        engine, states, ask, tell = self._engine, self._states, self.core.ask, self.core.tell
        reseed, is_slow = getattr(engine, "reseed", None), getattr(engine, "slow_to_seed", False)
        product, label_of = self._product, self._labels.of
        # A save reads no report, but the core still counts its features.
        features = [0.0] * len(self.core.importance())
        while request := ask():
            command, slot, seed, is_new_pass, umbrella = request
            time = 0.0
            if command == "advance":
                time = engine.advance()
            elif command == "save":
                # They stay in the order in which they were saved.
                states.pop(slot, None)
                states[slot] = engine.save()
                tell(0.0, False, False, time, features)
                if monotonic() >= until:
                    return True
                continue
            elif command == "restore":
                if umbrella != self._umbrella:
                    self._give_umbrella(umbrella)
                if reseed and (is_new_pass or not is_slow):
                    reseed(seed)
                engine.restore(states[slot])
            else:
                getattr(engine, command)()
            report = engine.score(), engine.in_a(), engine.in_b(), time, list(self._features())
            label = label_of(product()) if product and report[2] else 0
            try:
                tell(*report, label)
            except TypeError:
                raise TypeError(
                    f"score(), in_a(), in_b(), advance() and any features() gave {report}: they must return a number,"
                    " two bools, the time that passed as a number, and a list of numbers"
                ) from None
            if monotonic() >= until:
                return True
        return False

    def _give_umbrella(self, umbrella: int) -> None:
        self._umbrella = None
        self._engine.set_umbrella(self.core.umbrella() if umbrella else None)
        self._umbrella = umbrella

    def release(self) -> None:
        if self._umbrella != 0:
            self._give_umbrella(0)

    def wind_up(self, until: float) -> bool:
        """Ends the trial under way. Made again, a long one might never end, or be drawn anew and so left out."""
        while self._is_in_trial():
            self.work(-math.inf)
            if monotonic() >= until:
                return True
        return False

    def _is_in_trial(self) -> bool:
        """A run with no budget asks only for the rest of a trial. The goal is back before the pilot can act on it."""
        rel_error, _, pilot_only, min_repeats = self._goal
        try:
            self.core.set_goal(rel_error, 0, pilot_only, min_repeats)
            return self.core.ask() is not None
        finally:
            self.core.set_goal(*self._goal)

    def set_goal(self, rel_error: float, budget: int | None, pilot_only: bool = False) -> None:
        goal = rel_error, budget, pilot_only, 0 if pilot_only else REPEATS_OF_START * self._start_count
        self.core.set_goal(*goal)
        self._goal = goal

    def blank(self) -> Self:
        other = super().blank()
        other._states, other._goal = {}, (1.0, None, False, 0)
        return other

    def take_starts(self, starts: list[Any]) -> None:
        """The pilot sets out from the first."""
        if hasattr(self._engine, "enter_a"):
            if starts:
                starts = [self._entered(start, number) for number, start in enumerate(starts)]
            elif SLOT_OF_START not in self._states:
                self._entered(self._engine.save(), 0)
        for number, start in reversed(list(enumerate(starts))):
            self._engine.restore(start)
            if not self._engine.in_a():
                raise ValueError(f"starts[{number}], with score {self._engine.score()}, is outside A")
        self._starts = starts

    def _entered(self, start: Any, number: int) -> Any:
        self._engine.restore(start)
        self._engine.enter_a((self._seed + number) % 2**64)
        self._choices.update(getattr(self._engine, "choices", {}))
        return self._engine.save()

    def _give_choices(self, engine: Any) -> None:
        if self._choices:
            engine.choices = dict(self._choices)

    def starts(self) -> list[Any]:
        return self._starts or [self._states[SLOT_OF_START]]

    def set_out(self, start: Any) -> None:
        self._engine.restore(start)

    def _start_of(self, repeats: bytes | None) -> Start:
        core = self._make_core()
        if repeats:
            core.load(repeats)
        result = core.result()
        if result["repeats"] < 2:
            return Start(0.0, -math.inf, math.inf, result["repeats"])
        return Start(result["rate"], result["ln_rate"], result["rel_error"], result["repeats"])

    def figures(self, more_steps: int, lines: Lines) -> dict[str, Any]:
        numbers = range(self._start_count if self._start_count > 1 else 0)
        starts = [self._start_of(lines.by_start.get(number)) for number in numbers]
        warnings = [*filter(None, [disagreement(starts)]), *self.core.warnings()]
        return self.core.result() | {
            **_scheme.figures(self.core, self._states, self._labels),
            "reliable": not warnings,
            "warnings": warnings,
            "starts": starts,
            "choices": dict(self._choices),
            "legs": self.steps() + more_steps,
            "levels": [Level(**level) for level in self.core.levels()],
            "profile": [ProfilePoint(**point) for point in self.core.profile()],
            "routes": [Route(*route) for route in self.core.routes()],
            "importance": self.core.importance(),
        }

    def transition_states(self, lines: Lines) -> list[Any]:
        """A merge takes no states, so those of workers are where their lines rest."""
        found = []
        for saved, states in [self.snapshot(), *lines.ends.values()]:
            core = self._make_core()
            core.load(saved)
            found += [states[slot] for slot in core.transition_states()]
        return found

    def restart(self) -> None:
        self.core.restart()

    def _live_states(self) -> dict[int, Any]:
        return {slot: self._states[slot] for slot in self.core.live_slots()}

    def snapshot(self) -> Snapshot:
        beside = {SLOT_OF_CHOICES: self._choices, SLOT_OF_NAMES: dict(self._labels.names)}
        return self.core.save(), self._live_states() | {
            slot: value for slot, value in beside.items() if value
        }

    def load(self, snapshot: Snapshot) -> None:
        super().load(snapshot)
        # With other slots, the pass under way is dropped, and its states with it.
        self._states = {slot: snapshot[1][slot] for slot in self.core.live_slots()}
        self._choices.update(snapshot[1].get(SLOT_OF_CHOICES, {}))
        self._labels.add(snapshot[1].get(SLOT_OF_NAMES, {}))
        self._give_choices(self._engine)

    def to_merge(self, snapshot: Snapshot) -> Snapshot:
        return snapshot[0], {slot: names for slot, names in snapshot[1].items() if slot == SLOT_OF_NAMES}

    def merge(self, snapshot: Snapshot) -> None:
        self._labels.add(snapshot[1].get(SLOT_OF_NAMES, {}))
        super().merge(snapshot)

    def check_resumed(self) -> None:
        if hasattr(self._engine, "check_resumed"):
            self._engine.check_resumed(list(self._states.values()))

    def _check_can_be_copied(self, purpose: str) -> None:
        if not hasattr(self._engine, "reseed"):
            raise TypeError(
                f"{purpose} needs an engine with reseed(seed): a new engine could otherwise repeat the random"
                " numbers of an earlier one, and the error bar would be too small"
            )
        state = self._engine.save()
        try:
            pickle.dumps(state)
        except Exception as error:
            raise TypeError(f"{purpose} needs states that can be pickled: {error}") from error

    def check_for_workers(self) -> None:
        if self._make_engine is None or (other := self._make_engine()) is self._engine:
            raise TypeError(
                "with an executor, pass a function or class that makes a new engine, not an engine"
            )
        self._check_can_be_copied("an executor")
        # The core sees that one engine's trials part. Only two new engines show that the workers' will.
        copies, start = [other, self._make_engine()], other.save()
        may_draw = reversal_of(other) == "velocities" and self.core.result()["shots"] != "forward"
        for seed, engine in enumerate(copies):
            self._give_choices(engine)
            engine.reseed(seed)
            engine.restore(start)
            if may_draw:
                engine.draw_velocities()
        for _ in range(LEGS_TO_PART):
            first, second = [(engine.advance(), engine.score()) for engine in copies]
            if first != second:
                return
            if other.in_b():
                for engine in copies:
                    engine.restore(start)
        raise _core.Error(
            f"two engines with different seeds did not part in {LEGS_TO_PART} legs, so all workers would make the"
            " same repeat: reseed(seed) must seed the engine's random numbers"
        )

    def paths(self, count: int, product: Name | None) -> list[Path]:
        if product is not None:
            _scheme.index_of_product(self.core, self._labels, product)
        paths = self._paths.setdefault(product, [])
        while len(paths) < count:
            paths.append(self._trace(product))
        if count:
            self._engine.restore(paths[count - 1].states[-1])
        return paths[:count]

    def _trace(self, product: Name | None) -> Path:
        tracer = self._tracers.get(product) or self._copy()
        if product is None:
            tracer.core.trace()
        else:
            tracer.core.trace_product(_scheme.index_of_product(tracer.core, self._labels, product))
        self._tracers[product] = tracer
        try:
            tracer.work(math.inf)
        finally:
            tracer.release()
        if tracer.status() != "done":
            raise _core.Error("no path was found: " + "; ".join(tracer.core.warnings()))
        slots, times = zip(*tracer.core.path(), strict=True)
        states = tracer._forward_in_time(slots)
        # Each product has a tracer, and the states that they no longer need would add up.
        tracer._states = tracer._live_states()
        return Path(np.array(times), np.array([self._score(state) for state in states]), states)

    def _forward_in_time(self, slots: tuple[int, ...]) -> list[Any]:
        """A state that was saved after its successor was made against the path's direction.

        A shot's first state belongs to the half that was made first.
        """
        states, order = [self._states[slot] for slot in slots], list(self._states)
        turns = [-1, *map(order.index, slots)]
        for number, (before, own, after) in enumerate(zip(turns, turns[1:], turns[2:], strict=False)):
            if (own > after or own < before < after) and reversal_of(self._engine) == "velocities":
                self._engine.restore(states[number])
                self._engine.reverse()
                states[number] = self._engine.save()
        return states

    def _copy(self) -> "PassageSampler":
        """With the same engine."""
        other = self.blank()
        other.load(self.snapshot())
        return other

    def _score(self, state: Any) -> float:
        self._engine.restore(state)
        return float(self._engine.score())
