"""Sorts the actions of a PLUMED input before PLUMED sees them, by the rules of include/bifurcation/plumed_input.h."""

import hashlib
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from fnmatch import fnmatchcase
from pathlib import Path

OUTPUTS = "COMMITTOR DEBUG DUMP* EFFECTIVE_ENERGY_DRIFT FLUSH PRINT* RESTART UPDATE_IF"
BIASES = (
    "ABMD BIASVALUE CALIBER DRR EDS EXTENDED_LAGRANGIAN EXTERNAL FISST FUNNEL LOGMFD LOWER_WALLS LWALLS MAXENT "
    "METAD METAINFERENCE MOVINGRESTRAINT OPES_* PBMETAD RESTRAINT UPPER_WALLS UWALLS VES_*"
)
MEMORIES = "ACCUMULATE ADAPTIVE_PATH AVERAGE COLLECT COLLECT_FRAMES GATHER_REPLICAS HISTOGRAM READ TIME"
OUTSIDERS = "ENERGY ENSEMBLE EXTRACV LOCALENSEMBLE PLUMED"
# Those biases that are a fixed function of the positions.
FIXED_BIASES = "BIASVALUE EXTERNAL FUNNEL LOWER_WALLS LWALLS RESTRAINT UPPER_WALLS UWALLS"
KEYS_OF_FILES = "FILE NDX_FILE REFERENCE* STRUCTURE TEMPLATE"

BIAS_ADVICE = "adds a bias that the run would not count: remove it, or make it a force of the engine"
FAULTS = {
    BIASES: BIAS_ADVICE,
    MEMORIES: "depends on time or on earlier steps, which a saved state lacks: remove it",
    OUTSIDERS: "needs more than the positions and the box: remove it",
}
DEEPEST_INCLUDE = 16


def is_among(name: str, names: str) -> bool:
    return any(fnmatchcase(name.upper(), pattern) for pattern in names.split())


def name_of(action: str) -> str:
    first, *rest = action.split()
    return rest[0] if first.endswith(":") and rest else first


def _files_of(action: str) -> list[str]:
    pairs = re.findall(r"(?<!\S)(\w+)=(?:\{([^}]*)|(\S*))", action)
    return [braced or bare for key, braced, bare in pairs if is_among(key, KEYS_OF_FILES)]


def actions_in_text(text: str, depth: int = 0) -> Iterator[str]:
    """Each on one line. In the input it may run from a line that ends in "..." to one that begins so."""
    lines = filter(None, (line.partition("#")[0].split() for line in text.splitlines()))
    for words in lines:
        if len(words) > 1 and words[-1] == "...":
            words.pop()
            for more in lines:
                if more[0] == "...":
                    break
                words += more
            else:
                raise ValueError(f'in the PLUMED input, no line of "..." ends "{" ".join(words)[:40]}"')
        name = name_of(action := " ".join(words)).upper()
        if name == "ENDPLUMED":
            return
        if name != "INCLUDE":
            yield action
        elif depth < DEEPEST_INCLUDE:
            yield from actions_in_file(next(iter(_files_of(action)), ""), depth + 1)
        else:
            raise ValueError("in the PLUMED input, INCLUDE leads round in a circle")


def actions_in_file(file: str | os.PathLike[str], depth: int = 0) -> Iterator[str]:
    try:
        text = os.fsdecode(Path(file).read_bytes())
    except OSError as error:
        raise ValueError(f'in the PLUMED input, cannot read "{os.fspath(file)}": {error.strerror}') from None
    return actions_in_text(text, depth)


def for_a_score(actions: list[str]) -> list[str]:
    """Leaves out the outputs, and refuses at once all that a score cannot have."""
    names = [name_of(action) for action in actions]
    if faults := [f"{name} {why}" for name in names for kind, why in FAULTS.items() if is_among(name, kind)]:
        raise ValueError(f"in the PLUMED input, {'; '.join(faults)}")
    return [action for action, name in zip(actions, names, strict=True) if not is_among(name, OUTPUTS)]


def digest(actions: list[str]) -> str:
    """Of the actions, and of the files that they read."""
    hashed = hashlib.sha256(os.fsencode("\n".join(actions)))
    for file in (file for action in actions for file in _files_of(action)):
        with suppress(OSError):
            hashed.update(Path(file).read_bytes())
    return hashed.hexdigest()[:16]
