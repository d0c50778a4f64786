"""Monte Carlo of the training schemes, with NumPy results.

>>> results = simulate(["simultaneous", "sweep"], snr=range(-5, 21, 5), users=4)
>>> sweep = results[results["scheme"] == "sweep"]
>>> pyplot.plot(sweep["snr_db"], sweep["success"])
"""

import importlib
import os
from typing import Any, Callable, Iterable, Mapping, Optional, Sequence, Union

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .codebooks import FileName

_core = importlib.import_module("._simulation", __package__)

Results = NDArray[np.void]


def to_results(rows: Sequence[Mapping[str, Any]]) -> Results:
    """The structured array for the objects that `beamtrain simulate --json` prints."""
    counts = {"scheme": "U64", "trials": "i8", "users": "i8", "steps": "i8"}
    fields = [(name, counts.get(name, "f8")) for name in rows[0]]
    return np.array([tuple(row.values()) for row in rows], fields)


def _config(**settings: Any) -> Any:
    """Settings that are None keep their defaults."""
    config = _core.Config()
    for name, value in settings.items():
        try:
            if value is not None:
                setattr(config, name, value)
        except TypeError:
            raise ValueError(f"{name} cannot be {value!r}") from None
    return config


def _path(path: Optional[FileName]) -> Optional[bytes]:
    if path is not None and b"\0" in os.fsencode(path):
        raise ValueError("a file name cannot hold a null character")
    return None if path is None else os.fsencode(path)


def simulate(
    scheme: Union[FileName, Iterable[FileName], None] = None,
    snr: ArrayLike = (0, 10, 20),
    *,
    bs_antennas: int = 128,
    ue_antennas: int = 16,
    users: Optional[int] = None,
    trials: int = 1000,
    seed: int = 1,
    bs_design: str = "multilobe",
    ue_design: str = "amcf",
    bs_codebook: Optional[FileName] = None,
    ue_codebook: Optional[FileName] = None,
    bits: Optional[int] = None,
    chains: Optional[int] = None,
    first_layer: int = 1,
    layers_per_round: int = 1,
    air_time: float = 1.0,
    channel: Optional[FileName] = None,
    bs_heading: Optional[float] = None,
    ue_heading: Optional[float] = None,
    carrier: Optional[float] = None,
    steps: Optional[range] = None,
    track: bool = False,
    water_filling: bool = False,
    measured: bool = False,
    testbed: Optional[FileName] = None,
    bs_true_patterns: Optional[FileName] = None,
    ue_true_patterns: Optional[FileName] = None,
    sweeps: Optional[FileName] = None,
    learn: Optional[FileName] = None,
    sweeps_db: bool = False,
    probes: Optional[int] = None,
    threads: Optional[int] = None,
    progress: Optional[Callable[[float], object]] = None,
) -> Results:
    """Runs `beamtrain simulate`, whose flags these are, and gives the same numbers.

    snr is in dB, headings are in degrees and carrier is in Hz. steps is a range, so range(100) is
    --steps 0-99. progress is called now and then with the share done. With no scheme, it is
    the testbed's, or "probe" for sweeps, or else "simultaneous".
    A scheme of your own is named by its file.

    Returns a structured array with one row for each scheme and SNR, and the fields of the command's
    JSON; what is unknown is NaN. Bad settings and files raise ValueError.
    """
    if steps is not None and not (isinstance(steps, range) and steps and steps.step == 1):
        raise ValueError(f"steps is {steps!r}, and must be a range such as range(100)")
    if users == 0:
        raise ValueError("users must be at least 1")
    config = _config(
        bs_antennas=bs_antennas, ue_antennas=ue_antennas, users=users, trials=trials, seed=seed,
        bits=bits, chains=chains, first_layer=first_layer, layers_per_round=layers_per_round,
        air_time=air_time, bs_heading_deg=bs_heading, ue_heading_deg=ue_heading,
        carrier_hz=carrier, first_step=steps.start if steps else None,
        steps=len(steps) if steps else None, track=track, water_filling=water_filling,
        measured=measured, sweeps_in_db=sweeps_db, probes=probes, threads=threads)
    snrs_db = np.asarray(snr, np.float64).ravel().tolist()
    listed = [scheme] if isinstance(scheme, (str, os.PathLike)) else scheme
    schemes = None if listed is None else ",".join(os.fspath(each) for each in listed)
    files = dict(bs_codebook=bs_codebook, ue_codebook=ue_codebook, channel=channel, testbed=testbed,
                 bs_true_patterns=bs_true_patterns, ue_true_patterns=ue_true_patterns,
                 sweeps=sweeps, learn=learn)
    names: dict[str, object] = {"schemes": schemes, "bs_design": bs_design, "ue_design": ue_design}
    paths = {name: _path(path) for name, path in files.items()}
    return to_results(_core.simulate(config, snrs_db, {**names, **paths}, progress))
