"""Installs this build, moves it to a path with a space, and uses it there with no variables set."""

import json
import os
import shlex
import shutil
import site
import subprocess
import sys
from pathlib import Path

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
    page = (ROOT / "docs/install.md").read_text()
    for language, name in [("c", "main.c"), ("cmake", "CMakeLists.txt")]:
        (tmp_path / name).write_text(page.split(f"```{language}\n")[1].split("```")[0])
    return tmp_path


def test_a_c_program_builds_by_pkg_config(prefix, program):
    flags = run(
        "pkg-config", "--cflags", "--libs", "beamtrain", PKG_CONFIG_PATH=f"{prefix}/lib/pkgconfig"
    )
    run(
        os.environ.get("CC", "cc"),
        "main.c",
        *shlex.split(flags),
        f"-Wl,-rpath,{prefix}/lib",
        cwd=program,
    )
    assert float(run(program / "a.out")) == pytest.approx(16**0.5)


def test_a_c_program_builds_by_cmake(prefix, program):
    run("cmake", "-G", "Ninja", f"-DCMAKE_PREFIX_PATH={prefix}", ".", cwd=program)
    run("ninja", cwd=program)
    assert float(run(program / "gain")) == pytest.approx(16**0.5)


@pytest.mark.parametrize("usual", [sys.prefix, site.getuserbase()])
def test_a_usual_prefix_gets_a_folder_that_python_searches(usual):
    folder = run(sys.executable, ROOT / "apps/packaging/python_folder.py", usual).strip()
    searched = {Path(name).resolve() for name in [*sys.path, site.getusersitepackages()]}
    assert Path(usual, folder).resolve() in searched


def test_the_conda_recipe_has_this_version():
    version = run(BUILD / "bin/beamtrain", "--version").split()[1]
    assert f"  version: {version}\n" in (ROOT / "apps/packaging/recipe.yaml").read_text()
