"""`vo2mask web`: serves the phone page to this computer, or copies it for hosting."""

import contextlib
import functools
import shutil
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any

import click

from vo2mask.errors import InputError

PAGE = Path(__file__).resolve().parents[1] / "web"
_LOOPBACK = "127.0.0.1"


class _Handler(SimpleHTTPRequestHandler):
    # Windows takes these from its registry, where .js may be text/plain, which stops modules.
    extensions_map = {
        ".css": "text/css",
        ".html": "text/html",
        ".js": "text/javascript",
        ".webmanifest": "application/manifest+json",
    }

    def end_headers(self) -> None:
        self.send_header("Cache-Control", "no-cache")
        super().end_headers()

    def log_message(self, format: str, *args: Any) -> None:
        """Requests are of no interest to the user."""


def make_server(port: int, folder: Path = PAGE) -> ThreadingHTTPServer:
    handler = functools.partial(_Handler, directory=str(folder))
    try:
        return ThreadingHTTPServer((_LOOPBACK, port), handler)
    except OSError as error:
        raise InputError(
            f"Cannot serve on port {port} ({error.strerror}). Choose another with --port."
        ) from error


def _copy(site: Path, out: Path) -> None:
    try:
        if out.exists() and any(out.iterdir()):
            raise InputError(f"{out} is not empty. Choose a new folder.")
        shutil.copytree(site, out, dirs_exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot write to {out} ({error}). Choose another folder.") from error


@click.command()
@click.option(
    "--port",
    type=click.IntRange(0, 65535),
    default=8642,
    show_default=True,
    help="The browser keeps separate tests for each port.",
)
@click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    metavar="DIR",
    help="Copy the page into this new folder instead, to host it on HTTPS for a phone.",
)
@click.option(
    "--site",
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    metavar="DIR",
    help="Use the folder that `make site` built, whose page also makes reports.",
)
def command(port: int, out: Path | None, site: Path | None) -> None:
    """Serve the phone page to this computer's browser."""
    if site and not (site / "runtime.json").is_file():
        raise InputError(f"{site} does not hold the phone page. `make site` builds build/site.")
    if not site:
        click.echo("This page makes no reports. For one that does, run `make site` in the source.")
    if out:
        _copy(site or PAGE, out)
        click.echo(f"The page is in {out}. Upload that folder to any static HTTPS host.")
        return
    with make_server(port, site or PAGE) as server, contextlib.suppress(KeyboardInterrupt):
        click.echo(f"Open http://{_LOOPBACK}:{server.server_port}/ in Chrome or Edge.")
        click.echo("Press Ctrl-C to stop.")
        server.serve_forever()
