"""Fetches Pyodide and the libraries, checks their hashes, and packs them for the phone page.

The same pins always give the same files, so that phones keep them across our releases.
"""

import gzip
import hashlib
import io
import json
import shutil
import subprocess
import sys
import tarfile
import tempfile
import zipfile
from collections.abc import Mapping
from pathlib import Path, PurePosixPath

from platformdirs import user_cache_path

PYODIDE = "pyodide@314.0.8"
PYODIDE_SHA256 = "9a52704e0ae5b07aaacb8e4fed9f1658e8024694a078695ea45ac79dee4cefcb"
WHEELS = Path(__file__).with_name("phone_wheels.txt")
_PIP_TARGET = (
    "--python-version=3.14",
    "--platform=pyemscripten_2026_0_wasm32",
    "--platform=manylinux2014_x86_64",  # for MarkupSafe
)
_PRECOMPILE = Path(__file__).with_name("precompile.mjs")
_AS_THEY_ARE = ("pyodide.mjs", "pyodide.asm.mjs", "pyodide.asm.wasm", "pyodide-lock.json")
_UNUSED_FOLDERS = {"tests", "testing", "f2py", "include", "_examples", "_pyinstaller"}
_UNUSED_ENDINGS = (".pyi", ".pxd", ".a", ".c", "-linux-gnu.so", "/RECORD", "/")


def zipped(files: Mapping[str, bytes], compression: int = zipfile.ZIP_STORED) -> bytes:
    """An archive that depends on neither the time nor the system."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name in sorted(files):
            entry = zipfile.ZipInfo(name)
            entry.create_system = 0
            archive.writestr(entry, files[name], compression)
    return buffer.getvalue()


def _run(program: str, *arguments: str | Path, cwd: Path) -> None:
    if not (found := shutil.which(program)):
        sys.exit(f"Building the site needs `{program}`. Install Node.js.")
    if subprocess.run([found, *arguments], cwd=cwd, stdout=subprocess.DEVNULL).returncode:
        sys.exit(f"`{Path(program).name}` failed, so the site was not built.")


def unpack_pyodide(package: Path, into: Path) -> None:
    found = hashlib.sha256(package.read_bytes()).hexdigest()
    if found != PYODIDE_SHA256:
        sys.exit(f"{package.name} has the SHA-256 {found}, and not the pinned {PYODIDE_SHA256}.")
    with tarfile.open(package) as archive:
        for name in (*_AS_THEY_ARE, "python_stdlib.zip"):
            (into / name).write_bytes(archive.extractfile(f"package/{name}").read())


def _is_used(name: str) -> bool:
    folders = PurePosixPath(name).parts[:-1]
    return not (name.endswith(_UNUSED_ENDINGS) or _UNUSED_FOLDERS.intersection(folders))


def _contents(work: Path) -> dict[str, bytes]:
    _run("npm", "pack", "--silent", "--ignore-scripts", PYODIDE, cwd=work)
    unpack_pyodide(next(work.glob("*.tgz")), work)
    pip = ("-m", "pip", "download", "-qq", "--no-deps", "--only-binary=:all:", "--require-hashes")
    _run(sys.executable, *pip, *_PIP_TARGET, "-r", WHEELS, cwd=work)
    stdlib, libraries = work / "sources" / "python_stdlib", work / "sources" / "libraries"
    shutil.unpack_archive(work / "python_stdlib.zip", stdlib)
    for path in work.glob("*.whl"):
        with zipfile.ZipFile(path) as wheel:
            wheel.extractall(libraries, filter(_is_used, wheel.namelist()))
    _run("node", _PRECOMPILE, work, work / "sources", cwd=work)
    contents = {name: (work / name).read_bytes() for name in _AS_THEY_ARE}
    for folder in (stdlib, libraries):
        paths = (path for path in folder.rglob("*") if path.is_file())
        files = {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}
        contents[f"{folder.name}.zip"] = zipped(files)
    return contents


def build(out: Path) -> None:
    """Writes runtime.json, and the files that it lists.

    Each is gzipped here, since a host may not, and ends in .bin, lest a host unpack it on the way.
    """
    with tempfile.TemporaryDirectory() as work:
        contents = _contents(Path(work))
    (out / "runtime").mkdir(parents=True, exist_ok=True)
    listed = []
    for name, data in contents.items():
        sha256 = hashlib.sha256(data).hexdigest()
        path = f"runtime/{name.replace('.', '-')}-{sha256[:16]}.bin"
        size = (out / path).write_bytes(gzip.compress(data, mtime=0))
        listed.append({"name": name, "path": path, "bytes": size, "sha256": sha256})
    (out / "runtime.json").write_text(json.dumps(listed, indent=2) + "\n", newline="\n")


def cached() -> Path:
    """The folder that `build` filled for today's pins and recipe."""
    recipe = b"".join(path.read_bytes() for path in (Path(__file__), _PRECOMPILE, WHEELS))
    folder = user_cache_path("vo2mask") / f"phone-{hashlib.sha256(recipe).hexdigest()[:16]}"
    if not (folder / "runtime.json").exists():  # which is written last
        print("Fetching and compiling the runtime. This is done once.", flush=True)
        build(folder)
    return folder
