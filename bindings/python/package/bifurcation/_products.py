"""The names of products, and the core's labels for them."""

import hashlib
import math
from numbers import Integral, Real

from ._core import Error

Name = str | int | float
# The core tells far fewer apart. This only ends a `product()` that names every state.
MOST_NAMES = 4096


class Labels:
    """A label is a hash of its name, so all workers and all later calls agree on it without a word between them."""

    def __init__(self) -> None:
        self._labels: dict[Name, int] = {}
        self.names: dict[int, Name] = {}

    def of(self, name: object) -> int:
        plain = _plain(name)
        if plain not in self._labels:
            digest = hashlib.sha256(ascii(plain).encode()).digest()
            # An engine without products has the label 0.
            self.add({int.from_bytes(digest[:4], "little") or 1: plain})
        return self._labels[plain]

    def add(self, names: dict[int, Name]) -> None:
        for label, name in names.items():
            if self.names.get(label, name) != name:
                raise Error(f"the products {self.names[label]!r} and {name!r} have the same hash: rename one")
            if label not in self.names and len(self.names) >= MOST_NAMES:
                raise Error(
                    f"product() has given over {MOST_NAMES} names, the last {name!r}: round or group them"
                )
            self.names[label], self._labels[name] = name, label


def _plain(name: object) -> Name:
    """Equal values have one form, whichever of Python's or NumPy's types they come in."""
    if isinstance(name, str):
        return str.__str__(name)
    if isinstance(name, Integral):
        return int(name)
    if isinstance(name, Real) and math.isfinite(number := float(name)):
        return int(number) if number.is_integer() else number
    raise TypeError(f"product() gave {name!r}: in B it must return a string or a finite number")
