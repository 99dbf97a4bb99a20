"""Calls a method of the board model by name. Bytes travel as {"hex": ...}."""

import json

import pipe
from requests_table import CALL

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def _plain(value: Any) -> Any:
    if isinstance(value, (bytes, bytearray, memoryview)):
        return {"hex": bytes(value).hex()}
    return [_plain(item) for item in value] if isinstance(value, (list, tuple)) else value


def call(method: str, *arguments: Any) -> Any:
    error, value = json.loads(pipe.ask(CALL, 0, 0, 0, json.dumps([method, _plain(arguments)])))
    if error:
        raise (OSError if isinstance(value, int) else ValueError)(value)
    return bytes.fromhex(value["hex"]) if isinstance(value, dict) else value
