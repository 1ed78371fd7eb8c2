"""Two threads against two separate processes, and the serial share: `workers.py build/transition`."""

import json
import statistics
import subprocess
import sys

REPEATS, ROUNDS = 120, 5


def run_together(*flag_sets: str) -> tuple[float, float]:
    """The steps that the programs computed in all, and the longest of their times."""
    commands = [[sys.argv[1], "--json", *flags.split()] for flags in flag_sets]
    processes = [subprocess.Popen(command, stdout=subprocess.PIPE) for command in commands]
    results = [json.loads(process.communicate()[0]) for process in processes]
    return sum(result["sde_steps"] for result in results), max(result["seconds"] for result in results)


def throughput(*flag_sets: str) -> float:
    steps, seconds = run_together(*flag_sets)
    return steps / seconds


def main() -> None:
    alone = f"--repeats {REPEATS // 2}"
    shares = [
        throughput(f"--repeats {REPEATS} --threads 2") / throughput(alone, alone) for _ in range(ROUNDS)
    ]
    print(
        f"Two threads reach {statistics.median(shares):.1%} of two processes ({min(shares):.1%} to {max(shares):.1%})."
    )
    times = [(run_together("--repeats 0")[1], run_together("--repeats 20")[1]) for _ in range(ROUNDS)]
    pilot = statistics.median(20 * pilot / (whole - pilot) for pilot, whole in times)
    print(f"The pilot takes as long as {pilot:.2f} repeats.")


if __name__ == "__main__":
    main()
