"""Builds the whole phone page into build/site: the page, our Python, and the runtime for it."""

import shutil
import zipfile
from pathlib import Path

from scripts import make_web, phone_runtime
from vo2mask.board_files import ROOT

SITE = ROOT / "build" / "site"
_LEFT_OUT = {"__pycache__", "cli", "emulator", "flashing", "web"}


def python_zip() -> bytes:
    """The package as it is in the source tree, laid out as in a wheel."""
    files = {}
    for folder, place in (("tools/vo2mask", "vo2mask"), ("firmware", "vo2mask/_board/firmware")):
        for path in (ROOT / folder).rglob("[!.]*.*"):
            inside = path.relative_to(ROOT / folder)
            if not _LEFT_OUT.intersection(inside.parts):
                files[f"{place}/{inside.as_posix()}"] = path.read_bytes()
    return phone_runtime.zipped(files, zipfile.ZIP_DEFLATED)


def build(out: Path) -> Path:
    runtime = phone_runtime.cached()
    shutil.copytree(make_web.WEB, out)
    shutil.copytree(runtime, out, dirs_exist_ok=True)
    (out / "vo2mask.zip").write_bytes(python_zip())
    make_web.write_scripts(out)
    return out


if __name__ == "__main__":
    shutil.rmtree(SITE, ignore_errors=True)
    build(SITE)
    print(f"The site is in {SITE}. Upload it, or run: vo2mask web --site {SITE}")
