"""Where the memory and the time of a run go: `footprint.py SLOTS ATOMS bifurcation-lammps ARGUMENTS ...`."""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

BYTES_OF_ATOM = 76


def measure(command: list[str]) -> tuple[int, Any]:
    """The peak of resident memory in bytes, and the result."""
    with tempfile.TemporaryDirectory() as folder:
        process = subprocess.Popen([*command, "--output", f"{folder}/rate"], stdout=sys.stderr)
        usage = os.wait4(process.pid, 0)[2]
        return 1024 * usage.ru_maxrss, json.loads(Path(folder, "rate.json").read_text())


def footprint(slots: int, atoms: int, command: list[str]) -> dict[str, float]:
    command = [*command, "--slots", str(slots)]
    (before, _), (peak, result) = measure([*command, "--max-legs", "1"]), measure(command)
    legs, restores = (result[name] / result["seconds"] for name in ("leg_seconds", "restore_seconds"))
    return {
        "legs": result["legs"],
        "levels": len(result["levels"]),
        "megabytes_at_start": before / 1e6,
        "megabytes_at_peak": peak / 1e6,
        "states_added": (peak - before) / (BYTES_OF_ATOM * atoms),
        "share_of_legs": legs,
        "share_of_restores": restores,
        "share_of_the_rest": 1 - legs - restores,
    }


if __name__ == "__main__":
    if len(sys.argv) < 4 or not (sys.argv[1] + sys.argv[2]).isdigit():
        sys.exit(__doc__)
    print(json.dumps(footprint(int(sys.argv[1]), int(sys.argv[2]), sys.argv[3:]), indent=2))
