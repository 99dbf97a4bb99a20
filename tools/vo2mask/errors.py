"""What goes wrong, in words meant for the user."""

from dataclasses import dataclass


class Vo2maskError(Exception):
    """A failure whose message names the cause and the remedy. The command exits 1."""


class InputError(Vo2maskError, ValueError):
    """A file or an argument that cannot be used. The command exits 2."""


@dataclass(frozen=True)
class Notice:
    """One entry of a result's `warnings`. The code is stable, the message is for people."""

    code: str
    message: str
