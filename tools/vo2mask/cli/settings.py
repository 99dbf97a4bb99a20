"""`vo2mask settings`: shows and changes what the mask has stored."""

import difflib
import json
from typing import Any

import click

from vo2mask import athletes, models, units
from vo2mask.cli._link import Link, link_options
from vo2mask.cli._model import model_option
from vo2mask.errors import InputError, Vo2maskError
from vo2mask.link.client import Client
from vo2mask.protocol import settings, wire

_AT_BOOT = set(
    "sda scl fan_pin pressure_sensor expect_scd30 fast_hz upside_down goldencheetah uart"
    " vo2_as_heart_rate cd_reverse strap trainer".split()
)
_OTHER_NAMES = {"weight": "mass_kg", "gender": "sex"}
_WORDS = {"yes": "true", "on": "true", "no": "false", "off": "false", "none": "null", "": "null"}


def _unknown(assignment: str) -> InputError:
    typed, _, text = assignment.partition("=")
    word, names = typed.strip().lower().replace("-", "_"), list(settings.defaults())
    word = _OTHER_NAMES.get(word, word)
    near = [word] if word in names else [name for name in names if name.startswith(f"{word}_")]
    near = near or difflib.get_close_matches(word, names, 1, 0.7)
    hint = " or ".join(f"{name}={text or '...'}" for name in near)
    if near:
        return InputError(f"'{assignment}' is not a setting and its value. Did you mean {hint}?")
    return InputError(f"'{assignment}' is not NAME=VALUE with one of: {', '.join(names)}.")


def _parse(assignment: str) -> tuple[str, Any]:
    name, equals, text = assignment.partition("=")
    defaults = settings.defaults()
    if not equals or name not in defaults:
        raise _unknown(assignment)
    if defaults[name] == "":  # a device's name, as it is spelt
        return name, text
    text = text.strip().lower()
    if name in ("pressure_sensor", "sex") and _WORDS.get(text) != "null":
        return name, athletes.sex(text) if name == "sex" else text
    try:
        return name, json.loads(_WORDS.get(text, text))
    except ValueError:
        pass
    try:
        return name, round(units.parse(text, name), 4)
    except InputError as error:
        raise InputError(f"{name} takes a number, yes, no or none. {error}") from None


@click.command()
@click.argument("assignments", nargs=-1, metavar="[NAME=VALUE]...")
@model_option
@link_options
def command(link: Link, assignments: tuple[str, ...], model: str | None) -> None:
    """Show the mask's settings, or change them.

    For example: vo2mask settings mass_kg=72 strap="Polar H10"
    """
    typed = dict(map(_parse, assignments))

    async def work(client: Client) -> None:
        stored = await client.settings()
        patch = {**(models.patch_for(model, stored) if model else {}), **typed}
        if lacking := [name for name in patch if name not in stored]:
            raise Vo2maskError(
                f"The mask's firmware has no setting {lacking[0]} yet. Run 'vo2mask deploy'."
            )
        stored = {**settings.defaults(), **stored}
        try:
            changed = settings.patched(stored, patch)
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
            click.echo(f"{name:<19}{json.dumps(changed[name], ensure_ascii=False)}")
        for note in models.notes(stored, changed):
            click.echo(note)
        if any(changed[name] != stored[name] for name in _AT_BOOT):
            await client.command(wire.RESTART)
            click.echo("The mask restarts to take this up.")

    link.session(work)
