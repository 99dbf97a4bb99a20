"""`vo2mask settings`: shows and changes what the mask has stored."""

import json
from typing import Any

import click

from vo2mask.cli._link import Link, link_options
from vo2mask.errors import InputError
from vo2mask.link.client import Client
from vo2mask.protocol import settings, wire

_AT_BOOT = set(
    "sda scl fan_pin fast_hz upside_down goldencheetah cd_reverse strap trainer".split()
)
_WORDS = {"yes": "true", "on": "true", "no": "false", "off": "false", "none": "null", "": "null"}


def _parse(assignment: str) -> tuple[str, Any]:
    name, equals, text = assignment.partition("=")
    defaults = settings.defaults()
    if not equals or name not in defaults:
        raise InputError(f"'{assignment}' is not NAME=VALUE with one of: {', '.join(defaults)}.")
    if isinstance(defaults[name], str):
        return name, text
    text = text.strip().lower()
    try:
        return name, json.loads(_WORDS.get(text, text if "[" in text else text.replace(",", ".")))
    except ValueError:
        raise InputError(f"{name}: '{text}' is not a number, yes, no or none.") from None


@click.command()
@click.argument("assignments", nargs=-1, metavar="[NAME=VALUE]...")
@link_options
def command(link: Link, assignments: tuple[str, ...]) -> None:
    """Show the mask's settings, or change them.

    For example: vo2mask settings mass_kg=72 strap="Polar H10"
    """
    patch = dict(map(_parse, assignments))

    async def work(client: Client) -> None:
        stored = await client.settings()
        try:
            changed = settings.patched({**settings.defaults(), **stored}, patch)
        except ValueError as error:
            raise InputError(f"{error}. Nothing was changed.") from error
        if stored["flow_cd"] and any(
            changed[key] != stored[key] for key in ("inlet_mm", "throat_mm")
        ):
            if changed["flow_cd"] == stored["flow_cd"]:
                raise InputError(
                    "The stored flow calibration belongs to the old tube. To drop it, add"
                    " flow_reynolds=[] flow_cd=[]."
                )
        if patch:
            await client.change_settings(patch)
        for name in settings.defaults():
            click.echo(f"{name:<15}{json.dumps(changed[name], ensure_ascii=False)}")
        if any(changed[name] != stored[name] for name in _AT_BOOT):
            await client.command(wire.RESTART)
            click.echo("The mask restarts to take this up.")

    link.session(work)
