"""One connection of one client, over the radio or USB."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable


class Session:
    def __init__(self, offer: Callable[[int, bytes | bytearray], bool], trusted: bool) -> None:
        self.offer = offer  # sends a packet on a channel, or returns False if there is no room
        self.allowed: bool | None = trusted or None  # None until the wearer has answered
        self.open = True
        self.inbox: bytes | None = None
        self.busy = False
        self.test = 0  # the test that ran during this connection, which it could overhear
        self.document: list | str = []  # what OPEN opened: its parts, or a path
        self.patch = bytearray()
