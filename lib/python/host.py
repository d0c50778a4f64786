"""The process in which a user's Python file runs. The library starts it: see lib/code/process.h."""

import importlib
import importlib.util
import math
import operator
import os
import sys
import time
import traceback
from pathlib import Path
from types import ModuleType
from typing import Any, Optional

import numpy as np

from .own_code import Aperture, Array, Direction, Round, Scheme

_core = importlib.import_module("._host", __package__)
WIDE, PENCIL, STORED, CODEWORD = _core.beam_kinds


def sines(direction: Direction) -> tuple[float, float]:
    azimuth, elevation = math.radians(direction.azimuth_deg), math.radians(direction.elevation_deg)
    return math.cos(elevation) * math.sin(azimuth), math.sin(elevation)


def plain_beam(beam: Any, array: Aperture) -> tuple[Any, ...]:
    """Its kind, direction, entry and codeword."""
    if beam is None:
        return WIDE, (0, 0), 0, []
    if isinstance(beam, Direction):
        return PENCIL, sines(beam), 0, []
    if isinstance(beam, (int, np.integer)) and 0 <= beam < 2**31:
        return STORED, (0, 0), int(beam), []
    codeword = np.asarray(beam, np.complex64)
    if codeword.shape != (array.elements,):
        raise ValueError(
            f"a codeword has the shape {codeword.shape}, and the array {array.elements} elements"
        )
    return CODEWORD, (0, 0), 0, codeword


def plain_result(result: Any) -> tuple[Any, ...]:
    """Its direction, confidence, and entry or -1."""
    if isinstance(result, Direction):
        return sines(result), float(result.confidence), -1
    if isinstance(result, (int, np.integer)) and 0 <= result < 2**31:
        return (0, 0), math.nan, int(result)
    raise TypeError(
        f"a result is {result!r:.60}, and must be a Direction or a stored beam's number"
    )


def make(kind: Any, **attributes: Any) -> Any:
    made = kind.__new__(kind)
    vars(made).update(attributes)
    made.__init__()
    return made


class Half:
    """A Scheme, in the terms of beamtrain/scheme.h."""

    def __init__(self, kind: Any, users: int, bs: Any, ue: Any, user: Optional[int]) -> None:
        self.scheme = make(kind, users=users, bs=Aperture(*bs), ue=Aperture(*ue), user=user)
        self.number = self.feedback_bits = self.beams = 0

    def begin(self) -> None:
        self.number = -1
        self.scheme.begin()

    def plan(self, present: int) -> Optional[tuple[Any, ...]]:
        self.number += 1
        users = [user for user in range(present.bit_length()) if present >> user & 1]
        planned = self.scheme.plan(self.number, users)
        if planned is None:
            return None
        if not isinstance(planned, Round):
            raise TypeError(f"plan() gave {planned!r:.60}, and must give a Round or None")
        called = users if planned.users is None else planned.users
        counts = [operator.index(count) for count in (planned.ue_beams, planned.feedback_bits)]
        if not all(0 <= count < 2**16 for count in counts) or not set(called) <= set(users):
            raise ValueError("a Round has an impossible count, or a user who is not present")
        beams = [plain_beam(beam, self.scheme.bs) for beam in planned.bs_beams]
        mask = sum(1 << int(user) for user in set(called))
        return self.number, mask, beams, *counts, bytes(planned.notice), float(planned.slot_length)

    def absorb(self, user: int, feedback: bytes) -> None:
        self.scheme.absorb(self.number, user, int.from_bytes(feedback, "little"))

    def prepare(self, number: int, feedback_bits: int, notice: bytes) -> list[Any]:
        beams = [plain_beam(beam, self.scheme.ue) for beam in self.scheme.ue_beams(number, notice)]
        if not beams:
            raise ValueError(f"ue_beams() gave none for round {number}")
        self.number, self.feedback_bits, self.beams = number, feedback_bits, len(beams)
        return beams

    def decide(self, gains: Any, noise_power: float) -> bytes:
        scaled = gains.astype(complex).reshape(-1, self.beams) / math.sqrt(noise_power)
        answer = self.scheme.measure(self.number, scaled)
        feedback = operator.index(answer) if self.feedback_bits or answer is not None else 0
        if not 0 <= feedback < 1 << self.feedback_bits:
            raise ValueError(f"the feedback {feedback} does not fit in {self.feedback_bits} bits")
        return feedback.to_bytes((self.feedback_bits + 7) // 8, "little")

    def outcome(self, user: int) -> tuple[Any, ...]:
        own = self.scheme.user
        return plain_result(self.scheme.result(user if own is None else own))


class OpenArray:
    def __init__(self, kind: Any, switch_ms: float, **attributes: Any) -> None:
        if kind.switch_ms > switch_ms:
            raise ValueError(
                f"a call takes up to {kind.switch_ms:g} ms, and the testbed's switch_ms is "
                f"{switch_ms:g}; raise that in every station's file"
            )
        self.array = make(kind, **attributes)

    def set_beam(self, weights: Any, transmit: bool) -> float:
        start_s = time.perf_counter()
        self.array.set_beam(weights.astype(complex), transmit)
        return time.perf_counter() - start_s

    def close(self) -> None:
        self.array.close()


def import_file(path: Path) -> ModuleType:
    sys.path.insert(0, str(path.parent))
    spec = importlib.util.spec_from_file_location(f"beamtrain_user_{path.stem}", path)
    assert spec and spec.loader
    sys.modules[spec.name] = module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def class_in(module: ModuleType, base: type) -> Any:
    """The one that the file defines, and that none of its others derives from."""
    own = {
        kind
        for kind in vars(module).values()
        if isinstance(kind, type) and issubclass(kind, base) and kind.__module__ == module.__name__
    }
    last = [kind for kind in own if not own.intersection(kind.__subclasses__())]
    if len(last) > 1:
        names = " and ".join(sorted(kind.__name__ for kind in last))
        raise ValueError(f"it defines {names}; give each a file of its own")
    return last[0] if last else None


def main(what: str) -> None:
    def describe(fault: BaseException) -> bytes:
        lines = [
            at.lineno for at in traceback.extract_tb(fault.__traceback__) if at.filename == what
        ]
        is_ours = not lines and not isinstance(fault, SyntaxError)
        text = str(fault) if is_ours else f"{type(fault).__name__}: {fault}"
        return (f"line {lines[-1]}: {text}" if lines else text).encode(errors="replace")

    scheme = array = None
    refusal = b""
    try:
        if what.lower().endswith(".py"):
            module = import_file(Path(what))
        else:
            module = importlib.import_module(f".{what}_array", __package__)
        scheme, array = class_in(module, Scheme), class_in(module, Array)
        if not (scheme or array):
            raise ValueError("it defines no class that derives from beamtrain.Scheme or Array")
    except BaseException as fault:  # even sys.exit() is the file's own fault
        refusal = describe(fault)
    _core.serve(
        scheme and (lambda *setup: Half(scheme, *setup)),
        array and (lambda **terms: OpenArray(array, **terms)),
        describe,
        refusal,
    )
    os._exit(0)  # a forked process must not run the host's exit handlers


if __name__ == "__main__":
    main(sys.argv[1])
