"""Writes the phone page's generated files. Run it after any change to the page or the protocol."""

import hashlib
import json
from pathlib import Path

from PIL import Image, ImageDraw

from vo2mask.board_files import shared
from vo2mask.link.guided import LOADS
from vo2mask.protocol import framing, screening, settings, wire, wording
from vo2mask.writer import EMULATED_ID, FORMAT

WEB = Path(__file__).resolve().parents[2] / "tools" / "vo2mask" / "web"
NOTICE = "// Written by `python -m scripts.make_web`. Do not edit.\n"
ICON_SIZES = (192, 512)
_TYPED = ("mass_kg", "age", "pressure_hpa")
_KEPT_APART = ("sw.js", "release.js", "runtime/")


def _constants(module: object) -> dict[str, object]:
    names = (name for name in vars(module) if name.isupper() and name != "NAN")
    return {name: getattr(module, name) for name in names if name[0] != "_"}


def _export(name: str, values: dict[str, object]) -> str:
    rows = "".join(f"  {key}: {json.dumps(value)},\n" for key, value in values.items())
    return f"\nexport const {name} = Object.freeze({{\n{rows}}});\n"


def protocol_js() -> str:
    uuids = [wire.uuid(channel) for channel in range(wire.RESULT + 1)]
    limits = {name: allowed for name, _, *allowed in settings._RULES if name in _TYPED}
    share = shared("common.physics").likely_share
    shares = [[share(mixture, bag) for bag in (False, True)] for mixture in (False, True)]
    return (
        NOTICE
        + _export("wire", {**_constants(wire), "UUIDS": uuids})
        + _export("framing", _constants(framing))
        + _export("wording", {**_constants(screening), **_constants(wording)})
        + _export("limits", {**limits, "LOADS": LOADS})
        + _export("physics", {"LIKELY_SHARE": shares})
        + _export("recording", {"FORMAT": FORMAT, "EMULATED_ID": EMULATED_ID})
    )


def release_js(site: Path = WEB) -> str:
    """The files to keep offline, and a digest by which browsers notice that one has changed.

    The runtime is not among them, since the page keeps that for longer than a release.
    """
    found = (path.relative_to(site).as_posix() for path in site.rglob("[!.]*.*"))
    names = sorted(name for name in found if not name.startswith(_KEPT_APART))
    digest = hashlib.sha256()
    for name in names:
        digest.update((site / name).read_bytes().replace(b"\r\n", b"\n"))
    release = {"digest": digest.hexdigest()[:16], "files": names}
    return f"{NOTICE}const RELEASE = {json.dumps(release, indent=2)};\n"


def write_scripts(site: Path) -> None:
    (site / "js" / "protocol.js").write_text(protocol_js(), newline="\n")
    (site / "release.js").write_text(release_js(site), newline="\n")


def icon(size: int) -> Image.Image:
    """Three rising breaths, inside the circle that launchers may crop to."""
    picture = Image.new("RGB", (1024, 1024), "#0d2f54")
    for at, colour in enumerate(("#5aa9f7", "#a9d2fb", "#ffffff")):
        left = 272 + 176 * at
        ImageDraw.Draw(picture).rounded_rectangle(
            (left, 530 - 130 * at, left + 128, 744), 64, colour
        )
    return picture.resize((size, size), Image.Resampling.LANCZOS).quantize(32)


if __name__ == "__main__":
    for size in ICON_SIZES:
        icon(size).save(WEB / f"icon-{size}.png", optimize=True)
    write_scripts(WEB)
