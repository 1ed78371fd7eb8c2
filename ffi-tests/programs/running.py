"""Running the example programs."""

import json
import os
import pty
import subprocess
import tempfile
import time
import unittest
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("BUILD", ROOT / "build"))
QUICK = "--eps 0.35 --time 3 --steps 96"
# U = x^2 (x^2 - 1)^2 + x / 50, whose second barrier is the higher.
TRIPLE_WELL = "--first-passage --potential 0,0.02,1,0,-2,0,1 --kt 0.015 --dt 0.005 --target 0.9"


class WithCheckpoint(unittest.TestCase):
    """Gives each test `flags`: the class's `JOB`, with a checkpoint `file` of its own."""

    def setUp(self):
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.file = Path(folder.name, "run.ckpt")
        self.flags = f"{self.JOB} --checkpoint {self.file}"


def command(flags):
    return [BUILD / "transition", *flags.split()]


def run(flags):
    return subprocess.run(command(flags), capture_output=True, text=True, check=False)


def start_on_disk(flags, **mishaps):
    """With the mishaps of disk_calls.c."""
    environment = os.environ | {"LD_PRELOAD": str(BUILD / "disk_calls.so")} | mishaps
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen(command(f"{flags} --json"), env=environment, text=True, **pipes)


def mpirun(ranks, program, repeats):
    """What the program prints, with its ranks on this machine."""
    as_root = {"OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1"}
    launch = ["mpirun", "--oversubscribe", "--mca", "plm_rsh_agent", "false", "--mca", "btl", "self,vader"]
    # Other tests share the cores, so a rank that waits must not spin.
    launch += ["--bind-to", "none", "--mca", "mpi_yield_when_idle", "1"]
    arguments = [*launch, "-n", str(ranks), BUILD / program, str(repeats)]
    return subprocess.check_output(arguments, env=os.environ | as_root, text=True)


def on_terminal(flags):
    """The start of what a run shows of its progress."""
    screen, terminal = pty.openpty()
    subprocess.run(command(flags), stdout=subprocess.DEVNULL, stderr=terminal, check=True)
    shown = os.read(screen, 4096).decode()
    os.close(screen)
    os.close(terminal)
    return shown


def start_saving(flags, file):
    """Returns once the program has written its checkpoint, and so is past setting up."""
    before = file.read_bytes() if file.exists() else None
    process = subprocess.Popen(command(f"{flags} --json"), stdout=subprocess.PIPE)
    while process.poll() is None and (not file.exists() or file.read_bytes() == before):
        time.sleep(0.001)
    return process


def refuse_constant(name):
    raise ValueError(f"{name} is not JSON")


def result(flags):
    """The JSON of a run that must succeed, without its time."""
    done = run(f"{flags} --json")
    assert (done.returncode, done.stderr) == (0, ""), done
    found = json.loads(done.stdout, parse_constant=refuse_constant)
    del found["seconds"]
    return found
