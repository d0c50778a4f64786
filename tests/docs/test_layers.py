"""The linter's check of the folders must be able to fail."""

import subprocess
import sys
from pathlib import Path

import pytest

LAYERS = Path(__file__).parents[1] / "layers.py"


@pytest.mark.parametrize(
    "name, text, complaint",
    [
        ("station/a.c", '#include "base/a.h"\n#include "schemes/b.h"', ""),
        ("iq/a.c", '#include "station/a.h"', "iq/ may not use station/"),
        ("simulation/a.h", '#include "protocol/a.h"', "simulation/ may not use protocol/"),
        ("schemes/refined/a.c", '#include "config/a.h"', "schemes/ may not use config/"),
        ("new/a.c", "", "new/ has no place"),
        ("config/a.c", 'strstr(scheme->name,\n "sweep")', "ask for a trait"),
        ("blocks/a.cc", "driver == &bt_bbox_driver", "ask for a trait"),
    ],
)
def test_a_wrong_dependency_is_named(tmp_path, name, text, complaint):
    (tmp_path / name).parent.mkdir(parents=True)
    (tmp_path / name).write_text(text)
    done = subprocess.run([sys.executable, LAYERS, tmp_path], capture_output=True, text=True)
    assert complaint in done.stderr and done.returncode == bool(complaint)
