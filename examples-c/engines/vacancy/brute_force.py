"""The vacancy's rate from plain LAMMPS runs, as JSON: `brute_force.py SCRIPT EVENTS [NAME=VALUE ...]`."""

import itertools
import json
import sys

from lammps import lammps

B_EDGE, LEG = 0.8, 4


def run_until(crystal: lammps, condition: str) -> float:
    """Returns the time that passed."""
    first_step = crystal.get_thermo("step")
    crystal.command(f'variable is_over equal "{condition}"')
    crystal.command(f"fix stop all halt {LEG} v_is_over != 0 error continue message no")
    crystal.commands_list(["run 1000000000 post no", "unfix stop"])
    return float((crystal.get_thermo("step") - first_step) * crystal.get_thermo("dt"))


def first_passage_time(crystal: lammps, script: str, seed: int) -> float | None:
    """Of a new crystal, from its first state in A. None if it was in B before that."""
    crystal.commands_list(["clear", "variable seed delete", f"variable seed index {seed}"])
    crystal.file(script)
    crystal.command("thermo_style custom step c_hop")
    run_until(crystal, f"c_hop < v_swing || c_hop > {B_EDGE}")
    if crystal.extract_compute("hop", 0, 0) > B_EDGE:
        return None
    return run_until(crystal, f"c_hop > {B_EDGE}")


def main() -> None:
    if len(sys.argv) < 3 or not sys.argv[2].isdigit() or int(sys.argv[2]) == 0:
        sys.exit(__doc__)
    script, events = sys.argv[1], int(sys.argv[2])
    variables = [word for pair in sys.argv[3:] for word in ["-var", *pair.split("=", 1)]]
    crystal = lammps(cmdargs=["-screen", "none", "-log", "brute-force.log", "-nocite", *variables])
    times = (first_passage_time(crystal, script, seed) for seed in itertools.count(1))
    total = sum(itertools.islice(filter(None, times), events))
    print(json.dumps({"rate": events / total, "rel_error": events**-0.5}))
    crystal.finalize()


if __name__ == "__main__":
    main()
