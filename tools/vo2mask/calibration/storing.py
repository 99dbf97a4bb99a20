"""Writes a calibration to the mask that it was made with."""

import asyncio
from collections.abc import Mapping
from typing import Any

from vo2mask.errors import InputError, Vo2maskError
from vo2mask.link.client import Client, Refused, Say
from vo2mask.protocol import settings as rules
from vo2mask.protocol import wire
from vo2mask.recording import Meta

_PATIENCE_S = 360.0
_RETRY_S = 6.0


async def store(client: Client, settings: Mapping[str, Any], meta: Meta) -> None:
    """`meta` is that of the recording behind the settings."""
    info = await _same_mask(client, meta)
    tube = info["tube"]["inlet_mm"], info["tube"]["throat_mm"]
    if "flow_cd" in settings and tube != (meta.tube.inlet_mm, meta.tube.throat_mm):
        raise InputError(
            f"The strokes went through a {meta.tube.inlet_mm:g}/{meta.tube.throat_mm:g} mm tube, "
            f"and the mask is set to {tube[0]:g}/{tube[1]:g} mm. Nothing was stored. "
            "Calibrate with the tube that is fitted."
        )
    # Firmware that has no place for a calibration's error still takes the calibration.
    unknown = {name for name, _ in rules.BELONGS_TO} - set(info["calibration"])
    await client.change_settings({k: v for k, v in settings.items() if k not in unknown})


async def force_co2(client: Client, ppm: int, meta: Meta, say: Say) -> None:
    """The SCD30's forced recalibration, which is permanent. `ppm` is what it should now read."""
    if (await _same_mask(client, meta))["test"]:
        raise Refused(wire.BUSY)
    clock = asyncio.get_running_loop().time
    end, told = clock() + _PATIENCE_S, False
    while clock() < end:
        try:
            await client.command(wire.RECALIBRATE, ppm, takes_s=4)
            return
        except Refused as error:
            if error.status != wire.BUSY:
                raise
        if not told:
            say("The mask waits for two minutes of steady air without breath.")
        told = True
        await client.stay(_RETRY_S)
    raise Vo2maskError(
        "The air did not stay steady for two minutes, so the SCD30 was left as it was. "
        "Shelter the mask from wind, step away from it, and try again."
    )


async def _same_mask(client: Client, meta: Meta) -> dict[str, Any]:
    info = await client.info()
    if meta.mask_id not in (None, info["mask_id"]):
        raise InputError(
            f"The recording is from VO2-{meta.mask_id}, and VO2-{info['mask_id']} answered. "
            "Nothing was stored. Choose the mask with --mask."
        )
    return info
