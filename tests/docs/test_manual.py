"""The manual's commands and Python run, and its links lead somewhere. apps.install builds its C."""

import contextlib
import os
import re
import shlex
import shutil
import signal
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
BUILD = Path(shutil.which("beamtrain")).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md")), ROOT / "firmware/README.md"]

# These build, install, take minutes or wait for a person. `sleep` and `kill` are the test's job.
NOT_RUN = re.compile(
    r"\./run (build|test|lint|bench|soak|fuzz|races|package|conda)\b"
    r"|\./run shell (ctest|gnuradio-companion)"
    r"|(cmake|cpack|sudo|dpkg|cc|avrdude|micromamba|conda|rattler-build|cd|export|sleep|kill) "
    r"|\./a\.out"
)
RUNS_ON = re.compile(r"beamtrain (air|steer) |ue\.py")
NEEDS_RADIO = re.compile(r"beamtrain (check|steer|pattern|calibrate) |(bs|ue)\.py")

# The files that a page takes the reader to have.
GIVEN = {
    "lab.json": """echo '{"version": 2, "users": 1, "bs": {"antennas": 16}}' > lab.json""",
    "testbed.json": "beamtrain init testbed.json --array index --bs-antennas 16",
    **{lab.name: f"cp apps/labs/{lab.name} ." for lab in ROOT.glob("apps/labs/*.json")},
    "mine.csv": "beamtrain codebook --antennas 16 --output mine.csv",
    "usrp_samples.dat": "head -c 40000 /dev/zero > usrp_samples.dat",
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
    has_trials = r"beamtrain (simulate|figures)(?! --sweeps| --merge)"
    command = re.sub(has_trials, r"\g<0> --trials 2", command)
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
    if any("grid.py" in command for command in commands):
        (tmp_path / "grid.py").write_text(blocks_of(page, "python")[0])
    (tmp_path / "apps").symlink_to(ROOT / "apps")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("BEAMTRAIN_AIR", "air.sock")
    with contextlib.ExitStack() as background, contextlib.ExitStack() as partner:
        for command in map(shortened, commands):
            for name, making in GIVEN.items():
                if f" {name}" in command and "init " not in command and not Path(name).exists():
                    run(making)
            if re.search(r"beamtrain air |ue\.py", command):
                partner.close()
            if "beamtrain air " in command:
                background.close()
            elif NEEDS_RADIO.search(command) and not Path("air.sock").exists():
                background.enter_context(running("beamtrain air --testbed lab.json --snr 30"))
            if RUNS_ON.search(command):
                (partner if "steer" in command else background).enter_context(running(command))
            else:
                run(command)


@pytest.mark.parametrize(
    "page", [each for each in PAGES if blocks_of(each, "python")], ids=os.path.basename
)
def test_the_python_runs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("page.py").write_text("".join(blocks_of(page, "python")))
    run("beamtrain-shell page.py")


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


def test_the_code_names_only_pages_that_exist_and_every_picture_is_shown():
    folders = [ROOT / name for name in ("apps", "firmware", "grc", "include", "lib", "tests")]
    paths = [path for top in folders for path in top.rglob("*.*") if path.is_file()]
    passed_over = {"compatibility", "__pycache__"}
    code = b"".join(path.read_bytes() for path in paths if not passed_over & set(path.parts))
    named = {name.decode() for name in re.findall(rb"docs/([\w-]+\.md)", code)}
    assert named and named <= {page.name for page in PAGES}
    manual = "".join(page.read_text() for page in PAGES)
    assert [path.name for path in ROOT.glob("docs/img/*") if f"img/{path.name}" not in manual] == []
