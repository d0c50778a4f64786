"""Installs this build, moves it to a path with a space, and uses it there with no variables set."""

import json
import os
import re
import shlex
import shutil
import site
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(shutil.which("beamtrain")).parents[1]
OTHER_TOOLS = os.pathsep.join(
    folder for folder in os.environ["PATH"].split(os.pathsep) if Path(folder) != BUILD / "bin"
)


def run(*words, cwd="/", **variables):
    done = subprocess.run(
        [str(word) for word in words],
        env={"PATH": OTHER_TOOLS, **variables},
        cwd=cwd,
        capture_output=True,
        text=True,
        timeout=600,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    folder = tmp_path_factory.mktemp("install")
    # Keeps the list of what the user really installed from this build.
    manifest = BUILD / "install_manifest.txt"
    listed = manifest.read_bytes() if manifest.exists() else None
    run("cmake", "--install", BUILD, "--prefix", folder / "first place")
    manifest.write_bytes(listed) if listed else manifest.unlink()
    return (folder / "first place").rename(folder / "my lab")


def test_the_demo_runs(prefix, tmp_path):
    (tmp_path / "link").symlink_to(prefix / "bin/beamtrain")
    report = json.loads(run(tmp_path / "link", "demo", "--users=1", "--json", HOME=str(tmp_path)))
    assert report["status"] == "trained" and report["loss_db"] < 3


def test_the_import_brings_the_virtual_usrp_and_nothing_from_the_build(prefix, tmp_path):
    (packages,) = prefix.glob("lib*/python3*/*-packages")
    program = """
import sys
from gnuradio import beamtrain
try:
    beamtrain.array_control(beamtrain.testbed(), "bs")
except RuntimeError as fault:
    print(fault, "PyQt5" in sys.modules, open("/proc/self/maps").read())
"""
    said = run(
        sys.executable,
        "-c",
        program,
        PYTHONPATH=str(packages),
        HOME=str(tmp_path),
        BEAMTRAIN_AIR=str(tmp_path / "air"),
    )
    assert "start `beamtrain air` first" in said and " False " in said
    assert f"{prefix}/lib/libgnuradio-beamtrain.so" in said and f"{BUILD}/lib/libgn" not in said


def test_companion_is_shown_every_block_and_the_other_files_are_in_place(prefix):
    blocks = prefix / "share/gnuradio/grc/blocks"
    assert run(prefix / "bin/beamtrain-shell", "printenv", "GRC_BLOCKS_PATH") == f"{blocks}\n"
    assert {path.name for path in blocks.iterdir()} == {path.name for path in ROOT.glob("grc/*")}
    for name in [
        "man/man1/beamtrain.1",
        "bash-completion/completions/beamtrain",
        "beamtrain/bs.grc",
        "beamtrain/examples/3_two_users.grc",
    ]:
        assert (prefix / "share" / name).stat().st_size > 0
    plug_ins = [path.relative_to(BUILD) for path in BUILD.glob("lib/**/*.so")]
    assert plug_ins and all((prefix / path).exists() for path in plug_ins)


@pytest.fixture
def program(tmp_path):
    """The C program and its CMakeLists.txt, from the manual."""
    page = (ROOT / "docs/own-code.md").read_text()
    for language, name in [("c", "main.c"), ("cmake", "CMakeLists.txt")]:
        (tmp_path / name).write_text(page.split(f"```{language}\n")[1].split("```")[0])
    return tmp_path


def test_a_c_program_builds_by_pkg_config_as_the_manual_says(prefix, program):
    page = (ROOT / "docs/own-code.md").read_text().split("## A C program")[1]
    commands = page.split("```sh\n")[1].split("```")[0]
    commands = commands.replace("\ncc ", f"\n{os.environ.get('CC', 'cc')} ")
    (program / "beamtrain").symlink_to(prefix)
    printed = run("sh", "-ec", commands, cwd=program, HOME=str(program))
    assert float(printed) == pytest.approx(16**0.5)


def test_a_c_program_builds_by_cmake(prefix, program):
    run("cmake", "-G", "Ninja", f"-DCMAKE_PREFIX_PATH={prefix}", ".", cwd=program)
    run("ninja", cwd=program)
    assert float(run(program / "gain")) == pytest.approx(16**0.5)


@pytest.fixture(scope="module")
def example(prefix, tmp_path_factory):
    """Builds an installed example against the installation, and gives the program."""
    folder = tmp_path_factory.mktemp("examples")
    flags = run(
        "pkg-config", "--cflags", "--libs", "beamtrain", PKG_CONFIG_PATH=f"{prefix}/lib/pkgconfig"
    )

    def build(name, *more):
        source = prefix / f"share/beamtrain/examples/{Path(name).stem}.c"
        words = source, "-O2", "-o", folder / name, *more, *shlex.split(flags), "-lm"
        run(os.environ.get("CC", "cc"), "-std=c11", *words, f"-Wl,-rpath,{prefix}/lib")
        return folder / name

    return build


def table_of(text):
    return np.genfromtxt(text.splitlines(), delimiter=",", names=True)


def test_thirty_lines_of_c_measure_the_beams_of_a_capture(example, prefix, tmp_path):
    assert len((prefix / "share/beamtrain/examples/beam_powers.c").read_text().splitlines()) <= 30
    (tmp_path / "one.csv").write_text("user,gain_db,phase_deg,aod_deg,aoa_deg\n0,0,0,-31,12\n")
    flags = "--scheme=sweep", "--channel=one.csv", "--snr=50", "--bs-antennas=8", "--ue-antennas=4"
    run(prefix / "bin/beamtrain", "demo", *flags, "--record=out", cwd=tmp_path, HOME=str(tmp_path))
    capture = tmp_path / "out/ue0.sigmf-meta"
    table = table_of(run(example("beam_powers"), capture))
    slots, [check] = table[table["round"] == 0], table[table["round"] == 1]
    assert check["power_dbfs"] == pytest.approx(slots["power_dbfs"].max(), abs=0.2)

    def gains(antennas, angle_deg):
        off = np.sin(np.radians(angle_deg)) + 1 - (2 * np.arange(antennas) + 1) / antennas
        return abs(np.exp(1j * np.pi * np.outer(off, range(antennas))).sum(1))

    expected = np.outer(gains(8, -31), gains(4, 12)).ravel()
    measured = 10 ** (slots["power_dbfs"] / 20)
    assert measured / measured.max() == pytest.approx(expected / expected.max(), abs=0.02)
    assert list(slots["bs_beam"]) == sorted(list(range(8)) * 4)

    beacons = table_of(run(example("find_beacons"), tmp_path / "out/testbed.json", capture))
    # Two headers and the closing, with user 0's offset of 5% of the rate, and its answers between.
    assert abs(beacons["carrier_offset_hz"]) == pytest.approx([50e3, 0, 50e3, 0, 50e3], abs=2e3)


def test_two_stations_in_c_find_their_path(example, tmp_path):
    (tmp_path / "lab.json").write_text('{"users": 1}')
    lines = run(example("two_stations"), tmp_path / "lab.json").splitlines()
    assert sorted(line.split(",")[0] for line in lines) == ["bs: trained", "ue0: trained"]
    for line in lines:
        assert list(map(float, re.findall(r"(\S+) deg", line))) == pytest.approx([20, -35], abs=0.5)


def test_a_plug_in_gives_the_results_of_the_same_scheme_in_python(example, prefix):
    files = prefix / "share/beamtrain/examples/multi_arm.py", example(
        "multi_arm_c.so", "-shared", "-fPIC"
    )
    words = "simulate", "--scheme={},{}".format(*files), "--trials=40", "--snr=10", "--json"
    python, c = map(json.loads, run(prefix / "bin/beamtrain", *words).splitlines())
    assert (python.pop("scheme"), c.pop("scheme")) == ("multi_arm", "multi_arm_c")
    assert python == pytest.approx(c, rel=1e-5) and python["within_3db"] > 0.5


@pytest.mark.parametrize("usual", [sys.prefix, site.getuserbase()])
def test_a_usual_prefix_gets_a_folder_that_python_searches(usual):
    folder = run(sys.executable, ROOT / "apps/packaging/python_folder.py", usual).strip()
    searched = {Path(name).resolve() for name in [*sys.path, site.getusersitepackages()]}
    assert Path(usual, folder).resolve() in searched


def test_the_conda_recipe_has_this_version():
    version = run(BUILD / "bin/beamtrain", "--version").split()[1]
    assert f"  version: {version}\n" in (ROOT / "apps/packaging/recipe.yaml").read_text()
