#!/usr/bin/env python3
"""Usage: layers.py LIB_FOLDER. Checks that its folders depend on each other one way, that
nothing but a scheme's or driver's own file compares its name, and that only base/vector/ calls VOLK
or vectorises by hand. docs/architecture.md has the picture.
"""

import re
import sys
from pathlib import Path

# What each folder stands on. It may use those, and whatever they may use.
STANDS_ON = {
    "base": "",
    "antenna": "base",
    "codebook": "antenna",
    "schemes": "codebook",
    "precoding": "base",
    "phy": "base",
    "protocol": "phy precoding schemes",
    "code": "schemes",
    "array": "code",
    "config": "array protocol",
    "station": "config",
    "iq": "base",
    "channel": "antenna",
    "simulation": "array channel precoding schemes",
    "playback": "channel iq station",
    "bringup": "config",
    "api": "playback simulation",
    "uhd": "bringup",
    "emulator": "channel config",
    "virtual_usrp": "emulator uhd",
    "blocks": "emulator playback uhd",
    "python": "simulation station",
}
NAMES = ("simultaneous|tdma|split|refined|verified|[a-z-]*sweep|probe|auto|"
         "python|link|index|bbox|bbox-duo|sivers|adar1000|fixed")
COMPARISON = re.compile(rf'(str(n?(case)?cmp|str)\s*\([^;]*?|[!=]=\s*)"({NAMES})"')
IDENTITY = re.compile(r"[!=]=\s*&bt_\w+_(scheme|driver)\b")
VECTOR = re.compile(r"volk/|simd\.h|intrin\.h|arm_neon|omp simd|vector_size|target_clones")
INCLUDE = re.compile(r'^#include "(\w+)/', re.M)


def usable_from(folder):
    return {folder}.union(*map(usable_from, STANDS_ON[folder].split()))


def complaints(lib):
    for path in sorted(lib.glob("*/**/*")):
        if path.suffix not in (".c", ".cc", ".h"):
            continue
        folder, text = path.relative_to(lib).parts[0], path.read_text()
        if folder not in STANDS_ON:
            yield f"{path}: {folder}/ has no place in {Path(__file__).name}"
            continue
        for used in sorted(set(INCLUDE.findall(text)) & STANDS_ON.keys() - usable_from(folder)):
            yield f"{path}: {folder}/ may not use {used}/"
        if path.parent != lib / "base/vector" and (found := VECTOR.search(text)):
            yield f"{path}: this belongs in base/vector/: {found[0]}"
        if folder != "schemes" and not path.stem.endswith("_driver"):
            if found := COMPARISON.search(text) or IDENTITY.search(text):
                yield f"{path}: ask for a trait, not for a name: {found[0]}"


if __name__ == "__main__":
    sys.exit("\n".join(complaints(Path(sys.argv[1]))) or None)
