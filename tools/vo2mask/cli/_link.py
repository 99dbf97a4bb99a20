"""The options that choose how a command reaches the mask."""

import asyncio
import functools
from collections.abc import Awaitable, Callable, Coroutine
from dataclasses import dataclass
from typing import Any, TypeVar

import click

from vo2mask.link.client import Client
from vo2mask.link.transport import Connector

T = TypeVar("T")


def say(message: str) -> None:
    click.echo(message, err=True)


def _run_awake(work: Coroutine[Any, Any, T]) -> T:
    """A laptop that nobody touches would fall asleep in mid-test."""
    from wakepy import keep

    with keep.running(on_fail="pass"):
        outcome = asyncio.run(work)
    return outcome


@dataclass
class Link:
    """Pass one as the command's context object to run it against an emulated mask."""

    connector: Connector
    run: Callable[[Coroutine[Any, Any, Any]], Any] = _run_awake
    port: str | None = None

    def session(self, work: Callable[[Client], Awaitable[T]]) -> T:
        """Connect, do the work, and disconnect."""

        async def connected() -> T:
            async with Client.connect(self.connector, say) as client:
                return await work(client)

        return self.run(connected())


def _choose(usb: bool, port: str | None, mask: str | None) -> Link:
    if usb or port:
        from vo2mask.link.ports import Port, find_port
        from vo2mask.link.usb import UsbConnector

        name = port or find_port()
        return Link(UsbConnector(lambda: Port(port or find_port())), port=name)
    from vo2mask.link.ble import BleConnector

    return Link(BleConnector(mask))


def link_options(command: Callable[..., T]) -> Callable[..., T]:
    """Adds --usb, --port and --mask, and passes the command a `link`."""

    @click.option("--usb", is_flag=True, help="Use the USB cable instead of Bluetooth.")
    @click.option("--port", metavar="PORT", help="The serial port. Implies --usb.")
    @click.option("--mask", metavar="NAME", help="Part of its name, if several are in range.")
    @functools.wraps(command)
    def linked(usb: bool, port: str | None, mask: str | None, **options: Any) -> T:
        given = click.get_current_context().find_object(Link)
        return command(link=given or _choose(usb, port, mask), **options)

    return linked
