"""Codewords and their patterns for a uniform linear array, as NumPy arrays.

theta is the sine of the angle from broadside. A codeword is a complex64 vector of unit norm, and
several are the rows of a matrix. With ``bits``, phases are multiples of 2*pi / 2**bits; 0 allows
any phase. ``beams`` is a list of DFT beam numbers, or a boolean mask with one value for each.
Bad arguments raise ValueError.

>>> cells = codebooks.layer("amcf", 32, 2)
>>> theta = numpy.linspace(-1, 1, 500)
>>> pyplot.plot(theta, codebooks.gains(cells, theta).T)
"""

import functools
import importlib
import operator
import os
from typing import Any, Iterable, NamedTuple, Union, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

_core = importlib.import_module("._codebooks", __package__)

Codewords = NDArray[np.complex64]
FileName = Union[str, "os.PathLike[str]"]


class Hybrid(NamedTuple):
    """A codeword and how RF chains make it: ``codeword = digital @ analog``."""

    codeword: Codewords
    analog: Codewords
    digital: Codewords


def _count(name: str, value: int, least: int = 0) -> int:
    if not least <= operator.index(value) < 2**31:
        raise ValueError(f"{name} is {value}, which is out of range")
    return value


@functools.lru_cache(maxsize=8)
def _designer(antennas: int, bits: int) -> Any:
    return _core.Designer(_count("antennas", antennas), _count("bits", bits))


def _mask(antennas: int, beams: Iterable[int]) -> NDArray[np.bool_]:
    given = beams if isinstance(beams, np.ndarray) else np.array(list(beams))
    if given.dtype == np.bool_:
        return given
    mask = np.zeros(antennas, np.bool_)
    if given.size:
        if given.dtype.kind not in "iu" or given.min() < 0 or given.max() >= antennas:
            raise ValueError(f"beams must be whole numbers from 0 to {antennas - 1}")
        mask[given] = True
    return mask


def pencil(antennas: int, theta: float, *, bits: int = 0) -> Codewords:
    """The steering vector towards theta."""
    if not -1 <= theta <= 1:
        raise ValueError(f"theta is {theta}, and must be from -1 to 1")
    return cast(Codewords, _designer(antennas, bits).pencil(theta))


def dft(antennas: int, *, bits: int = 0) -> Codewords:
    """The DFT beams. Row i points at theta = -1 + (2i + 1) / antennas."""
    beams = range(_count("antennas", antennas, 1))
    return np.array([pencil(antennas, -1 + (2 * i + 1) / antennas, bits=bits) for i in beams])


def wide(antennas: int, *, bits: int = 0) -> Codewords:
    """Constant modulus, with no null in any direction: the beam that carries control frames."""
    return cast(Codewords, _designer(antennas, bits).wide())


def amcf(antennas: int, start: float, width: float, *, bits: int = 0) -> Codewords:
    """Constant modulus, flat over theta from start to start + width."""
    return cast(Codewords, _designer(antennas, bits).amcf(start, width))


def multilobe(antennas: int, beams: Iterable[int], *, bits: int = 0) -> Codewords:
    """The phased sum of DFT beams. It needs gain control on every element."""
    return cast(Codewords, _designer(antennas, bits).multilobe(_mask(antennas, beams)))


def phase_only(antennas: int, beams: Iterable[int], *, bits: int = 0) -> Codewords:
    """The same lobes at constant modulus, for one RF chain with phase shifters alone."""
    return cast(Codewords, _designer(antennas, bits).phase_only(_mask(antennas, beams)))


def hybrid(antennas: int, beams: Iterable[int], *, chains: int = 2, bits: int = 0) -> Hybrid:
    """The multi-lobe codeword from RF chains, each with a row of phase shifters."""
    designer = _designer(antennas, bits)
    return Hybrid(*designer.hybrid(_mask(antennas, beams), _count("chains", chains)))


def _layers(design: str, antennas: int, number: int, chains: int, bits: int) -> Codewords:
    sizes = _count("antennas", antennas), number, _count("bits", bits), _count("chains", chains, 1)
    return cast(Codewords, _core.layer(design, *sizes))


def layer(design: str, antennas: int, number: int, *, chains: int = 2, bits: int = 0) -> Codewords:
    """The 2**number cells of a layer, counted from 1. The bottom layer is the DFT beams.

    design is amcf, joint, ejoint, dft, multilobe, phase-only or hybrid.
    """
    return _layers(design, antennas, _count("layer", number, 1), chains, bits)


def hierarchy(design: str, antennas: int, *, chains: int = 2, bits: int = 0) -> Codewords:
    """Every layer from 1 down: the 2 * antennas - 2 rows of a codebook file."""
    return _layers(design, antennas, 0, chains, bits)


def gains(codewords: ArrayLike, theta: ArrayLike) -> NDArray[np.float32]:
    """Amplitude gain over one element: sqrt(antennas) at the peak of a pencil beam.

    The last axis of codewords is the antennas. In the result, theta's axes take its place.
    """
    rows, directions = np.asarray(codewords), np.asarray(theta, np.float64)
    if rows.ndim == 0 or rows.shape[-1] == 0:
        raise ValueError("a codeword needs at least one element")
    flat: NDArray[np.float32] = _core.gains(rows.reshape(-1, rows.shape[-1]), directions.ravel())
    return flat.reshape(rows.shape[:-1] + directions.shape)


def load(path: FileName) -> Codewords:
    """The rows of a JSON, CSV or .npy codebook file, each scaled to unit norm."""
    return cast(Codewords, _core.load(os.fsencode(path)))


def save(path: FileName, codewords: ArrayLike, *, replace: bool = False) -> None:
    """Writes the rows as .json, .csv or .npy. A file that exists is refused unless replace."""
    rows = np.atleast_2d(np.asarray(codewords, np.complex64))
    if rows.ndim != 2 or rows.size == 0 or not np.isfinite(rows).all():
        raise ValueError("codewords must be the rows of a matrix of finite numbers")
    _core.save(os.fsencode(path), rows, replace)
