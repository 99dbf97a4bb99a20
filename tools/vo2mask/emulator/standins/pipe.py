"""The stand-ins' line to CPython, and the virtual clock. Runs on MicroPython.

Requests share standard output with whatever the firmware prints, so the two stay in order.
Nothing on the common path allocates, which leaves the heap figures to the firmware. So no
integer here passes 30 bits, the most that a 32-bit MicroPython holds without the heap.
"""

import sys
from array import array

from requests_table import IDLE, MARK, PEEK, WANTS_BREAK, WANTS_IRQ, WANTS_PEEK

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_out: Any = sys.stdout.buffer
_in: Any = open(int(sys.argv[1]), "rb")
_request = array("i", [0] * 6)  # mark and operation, time, three arguments, payload bytes
_reply = array("i", [0] * 8)  # three of time, two of pin levels, result, wants, payload bytes

tick_ms = tick_us = 0  # ticks_ms() and ticks_us() at the last 10 ms tick before the last reply
now_us = 0  # since that tick, so it falls back with each reply
asked_us = 0
wanted = 0  # the host waits for the next idle moment
levels = -1  # while the last reply's pin levels are out of date
irq: Any = None
peek: Any = None
_in_irq = False


def tell(operation: int, a: int = 0, b: int = 0, c: int = 0, payload: Any = b"") -> None:
    """A request that needs no answer."""
    request = _request
    request[0] = MARK | operation << 8
    request[1] = now_us
    request[2] = a
    request[3] = b
    request[4] = c
    request[5] = len(payload)
    _out.write(request)
    if payload:
        _out.write(payload)


def _payload(size: int) -> Any:
    try:
        return _in.read(size)
    except MemoryError:  # left on the line, it would pass for the next replies
        for _ in range(size):
            _in.readinto(_reply, 1)
        raise


def ask(
    operation: int, a: int = 0, b: int = 0, c: int = 0, payload: Any = b"", into: Any = None
) -> Any:
    """Returns the result, or the reply's payload if it has one and `into` was not given."""
    global tick_ms, tick_us, now_us, asked_us, wanted, levels, _in_irq
    tell(operation, a, b, c, payload)
    if not _in.readinto(_reply):
        sys.exit()
    tick_ms, tick_us = _reply[0], _reply[1]
    now_us = asked_us = _reply[2]
    levels = 0
    result, wants, size = _reply[5], _reply[6], _reply[7]
    wanted = wants & WANTS_PEEK
    if size and into is None:
        result = _payload(size)
    elif size:
        _in.readinto(into)
    if wants & WANTS_IRQ and not _in_irq:
        _in_irq = True
        try:
            irq()
        finally:
            _in_irq = False
    if operation == IDLE and wants & WANTS_PEEK:
        tell(PEEK, 1, 0, 0, peek(ask(PEEK)))
    if wants & WANTS_BREAK:
        raise KeyboardInterrupt
    return result


def level(pin: int) -> int:
    if levels < 0:
        ask(IDLE)
    return _reply[3 + pin // 20] >> pin % 20 & 1
