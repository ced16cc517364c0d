"""Set SPL Planner up and run it, with nothing but Python 3.11 or later.

python start.py [STUDY]    open the window; with no display, solve and write a GeoJSON and a PNG
python start.py test       run the quick tests; further arguments go to pytest, such as -m slow
"""

import ctypes
import hashlib
import os
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")

# What Qt loads on Linux, each with its Debian package: always, and for a window on a display.
QT_LIBRARIES = {
    "libEGL.so.1": "libegl1",
    "libGL.so.1": "libgl1",
    "libdbus-1.so.3": "libdbus-1-3",
    "libfontconfig.so.1": "libfontconfig1",
    "libglib-2.0.so.0": "libglib2.0-0",
    "libxkbcommon.so.0": "libxkbcommon0",
}
DISPLAY_LIBRARIES = {
    "libX11-xcb.so.1": "libx11-xcb1",
    "libxcb-cursor.so.0": "libxcb-cursor0",
    "libxcb-icccm.so.4": "libxcb-icccm4",
    "libxcb-keysyms.so.1": "libxcb-keysyms1",
    "libxcb-randr.so.0": "libxcb-randr0",
    "libxcb-shape.so.0": "libxcb-shape0",
    "libxkbcommon-x11.so.0": "libxkbcommon-x11-0",
}


def install() -> None:
    """Make the virtual environment, and install again whenever pyproject.toml has changed."""
    stamp = VENV / "installed.txt"
    wanted = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + os.fsencode(ROOT)).hexdigest()
    if PYTHON.exists() and stamp.exists() and stamp.read_text() == wanted:
        return
    print("Installing SPL Planner into .venv. The first time takes a few minutes.", flush=True)
    if not (PYTHON.exists() and stamp.exists()) and subprocess.call(
        [sys.executable, "-m", "venv", "--clear", VENV]
    ):
        sys.exit("Python could not make a virtual environment. On Debian or Ubuntu, install python3-venv.")
    pip = [PYTHON, "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    # The newest numba has no wheel for Intel Macs, and building it needs LLVM. An older one has.
    if subprocess.call([*pip, "--prefer-binary", "--editable", ".[test]"], cwd=ROOT):
        sys.exit("The install failed; see pip's message above. Check the connection, then run this again.")
    stamp.write_text(wanted)


def loads(library: str) -> bool:
    try:
        ctypes.CDLL(library)
    except OSError:
        return False
    return True


def install_libraries(needed: dict) -> None:
    missing = [library for library in needed if not loads(library)] if sys.platform == "linux" else []
    if not missing:
        return
    if not shutil.which("apt-get"):
        print("Qt needs these libraries; install them with your package manager:", *missing, flush=True)
        return
    sudo = "" if os.geteuid() == 0 else "sudo "
    line = (
        f"{sudo}apt-get update; {sudo}apt-get install -y {' '.join(needed[library] for library in missing)}"
    )
    print(f"Qt needs some system libraries. This installs them:\n\n    {line}\n", flush=True)
    agreed = not sudo or (sys.stdin.isatty() and input("Run it now? [y/N] ").strip().lower() in ("y", "yes"))
    if not agreed or subprocess.call(line, shell=True):
        sys.exit("Install those libraries, then run this again.")


def run(*arguments: object, folder: "Path | None" = None) -> int:
    with subprocess.Popen([PYTHON, "-m", *map(str, arguments)], cwd=folder) as process:
        while True:
            try:
                return process.wait()
            except KeyboardInterrupt:  # The program got it too, and keeps its best plan.
                continue


def main(arguments: list) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit(f"SPL Planner needs Python 3.11 or later, and this is {sys.version.split()[0]}.")
    install()
    if arguments[:1] == ["test"]:
        install_libraries(QT_LIBRARIES)
        quick = ["--numprocesses=2", "--dist=loadscope", "-m", "not slow"]  # A later -m replaces this one.
        return run("pytest", *quick, *arguments[1:], folder=ROOT)
    if sys.platform != "linux" or os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY"):
        install_libraries(QT_LIBRARIES | DISPLAY_LIBRARIES)
        return run("spl_gui", *arguments)
    if not arguments or arguments[0].startswith("-"):
        arguments = ["nigeria", *arguments]
    print(f"There is no display, so this solves {arguments[0]} and writes its map.", flush=True)
    out = ROOT / "output" / Path(arguments[0]).stem
    return run(
        "spl_engine.cli", "solve", "--time-limit=20", *arguments, "-o", f"{out}.geojson", "-o", f"{out}.png"
    )


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
