"""What a scheme or an array of your own is made from. docs/own-code.md has an example of each."""

import dataclasses
import math
import os
from typing import Optional, Sequence, Union

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gnuradio.beamtrain import _blocks

Complexes = NDArray[np.complex128]

loaded_files: list[str] = []


def load(path: Union[str, "os.PathLike[str]"]) -> str:
    """Runs a file (.py or .so) with a scheme or an array, and returns the name that it is known by.

    That is the file's name, less its folder and ending. A file that has changed is loaded anew.
    """
    name = str(_blocks.testbed.load_code(os.fsencode(path)))
    loaded_files.append(os.path.abspath(path))
    return name


@dataclasses.dataclass(frozen=True)
class Direction:
    """A narrow beam. As a result, it may say how sure it is to be within 3 dB of the best."""

    azimuth_deg: float
    elevation_deg: float = 0.0
    confidence: float = math.nan


# A codeword with a value for each element, a direction, a stored beam, or None for the wide beam.
Beam = Union[ArrayLike, Direction, int, None]


@dataclasses.dataclass(frozen=True)
class Round:
    """The BS sends each of its beams in turn, while each UE tries all of its own under each."""

    bs_beams: Sequence[Beam]
    ue_beams: int = 1
    feedback_bits: int = 0
    notice: bytes = b""
    slot_length: float = 1.0
    users: Optional[Sequence[int]] = None  # all who are present


@dataclasses.dataclass(frozen=True)
class Aperture:
    """An array as a scheme sees it. The elements' places are in wavelengths."""

    x: NDArray[np.float64]
    y: NDArray[np.float64]
    phase_bits: int
    stored_beams: int  # 0 if it takes any weights

    @property
    def elements(self) -> int:
        return len(self.x)

    def steering(self, azimuth_deg: ArrayLike, elevation_deg: ArrayLike = 0) -> Complexes:
        """The codewords that point in these directions, along a new last axis."""
        azimuth, elevation = (
            np.radians(np.asarray(angle))[..., None] for angle in (azimuth_deg, elevation_deg)
        )
        turns = self.x * np.cos(elevation) * np.sin(azimuth) + self.y * np.sin(elevation)
        return np.asarray(np.exp(2j * np.pi * turns) / math.sqrt(self.elements))


class Scheme:
    """A training scheme. The BS and each UE have an object, each in its own process.

    They share only what a Round and the feedback carry. These attributes are set before __init__.
    """

    bs: Aperture
    ue: Aperture  # a UE's own; the BS has user 0's
    users: int
    user: Optional[int]  # None at the BS

    def begin(self) -> None:
        """At both ends, before each training."""

    def plan(self, number: int, users: Sequence[int]) -> Optional[Round]:
        """At the BS: round `number`, from 0, for the users still present; or None at the end."""
        raise NotImplementedError("the scheme has no plan()")

    def absorb(self, number: int, user: int, feedback: int) -> None:
        """At the BS: a user's answer to that round."""

    def ue_beams(self, number: int, notice: bytes) -> Sequence[Beam]:
        """At a UE: its beams for a round."""
        raise NotImplementedError("the scheme has no ue_beams()")

    def measure(self, number: int, gains: Complexes) -> Optional[int]:
        """At a UE: takes gains[BS beam, UE beam], whose noise has power 1, and gives the feedback.

        A round that is repeated comes here again, so let its results replace the earlier ones.
        """
        raise NotImplementedError("the scheme has no measure()")

    def result(self, user: int) -> Union[Direction, int]:
        """At both ends: where this end should point for the user, or which stored beam to use."""
        raise NotImplementedError("the scheme has no result()")


class Array:
    """An array for the driver "python". These attributes are set before __init__ opens it."""

    switch_ms: float = 0  # the longest that set_beam takes; the testbed must allow as much
    elements: int
    carrier_hz: float
    args: str  # the testbed's code_args

    def set_beam(self, weights: Complexes, transmit: bool) -> None:
        """Loads each element with its weight, of magnitude 1 at most, and returns when done."""
        raise NotImplementedError("the array has no set_beam()")

    def close(self) -> None:
        """When the station stops."""
