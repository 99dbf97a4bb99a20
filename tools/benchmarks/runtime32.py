"""Debian's 32-bit MicroPython, whose objects are as large as the ESP32's. Prints its path.

python -m benchmarks.runtime32

It comes from this machine's Debian mirror into the user's cache, and nothing is installed.
"""

import os
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import platformdirs

from vo2mask.emulator import runtime

_SUITE = "trixie"  # MicroPython 1.25
_PACKAGES = "micropython libc6 libffi8 libmbedcrypto16 libmbedtls21 libmbedx509-7".split()
_KEYRING = "/usr/share/keyrings/debian-archive-keyring.gpg"
_FOLDER = platformdirs.user_cache_path("vo2mask") / f"micropython-{_SUITE}-i386"
_ADVICE = f"Set {runtime.CHOSEN_BY} to the path of a 32-bit Unix port of MicroPython."


def _run(*words: object, cwd: Path | None = None) -> str:
    done = subprocess.run(list(map(str, words)), cwd=cwd, capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"The 32-bit MicroPython is not to be had here:\n{done.stderr}{_ADVICE}")
    return done.stdout


def _mirror() -> str:
    """Where this machine gets its own Debian release from."""
    system = Path("/etc/os-release").read_text() if shutil.which("apt-get") else ""
    if "ID=debian" in system.splitlines():
        listing = "indextargets", "--no-release-info", "--format", "$(RELEASE) $(REPO_URI)"
        for release, uri in map(str.split, _run("apt-get", *listing).splitlines()):
            if f"VERSION_CODENAME={release}" in system.splitlines():
                return uri
    sys.exit(f"The 32-bit MicroPython is fetched only on Debian. {_ADVICE}")


def _download(state: Path) -> list[Path]:
    """With an apt state of its own, which leaves the system's as it is."""
    (state / "lists").mkdir()
    (state / "status").touch()
    (state / "sources.list").write_text(f"deb [signed-by={_KEYRING}] {_mirror()} {_SUITE} main\n")
    options = {
        "APT::Architecture": "i386",
        "APT::Architectures": "i386",
        "Acquire::Languages": "none",
        "Dir::Cache": state,
        "Dir::State": state,
        "Dir::State::status": state / "status",
        "Dir::Etc::SourceList": state / "sources.list",
        "Dir::Etc::SourceParts": "-",
    }
    apt = ["apt-get", *(f"-o{name}={value}" for name, value in options.items())]
    _run(*apt, "update")
    _run(*apt, "download", *_PACKAGES, cwd=state)
    return sorted(state.glob("*.deb"))


def fetch() -> Path:
    """The script that starts it, through its own loader and libraries."""
    script = _FOLDER / "micropython"
    if not script.exists():
        _FOLDER.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory() as state:
            for package in _download(Path(state)):
                _run("dpkg", "-x", package, _FOLDER)
        libraries = _FOLDER / "usr/lib/i386-linux-gnu"
        loader = libraries / "ld-linux.so.2", "--library-path", libraries
        words = shlex.join(map(str, (*loader, _FOLDER / "usr/bin/micropython")))
        script.write_text(f'#!/bin/sh\nexec {words} "$@"\n')
        script.chmod(0o755)
    _run(script, "-c", "pass")
    return script


def use() -> None:
    """Every emulator of this process runs on it from now on, unless the user chose another."""
    if not os.environ.get(runtime.CHOSEN_BY):
        os.environ[runtime.CHOSEN_BY] = str(fetch())


if __name__ == "__main__":
    print(fetch())
