"""Prints the folder, under the prefix given, where this Python would look for packages."""

import site
import sys
from pathlib import Path

# The extension modules reach the libraries by a relative path, which has room for this many.
DEPTH = 3


def searched_folder(prefix: Path) -> str:
    for name in [*site.getsitepackages(), site.getusersitepackages()]:
        folder = Path(name).resolve()
        if folder.is_relative_to(prefix) and len(folder.parts) == len(prefix.parts) + DEPTH:
            return str(folder.relative_to(prefix))
    return ""


if __name__ == "__main__":
    prefix = Path(sys.argv[1]).resolve()
    found = searched_folder(prefix)
    if not found:
        print(
            f"Python and Companion do not look in {prefix}. The beamtrain command works as it is; "
            "start them through bin/beamtrain-shell.",
            file=sys.stderr,
        )
    print(found or f"lib/python3.{sys.version_info.minor}/site-packages")
