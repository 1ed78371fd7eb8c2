"""The wells and the products of a run, as its result has them and prints them."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from . import _core
from ._frame import Array
from ._products import Labels, Name
from ._text import estimate

# Of the products that are printed.
MOST_LINES = 8


@dataclass(frozen=True)
class Well:
    """A, or a well between A and B. Until there are two repeats the figures are the pilot's, with infinite errors."""

    score: float
    """That of its bottom."""
    lifetime: float
    """The mean time from settling here to settling in another, or reaching B."""
    lifetime_rel_error: float
    population: float
    """Its share of the time in equilibrium among the wells; 0 for an engine without a reversal."""
    population_rel_error: float
    time_share: float
    """Its share of the mean time from A to B."""
    control: float
    """The rate grows as this power of a factor on the rates across the barrier above it."""
    state: Any = field(repr=False, compare=False)
    """One from the engine's `save()`; or `None` if the run has none yet, or the result was pickled."""


@dataclass(frozen=True)
class Product:
    """The arrivals in B for which the engine's `product()` gave one name."""

    rate: float
    rel_error: float
    share: float
    share_error: float


def with_diagonal(rates: Array) -> Array:
    """The generator with these rates between different states."""
    return np.asarray(rates - np.diag(rates.sum(axis=1)))


def figures(core: _core.Passage, states: dict[int, Any], labels: Labels) -> dict[str, Any]:
    wells = [Well(state=states.get(well.pop("slot")), **well) for well in core.wells()]
    size = len(wells) + bool(wells)
    rates, errors = np.zeros((size, size)), np.zeros((size, size))
    for source, well in enumerate(wells):
        errors[source, source] = well.lifetime_rel_error
        for target in set(range(size)) - {source}:
            rates[source, target], errors[source, target] = core.well_rate(source, target)
    named = [product for product in core.products() if product["label"] in labels.names]
    named.sort(key=lambda product: -product["share"])
    return {
        "wells": wells,
        "well_rates": with_diagonal(rates),
        "well_rel_errors": errors,
        "limiting_well": core.limiting_well() if wells else None,
        "products": {labels.names[product.pop("label")]: Product(**product) for product in named},
    }


def index_of_product(core: _core.Passage, labels: Labels, name: Name) -> int:
    names = [labels.names.get(product["label"]) for product in core.products()]
    if name not in names:
        reached = [each for each in names if each is not None]
        raise ValueError(f"product = {name!r}: the run has reached only the products {reached}")
    return names.index(name)


def describe_wells(wells: list[Well], rates: Array, errors: Array, limiting: int | None) -> Iterator[str]:
    names = ["A", *(f"well {number}" for number in range(1, len(wells))), "B"]
    for source, well in enumerate(wells):
        population = f", population {well.population:.3g}" if well.population else ""
        ways = ", ".join(
            f"to {names[target]} {estimate(math.log(rates[source, target]), errors[source, target])}"
            for target in (source - 1, source + 1)
            if target >= 0 and rates[source, target] > 0
        )
        place = f"{names[source]} at score {well.score:.3g}"
        yield f"{place}: lifetime {well.lifetime:.3g}{population}" + f"; {ways}" * bool(ways)
    if limiting is not None:
        step = f"from {names[limiting]} to {names[limiting + 1]}"
        yield f"the step {step} limits the rate, with a control of {wells[limiting].control:.2f}"


def describe_products(products: dict[Name, Product]) -> Iterator[str]:
    for name, product in list(products.items())[:MOST_LINES]:
        rate = estimate(math.log(product.rate) if product.rate else -math.inf, product.rel_error)
        yield f"product {name}: {100 * product.share:.3g}% of the arrivals, rate {rate}"
    if len(products) > MOST_LINES:
        yield f"and {len(products) - MOST_LINES} rarer products"
