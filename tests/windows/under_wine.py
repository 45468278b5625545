"""Install this checkout's wheel in a Windows Python under Wine, and run the tests of this folder there.

The arguments go to pytest. The Python, its packages and the compiled twin are kept for the next time, in the folder
that HUMPBENCH_WINE names, or else in the user's cache folder. The folder is safe to delete.
"""

import contextlib
import hashlib
import os
import shutil
import subprocess
import sys
import tempfile
import time
import zipfile
from pathlib import Path

import platformdirs

HERE = Path(__file__).resolve().parent
CHECKOUT = HERE.parents[1]
# Wine's folder has a link to the root of the file system, so it must not lie where tools search the checkout.
HOME = Path(os.environ.get("HUMPBENCH_WINE") or platformdirs.user_cache_path("humpbench-wine")).resolve()
PYTHON = HOME / "python"
VENV = HOME / "venv"
PREFIX = HOME / "prefix"
PYTHON_VERSION = "3.11"
COMPILER = "x86_64-w64-mingw32-gcc"
NEEDED = {
    "wine": "Debian's wine and wine64",
    COMPILER: "Debian's gcc-mingw-w64-x86-64-win32",
    "socat": "Debian's socat",
    "micromamba": "micromamba, which fetches a Python for Windows from conda-forge",
}
# pip judges a requirement's conditions by the system that it runs on, so it would leave these out.
ONLY_ON_WINDOWS = ("colorama", "tzdata")
PORTS = ("COM31", "COM32")
ENVIRONMENT = {
    name: value for name, value in os.environ.items() if not name.startswith(("PYTHON", "HUMPBENCH"))
} | {
    "WINEPREFIX": str(PREFIX),
    "WINEDEBUG": "-all",
    "WINEPATH": f"Z:{PYTHON};Z:{PYTHON}/Library/bin",
    # Wine 8's own C library lacks functions that numpy calls. The others would open windows.
    "WINEDLLOVERRIDES": "ucrtbase=n,b;mscoree=;mshtml=;winedbg.exe=d",
    "LC_ALL": "C.UTF-8",
}


def wine(*words, check=True, **variables):
    """Run a Windows program. It gets pipes, since Python under Wine cannot use every kind of file as a stream."""
    with subprocess.Popen(
        ["wine", *map(str, words)],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        cwd=HOME,
        env=ENVIRONMENT | variables,
    ) as process:
        while output := process.stdout.read1():
            sys.stdout.buffer.write(output)
            sys.stdout.flush()
    if check and process.returncode:
        sys.exit(f"wine {words[0]} ended with code {process.returncode}")
    return process.returncode


def call(*words, **options):
    subprocess.run(list(map(str, words)), check=True, **options)


def pip(*words):
    call(sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check", *words)


def set_up(wheel):
    """Make Wine's prefix and a virtual environment with the dependencies, unless they are up to date."""
    sources = (CHECKOUT / "pyproject.toml", CHECKOUT / "constraints.txt")
    wanted = hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()
    stamp = HOME / "installed"
    if stamp.exists() and stamp.read_text() == wanted:
        return
    print(f"Setting up {HOME}; this takes a few minutes.", flush=True)
    if not (PYTHON / "python.exe").exists():
        channel = ("--override-channels", "-c", "conda-forge")
        call(
            "micromamba",
            "create",
            "-yq",
            "-p",
            PYTHON,
            "--platform=win-64",
            *channel,
            f"python={PYTHON_VERSION}",
        )
    wine("winecfg", "-v", "win10")
    # Wine 8 lacks the library from which packages in Rust take random bytes. An older function does the same.
    exports = HOME / "bcryptprimitives.def"
    exports.write_text("EXPORTS\nProcessPrng = advapi32.SystemFunction036\n")
    library = PREFIX / "drive_c/windows/system32/bcryptprimitives.dll"
    if not library.exists():
        call(COMPILER, "-shared", exports, "-o", library)
    wine(PYTHON / "python.exe", "-m", "venv", "--clear", f"Z:{VENV}")
    target = (
        "--target",
        VENV / "Lib/site-packages",
        "--platform=win_amd64",
        "--python-version",
        PYTHON_VERSION,
    )
    packages = (f"{wheel}[fmu,s7]", "pytest", *ONLY_ON_WINDOWS)
    pip(
        "install",
        "--no-compile",
        "--no-warn-conflicts",
        "--only-binary=:all:",
        *target,
        "-c",
        sources[1],
        *packages,
    )
    stamp.write_text(wanted)


def build_fmu(folder):
    """Build the example firmware as an FMU for Windows."""
    example = CHECKOUT / "examples/firmware"
    sources = [example / f"{name}.c" for name in ("fmu", "control", "filter", "scan")]
    headers = VENV / "Lib/site-packages/fmpy/c-code"
    call(COMPILER, "-shared", "-O2", "-isystem", headers, *sources, "-o", folder / "retarder.dll")
    with zipfile.ZipFile(folder / "retarder.fmu", "w") as archive:
        archive.write(example / "modelDescription.xml", "modelDescription.xml")
        archive.write(folder / "retarder.dll", "binaries/win64/retarder.dll")
    return folder / "retarder.fmu"


@contextlib.contextmanager
def joined_ports(folder):
    """Give Wine two serial ports that are joined, as by a cable."""
    ends = [folder / port for port in PORTS]
    with subprocess.Popen(["socat", *(f"pty,raw,echo=0,link={end}" for end in ends)]) as cable:
        try:
            while cable.poll() is None and not all(end.exists() for end in ends):
                time.sleep(0.01)
            for end in ends:
                wine("reg", "add", r"HKLM\Software\Wine\Ports", "/v", end.name, "/d", end, "/f")
            end_wine()  # Wine looks for ports only when it starts.
            yield
        finally:
            cable.terminate()


def end_wine():
    """End every process of this prefix, and of no other."""
    for action in ("-k", "-w"):
        subprocess.run(["wineserver", action], env=ENVIRONMENT, check=False)


def main():
    if missing := [source for program, source in NEEDED.items() if not shutil.which(program)]:
        sys.exit("To test under Wine, install " + "; ".join(missing) + ".")
    HOME.mkdir(parents=True, exist_ok=True)
    python = VENV / "Scripts/python.exe"
    with tempfile.TemporaryDirectory() as name, contextlib.ExitStack() as stack:
        stack.callback(end_wine)
        folder = Path(name)
        pip("wheel", "--no-deps", "--wheel-dir", folder, CHECKOUT)
        (wheel,) = folder.glob("*.whl")
        set_up(wheel)
        wine(
            python, "-m", "pip", "install", "-q", "--no-index", "--no-deps", "--force-reinstall", f"Z:{wheel}"
        )
        stack.enter_context(joined_ports(folder))
        peers = {"HUMPBENCH_TEST_FMU": f"Z:{build_fmu(folder)}", "HUMPBENCH_TEST_PORTS": ",".join(PORTS)}
        return wine(python, "-m", "pytest", f"Z:{HERE}", *sys.argv[1:], check=False, **peers)


if __name__ == "__main__":
    sys.exit(main())
