"""What `rate` asks of an engine."""

from typing import Any, Protocol


class Engine(Protocol):
    """Any object with these six methods. It need not inherit from this class.

    It may also have:

    - `reseed(seed)`, which is called before every restore with a 64-bit seed for all its random numbers. With
      `slow_to_seed = True` it is called only at the start of the pilot and of each repeat.
    - `draw_velocities()` and `reverse()`, which allow reactive flux and two-way shots; or
      `reversal = "detailed_balance"`, which allows them for dynamics without velocities. `reversal = None` forbids
      them. They need equilibrium.
    - `set_umbrella(umbrella)`, with which reactive flux takes a tenth of the legs. Until the next call, add at every
      step the force k_B T x `umbrella.slope(score)` x the score's gradient; with `None`, add none. A restore follows,
      and must not bring back the forces of before. The engine has none whenever the run is not at work.
    - `features()`, which returns up to 48 numbers that describe the state, always as many. From them the run learns
      a better score, and finds routes that the score hides.
    - `product()`, which is called only in B, and returns a string or a number that says which product the state is.
      The result has a rate and paths for each.
    - `enter_a(seed)`, which is called at each start of a run, and may run on from there into A. Any numbers that it
      has measured go into the dict `choices`. That is set before a run is resumed, and in the engines of workers.
    - `identity`, a string that differs between systems, so that the checkpoint of another is refused.
    - `check_resumed(states)`, which gets a checkpoint's states, and raises `bifurcation.Error` if they are another system's.
    """

    def advance(self) -> float:
        """Makes one leg with fresh random numbers, and returns the time that passed."""

    def score(self) -> float:
        """A number that rises on the way from A to B."""

    def in_a(self) -> bool: ...

    def in_b(self) -> bool: ...

    def save(self) -> Any:
        """A copy of all that the future depends on, apart from the random numbers."""

    def restore(self, state: Any, /) -> None:
        """Goes back to a saved state, which must stay as it is: it will be restored again."""


def check_methods(engine: object) -> None:
    needed = ["advance", "score", "in_a", "in_b", "save", "restore"]
    if reversal_of(engine) == "velocities":
        needed += ["draw_velocities", "reverse"]
    if missing := [f"{name}()" for name in needed if not callable(getattr(engine, name, None))]:
        raise TypeError(f"the engine, of type {type(engine).__name__}, lacks {', '.join(missing)}")


def reversal_of(engine: object) -> str:
    has_velocities = hasattr(engine, "draw_velocities") or hasattr(engine, "reverse")
    return str(getattr(engine, "reversal", "velocities" if has_velocities else None) or "none")
