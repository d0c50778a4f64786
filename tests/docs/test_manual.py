"""The manual's commands and programs run, and its links lead somewhere."""

import contextlib
import os
import re
import shlex
import shutil
import signal
import subprocess
from pathlib import Path

import numpy as np
import pytest
from gnuradio.beamtrain import codebooks

ROOT = Path(__file__).parents[2]
BUILD = Path(shutil.which("beamtrain")).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]

# These build, install, take minutes or wait for a person. `sleep` and `kill` are the test's job.
NOT_RUN = re.compile(
    r"\./run (build|test|lint|bench|soak|fuzz|races|package|conda)\b"
    r"|\./run shell (ctest|gnuradio-companion)"
    r"|(cmake|cpack|sudo|dpkg|cc|avrdude|micromamba|conda|rattler-build|cd|sleep|kill) "
)
RUNS_ON = re.compile(r"beamtrain (air|steer) |ue\.py")
NEEDS_RADIO = re.compile(r"beamtrain (check|steer|pattern|calibrate) |(bs|ue)\.py")

# The files that a page takes the reader to have.
GIVEN = {
    "lab.json": """echo '{"users": 1, "bs": {"antennas": 16}}' > lab.json""",
    "testbed.json": "beamtrain init testbed.json --array index --bs-antennas 16",
    "mine.csv": "beamtrain codebook --antennas 16 --output mine.csv",
    "usrp_samples.dat": "head -c 40000 /dev/zero > usrp_samples.dat",
    "errors.csv": "(echo element,gain_db,phase_deg; seq -f %g,0,9 12) > errors.csv",
}


def blocks_of(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.M | re.S)


def commands_of(page):
    lines = "".join(blocks_of(page, "sh")).replace("\\\n", " ").splitlines()
    lines = [re.sub(r"\s+(#.*|&)$", "", line) for line in lines]
    return [line for line in lines if line and not NOT_RUN.match(line)]


def shortened(command):
    """As it runs here: on this build, and with few trials."""
    command = re.sub(r"^\./run (shell|(?=beamtrain))", "beamtrain-shell ", command)
    command = re.sub(r"^\./run demo", "beamtrain demo", command)
    command = command.replace(" build/", f" {shlex.quote(str(BUILD))}/")
    command = re.sub(r" --(trials|trainings) \d+", "", command)
    command = re.sub(r"beamtrain (simulate|figures)(?! --sweeps)", r"\g<0> --trials 2", command)
    return re.sub(r"bs\.py|beamtrain demo", r"\g<0> --trainings 1", command)


def run(command):
    done = subprocess.run(["bash", "-c", command], capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, f"{command}\n{done.stderr}"
    return done.stdout


@contextlib.contextmanager
def running(command):
    with subprocess.Popen(["bash", "-c", f"exec {command}"], stdout=subprocess.PIPE) as process:
        try:
            # A UE says nothing until a BS has trained it.
            assert "ue.py" in command or process.stdout.readline(), command
            yield
            assert process.poll() is None, command
        finally:
            process.send_signal(signal.SIGINT)
            process.communicate(timeout=120)


@pytest.mark.parametrize(
    "page", [each for each in PAGES if commands_of(each)], ids=os.path.basename
)
def test_the_commands_run(page, tmp_path, monkeypatch, request):
    commands = commands_of(page)
    if any("DATA/" in command for command in commands):
        (tmp_path / "DATA").symlink_to(request.getfixturevalue("public_data"))
    (tmp_path / "apps").symlink_to(ROOT / "apps")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("BEAMTRAIN_AIR", "air.sock")
    with contextlib.ExitStack() as background:
        for command in map(shortened, commands):
            for name, making in GIVEN.items():
                if f" {name}" in command and "init " not in command and not Path(name).exists():
                    run(making)
            if "beamtrain air " in command:
                background.close()
            elif NEEDS_RADIO.search(command) and not Path("air.sock").exists():
                background.enter_context(running("beamtrain air --testbed lab.json --snr 30"))
            if RUNS_ON.search(command):
                background.enter_context(running(command))
            else:
                run(command)


@pytest.mark.parametrize(
    "page", [each for each in PAGES if blocks_of(each, "python")], ids=os.path.basename
)
def test_the_python_runs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("page.py").write_text("".join(blocks_of(page, "python")))
    run("beamtrain-shell page.py")


def test_the_c_program_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("page.c").write_text(blocks_of(ROOT / "docs" / "api.md", "c")[0])
    places = shlex.join([f"-I{ROOT}/include", f"-L{BUILD}/lib", f"-Wl,-rpath,{BUILD}/lib"])
    printed = run(f"{os.environ.get('CC', 'cc')} page.c {places} -lbeamtrain && ./a.out")
    # The array factor, to the two decimals that are printed.
    waves = np.exp(1j * np.pi * np.outer([-0.25, 0.6], np.arange(32)))
    gains = abs(waves.conj() @ codebooks.amcf(32, -0.5, 0.5))
    assert list(map(float, printed.split()[-2:])) == pytest.approx(gains, abs=0.006)
    assert gains[0] > 1 > gains[1]  # a flat beam over a quarter of the directions has gain 2


def anchors_of(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.M)
    return {re.sub(r"[^\w\- ]", "", each).lower().replace(" ", "-") for each in headings}


def test_every_link_leads_somewhere_and_the_readme_leads_to_every_page():
    broken, from_readme = [], set()
    for page in PAGES:
        for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
            target = (page.parent / path).resolve() if path else page
            if not target.exists() or (anchor and anchor not in anchors_of(target)):
                broken.append(f"{page.name}: {path}#{anchor}")
            if page == PAGES[0]:
                from_readme.add(target)
    assert broken == []
    assert {page.resolve() for page in PAGES[1:]} - from_readme == set()
