"""The checkpoint file: a magic line, a version, a CRC-32 of the rest, and a pickled `Snapshot`."""

import contextlib
import os
import pickle
import shutil
import socket
import struct
import zlib
from pathlib import Path

from ._core import Error
from ._sampler import Snapshot

MAGIC = b"bifurcation.py\n\0"
VERSION = 1
HEAD = struct.Struct("<16sII")


def _draft(path: Path, process: int) -> Path:
    """The next checkpoint while it is written. Runs never share one, even on a cluster's disk."""
    return path.with_name(f".bifurcation-{process}-{socket.gethostname()}-{path.name}.part")


def remove_drafts_of_killed_runs(path: Path) -> None:
    path = Path(os.path.realpath(path))
    # Elsewhere, asking after a process would end it.
    for draft in path.parent.glob(".bifurcation-*.part") if os.name == "posix" else ():
        process = draft.name.split("-")[1]
        if process.isdecimal() and draft == _draft(path, int(process)):
            with contextlib.suppress(OSError, OverflowError):
                try:
                    os.kill(int(process), 0)
                except ProcessLookupError:
                    draft.unlink()


def write(path: Path, snapshot: Snapshot) -> None:
    """Whenever the process or the machine dies, the file is the old checkpoint or the new one."""
    body, path = pickle.dumps(snapshot, protocol=5), Path(os.path.realpath(path))
    draft = _draft(path, os.getpid())
    try:
        with draft.open("wb") as file:
            with contextlib.suppress(OSError):
                shutil.copymode(path, draft)
            file.write(HEAD.pack(MAGIC, VERSION, zlib.crc32(body)))
            file.write(body)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
    if os.name == "posix":
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


def read(path: Path) -> Snapshot:
    with path.open("rb") as file:
        head = file.read(HEAD.size)
        if len(head) < HEAD.size or not head.startswith(MAGIC):
            raise Error("the file is not a checkpoint of this package")
        _, version, checksum = HEAD.unpack(head)
        if version != VERSION:
            raise Error(f"the file has version {version}, and this release reads version {VERSION}")
        body = file.read()
    if zlib.crc32(body) != checksum:
        raise Error("the file is damaged or cut short")
    try:
        snapshot: Snapshot = pickle.loads(body)
    except Exception as error:
        raise Error(f"its states cannot be unpickled, as if their class had moved: {error!r}") from error
    return snapshot
