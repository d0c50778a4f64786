"""What the modules that draw for the command share."""

import io
import sys
from pathlib import Path
from typing import Any

from matplotlib import rc_context

BAD_INPUT = 2


def save(figure: Any, path: str) -> int:
    """Returns the exit status. It draws in memory first, so a refusal leaves the file as it was."""
    picture = io.BytesIO()
    try:
        # Publishers refuse the Type 3 fonts that Matplotlib would embed.
        with rc_context({"pdf.fonttype": 42, "ps.fonttype": 42}):
            figure.savefig(picture, format=Path(path).suffix[1:].lower() or "png")
        Path(path).write_bytes(picture.getvalue())
    except (OSError, ValueError) as problem:
        print(f"{path}: {getattr(problem, 'strerror', problem)}", file=sys.stderr)
        return BAD_INPUT
    return 0
