"""Bad arguments and bad engines get an error that names the cause."""

import math

import pytest
from engines import Runner, SeededWalk, Walk

import bifurcation


def walk_with(base=Walk, **members):
    return type("Changed", (base,), members)()


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("rel_error", 0),
        ("rel_error", math.nan),
        ("rel_error", None),
        ("seed", -1),
        ("seed", 2**64),
        ("seed", 1.5),
        ("seed", "1"),
        ("max_legs", -1),
        ("max_legs", math.inf),
        ("max_seconds", math.nan),
        ("checkpoint_seconds", -1),
        ("workers", 0),
        ("executor", 4),
        ("shots", "backward"),
        ("slots", 3),
        ("slots", 2**60),
        ("patience", 1),
    ],
)
def test_a_bad_argument_is_named(name, value):
    with pytest.raises((TypeError, ValueError), match=f"^{name} = "):
        bifurcation.rate(SeededWalk, **{name: value})


@pytest.mark.parametrize(
    ("members", "kind", "words"),
    [
        ({"save": None, "in_b": True}, TypeError, r"lacks in_b\(\), save\(\)"),
        ({"reverse": lambda self: None}, TypeError, r"lacks draw_velocities\(\)"),
        ({"reversal": "yes"}, ValueError, "reversal = .*detailed_balance"),
        ({"advance": lambda self: None}, TypeError, "the time that passed"),
        ({"in_b": lambda self: None}, TypeError, "two bools"),
        ({"advance": lambda self: -1.0}, ValueError, "time = -1"),
        ({"score": lambda self: math.nan}, bifurcation.Error, "must be finite"),
        ({"in_a": lambda self: False}, ValueError, "must start in A"),
        ({"in_b": lambda self: True}, ValueError, "both A and B"),
        ({"restore": lambda self, state: None}, bifurcation.Error, "saved with score"),
        (
            {"restore": lambda self, state: (Walk.restore(self, state), self.random.seed(1))},
            bifurcation.Error,
            "did not part",
        ),
    ],
)
def test_a_bad_engine_is_told_what_is_wrong(members, kind, words):
    with pytest.raises(kind, match=words):
        bifurcation.rate(walk_with(**members))


@pytest.mark.parametrize("engine", [Walk(), walk_with(Runner, reversal=None)])
def test_two_way_shots_need_the_engines_consent(engine):
    with pytest.raises(bifurcation.Error, match="need a reversal"):
        bifurcation.rate(engine, shots="two_way")


def test_an_engine_that_never_leaves_a_stalls_and_has_no_paths():
    result = bifurcation.rate(walk_with(in_a=lambda self: True, in_b=lambda self: False), patience=1024)
    assert result.status == "stalled" and not result.reliable and result.rate == 0 and result.warnings
    assert "stalled" in str(result) and result.plot_crossing().get_xlabel() == "score"
    with pytest.raises(bifurcation.Error, match="has not reached B"):
        result.paths()


def test_a_start_outside_a_can_be_mended():
    engine = Walk()
    engine.height = 3
    with pytest.raises(ValueError, match="must start in A") as caught:
        bifurcation.rate(engine)
    engine.height = 0
    assert caught.value.bifurcation_result.resume().reliable
