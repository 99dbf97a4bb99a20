"""`_asyncio`. The built-in one reads the real clock, so this is its task and queue in Python."""

import sys

from as_time import ticks_diff, ticks_ms

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class TaskQueue:
    """A linked list in order of wake-up time."""

    def __init__(self) -> None:
        self._first: Any = None

    def peek(self) -> Any:
        return self._first

    def push(self, task: Any, key: int | None = None) -> None:
        task.data = None
        task.ph_key = key = ticks_ms() if key is None else key
        before, after = None, self._first
        while after and ticks_diff(after.ph_key, key) <= 0:
            before, after = after, after.later
        task.later = after
        if before:
            before.later = task
        else:
            self._first = task

    def pop(self) -> Any:
        task = self._first
        self._first, task.later = task.later, None
        return task


class Task:
    """One that can be started and awaited. The firmware cancels none."""

    def __init__(self, coro: Any, context: Any = None) -> None:
        self.coro = coro
        self.data: Any = None
        self.state: Any = True
        self.ph_key = 0
        self.later: Any = None

    def __iter__(self) -> "Task":
        if self.state is True:
            self.state = TaskQueue()
        elif not self.state:
            self.state = False
        return self

    def __next__(self) -> None:
        if not self.state:
            raise self.data
        waiting: Any = sys.modules["asyncio.core"].cur_task
        self.state.push(waiting)
        waiting.data = self
