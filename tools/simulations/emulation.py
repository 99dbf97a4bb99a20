"""What the tests that run the emulator share."""

import asyncio
import contextlib

import numpy as np
from click.testing import CliRunner

from vo2mask.board_files import ROOT
from vo2mask.cli import cli
from vo2mask.cli._link import Link
from vo2mask.link.client import Client

BOOT_S = 10  # the self-check is over, and a page is showing


def boot(rig, seconds=BOOT_S):
    rig.power_on()
    rig.run(seconds)
    return rig


def fill_disk(rig, name, leave_kb):
    rig.execute(
        f"import os\nwith open({name!r}, 'wb') as f:\n"
        f" for _ in range(os.statvfs('/')[3] - {leave_kb // 4}): f.write(bytes(4088))"
    )


def store_tests(rig, count, blocks):
    rig.execute(
        f"import os\nos.mkdir('tests')\nfor n in range(1, {count + 1}):\n"
        " with open('tests/%05d-0000001.new' % n, 'wb') as f:\n"
        f"  for _ in range({blocks}): f.write(bytes(4080))"
    )


def stored_tests(rig):
    """Each test's file, by its name."""
    return rig.read_files("/tests") | rig.read_files("/latest")


def run_cli(rig, *words, usb=True, input=None):
    """Run a vo2mask command against the emulated mask, on its virtual clock."""
    link = Link(rig.usb() if usb else rig.ble(), rig.wait)
    return CliRunner().invoke(
        cli, list(map(str, words)), obj=link, input=input, catch_exceptions=False
    )


def doctor(rig, usb=True):
    """The words of each row that `vo2mask doctor` prints, by the row's name."""
    printed = run_cli(rig, "doctor", "--seconds", 2, usb=usb).stdout
    return {line[:22].strip(): line[22:].split() for line in printed.splitlines()}


def session(rig, work, usb=False, button=None):
    """Returns `await work(client)`. The wearer presses `button` if the mask asks."""

    async def answer():
        await asyncio.sleep(1)
        await rig.press(button)

    presses = []

    def say(message):
        if button:
            presses.append(asyncio.ensure_future(answer()))

    async def connected():
        async with Client.connect(rig.usb() if usb else rig.ble(), say) as client:
            return await work(client)

    return rig.wait(connected())


def listen(rig, seconds, usb=False):
    """The samples that a client receives, by channel."""
    heard = {channel: [] for channel in range(11)}

    async def work(client):
        client.on_sample = lambda sample: heard[sample.channel].append(sample)
        await client.stay(seconds)

    session(rig, work, usb)
    return heard


@contextlib.contextmanager
def meanwhile(rig, script):
    """Runs a coroutine beside the body of the with statement, and lets its errors through."""
    task = rig.loop.create_task(script)
    yield task
    rig.wait(task)


def _bitmap(word, font):
    data = (ROOT / "firmware" / "fonts" / f"{font}.bin").read_bytes()
    cell, height, first, count = data[:4]
    cells = np.unpackbits(np.frombuffer(data, np.uint8, offset=4 + count))
    cells = cells.reshape(count, height, cell)
    indices = [ord(character) - first for character in word]
    image = np.zeros((height, sum(data[4 + i] for i in indices) + cell), bool)
    x = 0
    for index in indices:
        image[:, x : x + cell] |= cells[index].astype(bool)
        x += data[4 + index]
    return image[:, :x]


def colour_of(picture, word, font="small"):
    """The colour in which the screen shows this word, pixel for pixel, or None."""
    pixels = np.asarray(picture)
    wanted = _bitmap(word, font)
    columns = np.flatnonzero(wanted.any(axis=0))
    wanted = wanted[:, columns[0] : columns[-1] + 1]
    windows = np.lib.stride_tricks.sliding_window_view(pixels.any(axis=2), wanted.shape)
    row = wanted.sum(axis=1).argmax()
    for y, x in np.argwhere((windows[:, :, row] == wanted[row]).all(axis=2)):
        if (windows[y, x] == wanted).all():
            return tuple(int(v) for v in pixels[y + row, x + wanted[row].argmax()])
    return None


def shows(rig, text, font="small"):
    """Whether every word of the text is on the screen now."""
    picture = rig.wait(rig.screen())
    return all(colour_of(picture, word, font) for word in text.split())


def comes_to_show(rig, text, within_s=30):
    for _ in range(int(within_s)):
        if shows(rig, text):
            return True
        rig.run(1)
    return False
