"""Loads PLUMED's kernel, and turns its exceptions into Python's."""

import ctypes
import os
import sys
import weakref
from ctypes import CFUNCTYPE, c_char_p, c_int, c_void_p
from typing import Any

from ._core import Error

KERNEL_NAME = "libplumedKernel.dylib" if sys.platform == "darwin" else "libplumedKernel.so"
API_OF_2_8 = 9

_OnError = CFUNCTYPE(None, c_void_p, c_int, c_char_p, c_void_p)


# These two have the layout that PLUMED has promised since 2.5.
class _Handler(ctypes.Structure):
    _fields_ = (("user_data", c_void_p), ("on_error", _OnError))


class _Symbols(ctypes.Structure):
    _fields_ = (
        ("version", c_int),
        ("create", CFUNCTYPE(c_void_p)),
        ("command_that_throws", c_void_p),
        ("destroy", CFUNCTYPE(None, c_void_p)),
        ("command", CFUNCTYPE(None, c_void_p, c_char_p, c_void_p, _Handler)),
    )


class Kernel:
    """One instance of PLUMED."""

    def __init__(self) -> None:
        path = os.environ.get("PLUMED_KERNEL") or KERNEL_NAME
        try:
            library = ctypes.CDLL(path)
        except OSError as cause:
            advice = f"install PLUMED, and set PLUMED_KERNEL to the path of its {KERNEL_NAME}"
            if "libstdc++" in str(cause):
                advice = "set LD_PRELOAD to the newer libstdc++.so.6 that came with it"
            raise Error(f"PLUMED's kernel could not be loaded: {advice} ({cause})") from None
        version = c_int(0)
        if hasattr(library, "plumed_symbol_table"):
            symbols = _Symbols.in_dll(library, "plumed_symbol_table")
            if symbols.version >= 2:
                self._start(symbols)
                self.command(b"getApiVersion", ctypes.byref(version))
        if version.value < API_OF_2_8:
            raise Error(f"{path} is not the kernel of PLUMED 2.8 or later")

    def _start(self, symbols: _Symbols) -> None:
        self._command, self._instance = symbols.command, symbols.create()
        weakref.finalize(self, symbols.destroy, self._instance)
        failures: list[bytes] = []
        self._failures = failures
        self._handler = _Handler(None, _OnError(lambda _, code, what, details: failures.append(what or b"")))

    def command(self, key: bytes, value: Any = None) -> None:
        self._command(self._instance, key, value, self._handler)
        if self._failures:
            lines = os.fsdecode(b"\n".join(self._failures)).splitlines()
            self._failures.clear()
            # A line in brackets names a place in PLUMED's source.
            words = [word for line in lines if not line.startswith("(") for word in line.split()]
            raise ValueError(f"PLUMED says: {' '.join(words)}")

    def read(self, action: str) -> None:
        try:
            self.command(b"readInputLine", os.fsencode(action))
        except ValueError as error:
            raise ValueError(f'{error} (in "{action}")') from None
