"""Sets up a guided test, for a client or for the buttons."""

import gc

from ..common import wire
from ..common.ondemand import forget
from ..common.wire import Refusal
from ..guide.plan import Plan
from ..guide.sizing import sized
from ..guide.steps import Guide
from ..mask import Mask
from ..storage import results


def prepare(
    mask: Mask,
    protocol: int,
    control: int,
    first: int = 0,
    increment: int = 0,
    last_ml_min: float | None = None,
) -> Guide:
    """What `Mask.start_test` takes. Raises Refusal.

    A client that knows its athlete gives their last VO2max, or 0. Otherwise the mask looks for it.
    """
    forget("guided", "sizing", "results")
    asked = Plan(protocol, 0, first, increment)
    if not wire.BIKE_RAMP <= protocol <= wire.REST or control > 1 or (control and not asked.bike):
        raise Refusal(wire.MALFORMED)
    if control and not mask.trainer:
        raise Refusal(wire.NOT_FOUND)
    if last_ml_min is None:
        ramp = wire.BIKE_RAMP if asked.bike else wire.RUN_RAMP
        last_ml_min = results.last_ml_min(ramp, mask.settings)
    plan, pedalling = sized(asked, mask.settings, last_ml_min), None
    if control and mask.trainer:
        gc.collect()  # so that what stays for the whole test is packed into the heap's gaps
        from ..guide.pedalling import Pedalling

        pedalling = Pedalling(mask.trainer)
    parts = mask.state, mask.flow, mask.live, mask.stream, mask.logbook
    return Guide(plan, pedalling, mask.settings, *parts, mask.stop_test)
