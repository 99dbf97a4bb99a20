"""The commands that change what the mask stores, or how it runs."""

import asyncio
import os

from ..common import wire
from ..common.wire import Refusal
from ..link.session import Session
from ..mask import Mask
from ..storage import stored_tests

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable


def _need(condition: object, status: int) -> None:
    if not condition:
        raise Refusal(status)


def _need_no_test(mask: Mask) -> None:
    _need(not mask.testing(), wire.BUSY)


async def _stored(mask: Mask, number: int, mark: int) -> tuple[str, int]:
    """The path and size of a finished test."""
    await mask.flow.inhale(2000)
    _, its_mark, size, fetched = await stored_tests.find(number)
    _need(mark == its_mark, wire.NOT_FOUND)
    _need(number != mask.logbook.number, wire.BUSY)
    return stored_tests.path(number, mark, fetched), size


async def _count_room(mask: Mask) -> None:
    if not mask.testing():
        await mask.count_room()


async def _fetched(mask: Mask, session: Session, number: int, mark: int, size: int) -> None:
    path, its_size = await _stored(mask, number, mark)
    _need(size == its_size, wire.NOT_FOUND)
    os.rename(path, stored_tests.path(number, mark, 1))
    await _count_room(mask)


async def _delete(mask: Mask, session: Session, number: int, mark: int) -> None:
    os.remove((await _stored(mask, number, mark))[0])
    await _count_room(mask)


async def _restart(mask: Mask, session: Session) -> None:
    async def after_reply() -> None:
        await asyncio.sleep_ms(500)
        await mask.restart()

    _need_no_test(mask)
    asyncio.create_task(after_reply())


async def _spirometry(mask: Mask, session: Session, on: int) -> None:
    _need(on <= 1, wire.MALFORMED)
    _need_no_test(mask)
    mask.set_spirometry(session if on else None)


async def _fan(mask: Mask, session: Session, on: int) -> None:
    _need(on <= 1, wire.MALFORMED)
    if not mask.fan:
        raise Refusal(wire.NOT_FOUND)
    mask.fan.value(on)
    mask.fan_owner = session


async def _recalibrate(mask: Mask, session: Session, ppm: int) -> None:
    """Permanent, so refused unless the SCD30 has had two minutes of steady air."""
    _need(400 <= ppm <= 2000, wire.MALFORMED)
    _need_no_test(mask)
    if not mask.sensors.co2:
        raise Refusal(wire.NOT_FOUND)
    _need(mask.live.fractions.steady_polls >= 60 and not mask.demo, wire.BUSY)
    scd30 = mask.sensors.co2.driver
    scd30.recalibrate(ppm)
    await asyncio.sleep_ms(3300)  # its own task polls it within this time
    taken, scd30.reference_ppm = not scd30.reference_ppm, 0
    _need(taken, wire.FAILED)


HANDLERS: dict[int, Callable] = {
    wire.FETCHED: _fetched,
    wire.DELETE: _delete,
    wire.RESTART: _restart,
    wire.SPIROMETRY: _spirometry,
    wire.FAN: _fan,
    wire.RECALIBRATE: _recalibrate,
}
