"""Starts 27 thermal scripts of LAMMPS's own examples: `own_examples.py [MOST_STEPS [NAME ...]]`.

With MOST_STEPS, no `run` of a script is longer than that. Otherwise the scripts are as Debian has them.
"""

import re
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from environment import ENVIRONMENT, PROGRAM

FOLDER = Path("/usr/share/lammps/examples")
# With the temperature, for those that have no thermostat.
ACCEPTED = {
    "melt/in.melt": 1.6,
    "peptide/in.peptide": None,
    "micelle/in.micelle": None,
    "rigid/in.rigid": 100,
    "dreiding/in.dreiding": 300,
    "comb/in.comb.Cu": 10,
    "comb/in.comb.Si": 10,
    "colloid/in.colloid": None,
    "dipole/in.dipole": 0.6,
    "DIFFUSE/in.msd.2d": 1,
    "cmap/in.cmap": 300,
    "vashishta/in.vashishta.sio2": 1000,
    "tersoff/in.tersoff": None,
    "gjf/in.gjf.vhalf": None,
    "eim/in.eim": None,
    "streitz/in.streitz.wolf": 300,
    "indent/in.indent": None,
    "nb3b/in.nb3b": None,
    "prd/in.prd": None,
    "tad/in.tad": None,
    "hyper/in.hyper.global": None,
}
# With a part of the reason.
REFUSED = {
    "ellipse/in.ellipse.gayberne": "no call that sets orientations",
    "crack/in.crack": "fix 2 (setforce)",
    "nemd/in.nemd": "needs 2 changes",
    "deposit/in.deposit.atom": "a fixed number of atoms",
    "coreshell/in.coreshell": "would heat the shells",
    "friction/in.friction": "with the same fix_modify",
}
# All of any run is in A.
EVENT = ["--score", "c_thermo_pe", "--a", "1e30", "--b", "2e30", "--leg", "2", "--max-legs", "10"]


def start(name: str, most_steps: int | None) -> str:
    """What the program says."""
    with tempfile.TemporaryDirectory() as folder:
        shutil.copytree((FOLDER / name).parent, folder, dirs_exist_ok=True, ignore_dangling_symlinks=True)
        script = Path(folder, Path(name).name)
        if most_steps is not None:
            shortened = re.sub(
                r"(?m)^run\s+(\d+)", lambda run: f"run {min(int(run[1]), most_steps)}", script.read_text()
            )
            script.write_text(shortened)
        temperature = 1 if name.startswith(("crack", "coreshell", "ellipse")) else ACCEPTED.get(name)
        command = [
            PROGRAM,
            "-in",
            script.name,
            *EVENT,
            *(["--temperature", str(temperature)] if temperature else []),
        ]
        done = subprocess.run(
            command, cwd=folder, env=ENVIRONMENT, capture_output=True, text=True, check=False
        )
        return done.stderr + done.stdout


def is_as_listed(name: str, said: str) -> bool:
    return REFUSED.get(name, "raise --max-legs") in said


def main() -> None:
    most_steps, names = int(sys.argv[1]) if sys.argv[1:] else None, sys.argv[2:] or [*ACCEPTED, *REFUSED]
    surprises = 0
    for name in names:
        began, said = time.monotonic(), start(name, most_steps)
        surprises += not is_as_listed(name, said)
        verdict = (
            "NOT AS LISTED" if not is_as_listed(name, said) else "refused" if name in REFUSED else "started"
        )
        print(f"{name}: {verdict}, in {time.monotonic() - began:.1f} s", flush=True)
        lines = [line for line in said.splitlines() if not re.match(r"no rate|the goal|warning|  ", line)]
        print("".join(f"    {line}\n" for line in lines), end="")
    sys.exit(surprises > 0)


if __name__ == "__main__":
    main()
