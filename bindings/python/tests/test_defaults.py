"""The measured A and leg, on an engine whose score has a known law."""

import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from engines import agrees
from test_openmm import wells, wells_by_brute_force

import bifurcation
from bifurcation._atoms import AtomsEngine, State
from bifurcation.openmm import OpenMMEngine
from bifurcation.scores import position

X = position(0, 0)


class Spring(AtomsEngine):
    """Its x is normal around 5, with the autocorrelation exp(-steps / memory)."""

    def __init__(self, score=X, a=None, b=8.5, steps=None, memory=50.0, start=5.0):
        super().__init__(score, a, b, steps, False, ())
        self.memory, self.random, self.used = memory, np.random.default_rng(), set()
        self.put(start)

    def put(self, x):
        self._show(State(np.array([[x, 0, 0]]), np.empty((0, 3)), np.zeros((1, 3))))

    def advance(self):
        self.used.add(steps := self.steps)
        kept = math.exp(-steps / self.memory)
        self.put(5 + kept * (self._frame.positions[0, 0] - 5) + math.sqrt(1 - kept**2) * self.random.normal())
        return steps

    def save(self):
        return self._frame

    def restore(self, state):
        self._show(state)

    def reseed(self, seed):
        self.random = np.random.default_rng(seed)

    def draw_velocities(self):
        raise NotImplementedError


@pytest.mark.parametrize(("memory", "steps"), [(1, 1), (12, 4), (50, 16), (800, 256)])
def test_a_ends_at_the_median_and_a_leg_loses_a_fifth_of_the_correlation(memory, steps):
    """The correlation is at most 0.73 over the right leg, and at least 0.84 over half of it."""
    engines = [Spring(b=20, memory=memory, start=12) for _ in range(15)]
    for seed, engine in enumerate(engines):
        engine.enter_a(seed)
        assert engine.in_a()
    assert np.median([engine.steps for engine in engines]) == steps
    assert np.mean([engine.a for engine in engines]) == pytest.approx(5, abs=4 * 0.2 / 15**0.5)


def test_given_values_win_and_a_look_at_the_others_leaves_the_state():
    assert bifurcation.rate(Spring(a=4, steps=3), max_legs=100).choices == {}
    for given, other in ({"a": 4}, "steps"), ({"steps": 3}, "a"):
        engine = Spring(**given, start=6)
        assert getattr(engine, other) and engine.score() == 6 and list(engine.choices) == [other]
        assert all(getattr(engine, name) == value for name, value in given.items())


def test_a_has_the_median_of_a_score_that_counts():
    engine = Spring(lambda frame: max(0, round(X(frame) - 5.5)), b=4)
    engine.enter_a(1)
    assert engine.a == 0.5


def test_a_seed_fixes_the_choices_and_a_checkpoint_and_workers_keep_them(tmp_path):
    def make():
        made.append(Spring())
        return made[-1]

    made, options = [], {"checkpoint": tmp_path / "run", "rel_error": 0.3}
    first = bifurcation.rate(make, max_seconds=0, **options)
    assert first.choices == bifurcation.rate(Spring, max_seconds=0).choices == made[0].choices
    assert first.choices != bifurcation.rate(Spring, seed=1, max_seconds=0).choices
    assert f"a={made[0].a:.6g}, steps={made[0].steps}" in str(first)

    made.clear()
    with ThreadPoolExecutor(1) as thread:
        second = bifurcation.rate(make, executor=thread, workers=2, **options)
    assert second.status == "done" and second.choices == first.choices and len(made) > 5
    assert all(engine.choices == first.choices and engine.used <= {engine.steps} for engine in made)


def test_each_start_runs_on_into_one_a():
    starts = [Spring(start=x).save() for x in (4, 7)]
    result = bifurcation.rate(Spring, 0.3, starts=starts)
    assert result.status == "done" and all(start.repeats for start in result.starts)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"start": 9}, "is in B"),
        ({"start": 9, "a": 5, "steps": 1}, "is in B"),
        ({"a": -9}, "widen A"),
        ({"start": 0, "b": 1, "memory": 1}, "reach B within a few legs"),
        ({"score": lambda frame: 1}, "stayed at 1"),
        ({"score": lambda frame: 0 if X(frame) == 5 else math.nan}, "the score is nan"),
        ({"memory": 1e9}, "give steps"),
    ],
)
def test_a_start_that_will_not_do_is_named_and_left_as_it_was(options, words):
    engine = Spring(**options)
    start = engine.save()
    with pytest.raises(bifurcation.Error, match=words):
        bifurcation.rate(engine)
    assert engine.save() is start


def test_a_score_and_b_are_enough_in_openmm():
    result = bifurcation.rate(OpenMMEngine(wells(), X, b=0.9, equilibrium=True), 0.13)
    assert result.reliable and agrees(result, *wells_by_brute_force())
    assert result.choices["a"] == pytest.approx(-0.97, abs=0.1)
