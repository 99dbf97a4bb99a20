"""What Bluetooth and USB have in common: packets on numbered channels."""

import asyncio
from collections.abc import Callable
from typing import Protocol

from vo2mask.errors import Vo2maskError

Receiver = Callable[[int, bytes], None]


class LinkLost(Vo2maskError):
    """The mask was not found, or went away. Trying again may help."""


class Transport(Protocol):
    lost: asyncio.Event

    async def send(self, command: bytes) -> None: ...

    async def close(self) -> None: ...


class Connector(Protocol):
    def now(self) -> float:
        """Unix time."""

    async def connect(self, receive: Receiver) -> Transport: ...
