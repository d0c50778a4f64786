"""Calls the C functions in probes/. probes/probe.h gives the rules."""

import ctypes
import functools
import json
import shutil
from pathlib import Path
from typing import Any

import numpy as np


def library_path() -> Path:
    return Path(shutil.which("beamtrain") or "").parents[1] / "tests/bench/libbench_probes.so"


@functools.lru_cache(maxsize=None)
def library() -> ctypes.CDLL:
    return ctypes.CDLL(str(library_path()))


def to_c(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return value.ctypes
    if isinstance(value, dict):
        return json.dumps(value).encode()
    if isinstance(value, str):
        return value.encode()
    return ctypes.c_double(value) if isinstance(value, float) else ctypes.c_size_t(value)


def probe(name: str, *arguments: Any) -> float:
    function = library()[f"probe_{name}"]
    function.restype = ctypes.c_double
    return float(function(*map(to_c, arguments)))
