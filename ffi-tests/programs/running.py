"""Running the example programs."""

import json
import os
import subprocess
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("BUILD", ROOT / "build"))
QUICK = "--eps 0.35 --time 3 --steps 96"


def command(flags):
    return [BUILD / "transition", *flags.split()]


def run(flags):
    return subprocess.run(command(flags), capture_output=True, text=True, check=False)


def refuse_constant(name):
    raise ValueError(f"{name} is not JSON")


def result(flags):
    """The JSON of a run that must succeed, without its time."""
    done = run(f"{flags} --json")
    assert (done.returncode, done.stderr) == (0, ""), done
    found = json.loads(done.stdout, parse_constant=refuse_constant)
    del found["seconds"]
    return found
