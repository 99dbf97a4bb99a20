"""The instrument: its parts, and what buttons and clients can ask of it."""

import asyncio
import gc

import machine

from .common import wire
from .common.ondemand import forget
from .common.state import State
from .drivers.battery import Battery
from .drivers.bus import Bus
from .link.console import Console
from .link.radio import Radio
from .link.session import Session
from .link.stream import Stream
from .metabolism.live import Live
from .sampling.flow import Flow
from .sampling.gas import Gas
from .sampling.sensor import Sensors
from .storage import rtc_notes
from .storage.logbook import Logbook

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .guide.steps import Guide
    from .link.trainer import Trainer


class Mask:
    """startup/assembly.py fills in the parts."""

    id: str
    boot: int  # random, so that a client can tell a restart
    reset_cause: str
    demo: bool
    settings: dict
    period_ms: int  # of FastPacket
    state: State
    bus: Bus
    sensors: Sensors
    flow: Flow
    gas: Gas
    live: Live
    logbook: Logbook
    stream: Stream
    radio: Radio
    console: Console
    battery: Battery
    trainer: Trainer | None = None
    guide: Guide | None = None  # from a guided test's start until its result is dismissed
    fan: machine.Pin | None = None
    fan_owner: Session | None = None
    alerts: list[tuple[str, str]]  # titles and texts that wait for the screen
    asking: Session | None = None  # who waits for the wearer's button
    token = 0  # of the client that started the test
    starting = False

    def info(self) -> dict:
        from .storage.heading import describe

        forget("heading")
        return describe(self)

    def need_button(self, session: Session) -> None:
        """Raises Refusal unless the wearer has allowed this client."""
        if session.allowed is None:
            self.asking = session
            raise wire.Refusal(wire.PRESS_BUTTON)
        if not session.allowed:
            raise wire.Refusal(wire.REFUSED)

    def alert(self, title: str, text: str) -> None:
        """Queue a message for the screen, unless one with this title is already waiting."""
        if all(waiting != title for waiting, _ in self.alerts):
            self.alerts.append((title, text))

    def change(self, patch: object) -> None:
        """Store settings. Raises ValueError or OSError with nothing changed."""
        gc.collect()
        from .storage.settings import patched

        forget("settings")
        changed = patched(self.settings, patch)
        del patched
        from .storage.settings_file import save

        forget("settings_file")
        save(changed, bool(self.state.flags & wire.SETTINGS_DAMAGED))
        self.settings.update(changed)
        self.state.flag(wire.SETTINGS_DAMAGED, False)

    def testing(self) -> bool:
        """A guided test goes on even if the storage fills up."""
        guided = self.guide and 0 < self.guide.step < wire.STEP_RESULT
        return bool(self.logbook.number or self.starting or guided)

    async def start_test(self, token: int = 0, guide: Guide | None = None) -> None:
        if self.testing():
            return
        if self.guide:
            self.guide.advance(wire.STEP_RESULT)
        if self.gas.paused:  # any client may ask for spirometry, but the wearer comes first
            self.set_spirometry(None)
        gc.collect()
        self.starting, self.guide = True, guide
        try:
            await self.flow.inhale(1000)
            number = await self.count_room()
            if number:
                from .storage.new_log import open_log

                forget("new_log")
                await open_log(self.logbook, self.flow, self.info, number)
        finally:
            self.starting = False
            if not self.logbook.number:
                self._dismiss(guide)
        self.live.restart()
        if self.logbook.number:
            self.token = token
            rtc_notes.note(rtc_notes.TESTING, True)
            if guide:
                asyncio.create_task(self._lead(guide))
        if self.state.flags & wire.DISK_FULL:
            self.alert("Storage full", "This test is not being stored. Run vo2mask sync.")

    async def _lead(self, guide: Guide) -> None:
        """If the guide crashes, the load drops, and the test goes on as a plain recording."""
        try:
            await guide.run()
        finally:
            self._dismiss(guide)

    def _dismiss(self, guide: Guide | None) -> None:
        if self.guide is guide:
            self.guide = None
        if not self.guide:
            forget("steps", "plan", "work", "pedalling", "result_page")

    async def count_room(self) -> int:
        """Returns the next test's number, or 0 if there is no room for it."""
        from .storage.free_space import tidy

        forget("free_space", "stored_tests")
        return await tidy(self.logbook)

    async def resume(self) -> None:
        """At boot. If a reset that nobody asked for cut a test short, carry on in a new log."""
        await self.count_room()
        if rtc_notes.noted(rtc_notes.TESTING):
            await self.start_test()

    def set_spirometry(self, owner: Session | None) -> None:
        """On for as long as `owner` stays connected, or off.

        The slow sensors pause meanwhile, so that nothing stretches the clock.
        """
        averager = self.flow.averager
        self.gas.paused = owner is not None
        averager.emit = self.stream.fast
        if owner:
            from .link.spirometry import Batcher

            averager.emit = Batcher(self.stream, owner, self.set_spirometry).add
        averager.retime(wire.BATCH_PERIOD_MS if owner else self.period_ms)

    def stop_test(self) -> None:
        try:
            if self.guide and not self.starting:
                self.guide.finish()
        finally:
            self.logbook.close()
            rtc_notes.note(rtc_notes.TESTING, False)

    async def inhale(self) -> None:
        """Waits briefly for a moment at which flash may be written."""
        await self.flow.inhale(500)

    def wanted_w(self) -> int:
        """The only source of a trainer's load. With no guide, there is none."""
        return self.guide.wanted_w() if self.guide else 0

    async def ease_trainer(self) -> None:
        """Before the radio goes. If 5 s are not enough, the next boot does it."""
        self.guide = None
        for _ in range(50):
            if self.trainer and self.trainer.loaded():
                await asyncio.sleep_ms(100)

    async def restart(self) -> None:
        self.stop_test()
        await self.ease_trainer()
        rtc_notes.note(rtc_notes.RUNNING, False)
        machine.reset()
