"""For the modules that the beamtrain command runs: it shows their progress, as it does its own."""

import contextlib
import os
from typing import TextIO

DESCRIPTOR = 3


def tell(done: float, text: str) -> None:
    """The share that is done, or NaN, and what is under way."""
    with contextlib.suppress(OSError):  # the command has gone
        os.write(DESCRIPTOR, f"{done} {text}".encode())


def say(line: object, stream: TextIO) -> None:
    """Prints a line, over the bar if one is there."""
    print("\r\033[K" if stream.isatty() else "", line, sep="", file=stream, flush=True)
