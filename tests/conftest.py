"""What the Python tests share. They run under beamtrain-shell, with the build on the paths."""

import json
import os
import subprocess
from pathlib import Path

import pytest

# What a command prints must not depend on how busy the machine is.
os.environ["BEAMTRAIN_PROGRESS_S"] = "never"


@pytest.fixture(scope="session")
def public_data():
    folder = Path(os.environ.get("BEAMTRAIN_TEST_DATA", "../shared/data")).resolve()
    if not folder.is_dir():
        pytest.skip("the public data sets are absent")
    return folder


@pytest.fixture(scope="session")
def results_of():
    """Runs a command that must succeed, and gives its JSON lines."""

    def run(*words):
        done = subprocess.run(
            [str(word) for word in words], capture_output=True, text=True, timeout=600
        )
        assert done.returncode == 0, done.stderr
        return [json.loads(line) for line in done.stdout.splitlines()]

    return run
