"""The command that opens a document: facts, a table or a stored test."""

from ..common import framing, wire
from ..common.ondemand import forget
from ..common.wire import Refusal
from ..link.session import Session
from ..mask import Mask


async def open_(mask: Mask, session: Session, kind: int, number: int) -> int:
    """Returns the size."""
    session.document = []
    if kind > wire.RESULTS:
        raise Refusal(wire.MALFORMED)
    if kind != wire.INFO and not (kind == wire.TEST and 0 < number == session.test):
        mask.need_button(session)
    if kind in (wire.TEST, wire.LISTING):
        return await _open_stored(mask, session, kind, number)
    session.document = await _parts(mask, kind, number)
    return sum(map(len, session.document))


async def _open_stored(mask: Mask, session: Session, kind: int, number: int) -> int:
    from ..storage import stored_tests

    forget("stored_tests")
    if kind == wire.LISTING:
        session.document = framing.chunk_parts(framing.TABLE, [await stored_tests.listing()])
        return sum(map(len, session.document))
    if 0 < number == mask.logbook.number:
        await mask.logbook.flush_gently()
    _, mark, size, fetched = await stored_tests.find(number)
    session.document = stored_tests.path(number, mark, fetched)
    return size


async def _parts(mask: Mask, kind: int, number: int) -> list:
    if kind == wire.RESULTS:
        from ..storage import results

        forget("results")
        return framing.chunk_parts(framing.RESULT, [results.read()[0]])
    if kind == wire.HEALTH:
        from .profiling import profile

        forget("profiling")
        facts = await profile(mask, max(1, min(number, 60)))
        del profile
        from .diagnostics import health

        forget("diagnostics")
        facts |= health(mask)
    else:
        facts = mask.info() if kind == wire.INFO else mask.settings
    await mask.flow.slot()
    return framing.json_parts(facts)
