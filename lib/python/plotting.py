"""What the modules that draw for the command share."""

import errno
import io
import os
import sys
from pathlib import Path
from typing import Any

from matplotlib import rc_context

FAILED, BAD_INPUT = 1, 2


def status_of(problem: Exception) -> int:
    """A disk that is full or broken is no fault of the input."""
    failures = errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EIO
    return FAILED if getattr(problem, "errno", None) in failures else BAD_INPUT


def write_whole(path: Path, contents: bytes) -> None:
    """Leaves the whole file, or what was there before. A device or a pipe is written through."""
    if path.exists() and not path.is_file():
        path.write_bytes(contents)
        return
    path = Path(os.path.realpath(path))
    draft = path.with_name(f"beamtrain.{os.getpid()}.part")
    try:
        draft.write_bytes(contents)
        draft.replace(path)
    except OSError as problem:
        draft.unlink(missing_ok=True)
        raise OSError(problem.errno, problem.strerror, str(path)) from None


def save(figure: Any, path: str) -> int:
    """Returns the exit status. It draws in memory first, so a refusal leaves the file as it was."""
    picture = io.BytesIO()
    try:
        # Publishers refuse the Type 3 fonts that Matplotlib would embed.
        with rc_context({"pdf.fonttype": 42, "ps.fonttype": 42}):
            figure.savefig(picture, format=Path(path).suffix[1:].lower() or "png")
        write_whole(Path(path), picture.getvalue())
    except (OSError, ValueError) as problem:
        print(f"{path}: {getattr(problem, 'strerror', problem)}", file=sys.stderr)
        return status_of(problem)
    return 0
