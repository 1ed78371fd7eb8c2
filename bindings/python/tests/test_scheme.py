"""Wells, products and the rates among several states, against linear algebra."""

import math
import pickle
import random
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest
from engines import SeededWalk, agrees

import bifurcation

# In k_B T. The barrier is at site 4, and the well at 8.
TRUNK = [0, 2, 4, 6, 8, 6.5, 5, 3, 1, 3, 5, 7, 9]
ARMS = {"left": [10, 6, 3], "right": [11, 7, 4]}


class Fork:
    """Metropolis steps along a trunk with a well, which forks into arms. A state is a site and an arm, or None."""

    def __init__(self, reversal=None):
        self.state, self.random, self.reversal = (0, None), random.Random(0), reversal
        self.table = MOVES

    @staticmethod
    def energy(site, arm):
        return TRUNK[site] if arm is None else ARMS[arm][site - len(TRUNK)]

    @classmethod
    def moves(cls, site, arm, ln_weight=lambda site: 0):
        """Each is tried one time in three."""
        goals = [(site + 1, each) for each in (ARMS if site == len(TRUNK) - 1 else [arm])]
        goals += [(site - 1, arm if site > len(TRUNK) else None)] * (site > 0)
        goals = [goal for goal in goals if goal[0] < len(TRUNK) + 3]
        gains = [cls.energy(site, arm) - cls.energy(*to) + ln_weight(to[0]) - ln_weight(site) for to in goals]
        return [(goal, math.exp(min(gain, 0)) / 3) for goal, gain in zip(goals, gains, strict=True)]

    def set_umbrella(self, umbrella):
        self.table = {site: self.moves(*site, umbrella.ln_weight) for site in SITES} if umbrella else MOVES

    def advance(self):
        dice = self.random.random()
        for goal, chance in self.table[self.state]:
            if (dice := dice - chance) < 0:
                self.state = goal
                break
        return 1.0

    def score(self):
        return self.state[0]

    def in_a(self):
        return self.state[0] == 0

    def in_b(self):
        return self.state[0] == len(TRUNK) + 2

    def product(self):
        assert self.in_b()
        return self.state[1]

    def save(self):
        return self.state

    def restore(self, state):
        self.state = state

    def reseed(self, seed):
        self.random.seed(seed)


SITES = [(site, None) for site in range(len(TRUNK))] + [(len(TRUNK) + n, a) for a in ARMS for n in range(3)]
MOVES = {site: Fork.moves(*site) for site in SITES}
A, WELL, LEFT, RIGHT = (0, None), (8, None), (15, "left"), (15, "right")


def exact_rates(start, ends):
    """The chance to reach each end first, over the mean time to any."""
    inner = [site for site in SITES if site not in ends]
    order = inner + ends
    steps = np.zeros((len(inner), len(order)))
    for row, site in enumerate(inner):
        for goal, chance in MOVES[site]:
            steps[row, order.index(goal)] += chance
            steps[row, row] -= chance
    times = np.linalg.inv(-steps[:, : len(inner)])[inner.index(start)]
    return times @ steps[:, len(inner) :] / times.sum()


def is_near(value, rel_error, exact, widest=0.25):
    return rel_error < widest and abs(math.log(value / exact)) < 4 * rel_error


def check_scheme(result):
    left, right = exact_rates(A, [LEFT, RIGHT])
    assert result.reliable and agrees(result, left + right)
    assert list(result.products) == ["left", "right"]
    for product, exact in zip(result.products.values(), [left, right], strict=True):
        assert is_near(product.rate, product.rel_error, exact)
        assert abs(product.share - exact / (left + right)) < 4 * product.share_error < 0.25
    home, well = result.wells
    assert home.score < 3 and abs(well.score - 8) <= 1 and result.limiting_well == 1
    assert home.state[0] < 4 < well.state[0] < 13
    back, *on = exact_rates(WELL, [A, LEFT, RIGHT])
    for at, exact in {(0, 1): exact_rates(A, [WELL])[0], (1, 0): back, (1, 2): sum(on)}.items():
        assert is_near(result.well_rates[at], result.well_rel_errors[at], exact)
    assert np.allclose(result.well_rates.sum(axis=1), 0, atol=1e-18) and not result.well_rates[2].any()
    assert is_near(well.lifetime, well.lifetime_rel_error, 1 / (back + sum(on)))


@pytest.fixture(scope="module", params=[None, "detailed_balance"])
def result(request):
    return bifurcation.rate(Fork(request.param))


def test_the_wells_and_the_products_have_the_exact_rates(result):
    check_scheme(result)


def test_a_population_needs_a_reversal(result):
    well, weights = result.wells[1], np.exp(-np.array(TRUNK))
    if result.shots == "forward" and not well.population:
        assert "population" not in repr(result)
    else:
        assert is_near(well.population, well.population_rel_error, weights[5:].sum() / weights.sum())


def test_the_scheme_is_printed_and_pickled(result):
    for part in ["well 1 at score", "the step from well 1 to B limits", "product left: ", "product right: "]:
        assert part in repr(result)
    copy = pickle.loads(pickle.dumps(result))
    assert copy == result and copy.wells[1].state is None and result.wells[1].state is not None


def test_each_product_has_paths_through_the_well(result):
    for end in [RIGHT, LEFT]:
        for path in result.paths(2, end[1]):
            assert path.states[0] == A and path.states[-1] == end and (np.diff(path.times) >= 0).all()
    with pytest.raises(ValueError, match=r"product = 'up': .* only the products .*'left'"):
        result.paths(1, "up")


@pytest.mark.parametrize("reversal", [None, "detailed_balance"])
def test_a_run_that_is_resumed_again_and_again_is_the_same(reversal, tmp_path):
    whole = bifurcation.rate(Fork(reversal), 0.2)
    call = partial(bifurcation.rate, rel_error=0.2, checkpoint=tmp_path / "run")
    seconds = 0.02
    while call(Fork(reversal), max_seconds=seconds).status == "stopped":
        seconds *= 1.5
    # This call makes no leg, so it has the names from the file alone.
    last = call(Fork(reversal))
    assert (last.products, last.wells) == (whole.products, whole.wells) and last.wells[1].state
    assert last.paths(1, "right")[0].states[-1] == RIGHT


@pytest.mark.parametrize("reversal", [None, "detailed_balance"])
def test_workers_agree_on_the_names_and_the_wells(reversal):
    with ProcessPoolExecutor(2) as pool:
        result = bifurcation.rate(partial(Fork, reversal), executor=pool, workers=2)
    check_scheme(result)
    assert result.paths(1, "right")[0].states[-1] == RIGHT


class Named(SeededWalk):
    def __init__(self, *names):
        super().__init__(5)
        self.names = names

    def product(self):
        return self.random.choice(self.names)


def test_a_name_that_only_a_worker_has_seen_reaches_the_result_and_the_checkpoint(tmp_path):
    makers = iter([partial(Named, "pilot's")])
    call = partial(bifurcation.rate, checkpoint=tmp_path / "run", workers=2)
    with ThreadPoolExecutor(1) as pool:
        result = call(lambda: next(makers, partial(Named, "worker's"))(), executor=pool)
    assert list(result.products) == list(call(Named("other")).products) == ["worker's"]


def test_equal_numbers_are_one_product_and_text_is_another():
    result = bifurcation.rate(Named(3, 3.0, np.int8(3), "3", np.str_("3"), -0.5))
    assert {name: round(6 * each.share) for name, each in result.products.items()} == {3: 3, "3": 2, -0.5: 1}


@pytest.mark.parametrize("name", [None, math.nan, ("a", 1)])
def test_a_product_must_be_text_or_a_number(name):
    with pytest.raises(TypeError, match=r"product\(\) gave .* a string or a finite number"):
        bifurcation.rate(Named(name))


def test_products_need_slots_and_a_checkpoint_that_has_them(tmp_path):
    with pytest.raises(bifurcation.Error, match="slots"):
        bifurcation.rate(Named("a"), slots=40)
    plain = bifurcation.rate(SeededWalk(5), checkpoint=tmp_path / "run")
    assert (plain.products, plain.wells, plain.limiting_well) == ({}, [], None)
    with pytest.raises(bifurcation.Error, match="cannot resume"):
        bifurcation.rate(Named("a"), checkpoint=tmp_path / "run")


class Leaving(Fork):
    def __init__(self, start, score, a, b):
        super().__init__()
        self.state, self.score_of, self.a, self.b = start, score, a, b

    def score(self):
        return self.score_of(self.state)

    def in_a(self):
        return self.a(self.state)

    def in_b(self):
        return self.product() is not None

    def product(self):
        return next((name for name, region in self.b.items() if region(self.state)), None)


def steps_between(one, other):
    is_across = None not in (one[1], other[1]) and one[1] != other[1]
    return one[0] + other[0] - 2 * (len(TRUNK) - 1) if is_across else abs(one[0] - other[0])


ENDS = {"well": WELL, "a": A, "left": LEFT, "right": RIGHT}
STATES = {name: (site, partial(steps_between, site), site.__eq__) for name, site in ENDS.items()}


def test_the_matrix_of_several_states_is_the_exact_generator(tmp_path):
    call = partial(bifurcation.rate_matrix, Leaving, checkpoint=tmp_path / "run")
    matrix = call(STATES, 0.2).resume(0.1)
    assert matrix.reliable and matrix.names == list(STATES) and "not seen" in repr(matrix)
    sites = list(ENDS.values())
    for row, site in enumerate(sites):
        columns = [column for column in range(4) if column != row]
        rates = exact_rates(site, [sites[n] for n in columns])
        assert is_near(-matrix.rates[row, row], matrix.rel_errors[row, row], rates.sum())
        # The goal is for the sum, so the rarest product may have few arrivals.
        for column, exact in zip(columns, rates, strict=True):
            found = matrix.rates[row, column], matrix.rel_errors[row, column]
            assert is_near(*found, exact, widest=1) if exact > 1e-15 else found == (0, math.inf)
    assert np.allclose(matrix.rates.sum(axis=1), 0, atol=1e-18)
    assert (call(STATES).rates == matrix.rates).all()
    with pytest.raises(bifurcation.Error, match="cannot resume"):
        call(dict(reversed(STATES.items())))


class Stranger(Leaving):
    def product(self):
        return super().product() and "elsewhere"


@pytest.mark.parametrize(
    ("make", "states", "options", "message"),
    [
        (Leaving, {"a": STATES["a"]}, {}, "at least two"),
        (Leaving, STATES | {"a": (A, abs, 0.5)}, {}, r"states\['a'\] has the region 0.5"),
        (Leaving, STATES | {"a": A}, {}, r"must be \(start, score, region\)"),
        (Leaving, STATES, {"starts": [A]}, "starts is an option of one run"),
        (lambda *_: SeededWalk(), STATES, {}, r"lacks product\(\)"),
        (Stranger, STATES, {"rel_error": 0.5}, r"gave 'elsewhere'(.|\n)*the run from 'well'"),
    ],
)
def test_a_matrix_names_what_is_wrong(make, states, options, message):
    with pytest.raises((TypeError, ValueError, bifurcation.Error), match=message):
        bifurcation.rate_matrix(make, states, **options)
