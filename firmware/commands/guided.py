"""Sets up a guided test, for a client or for the buttons."""

import gc

from ..common import wire
from ..common.ondemand import forget
from ..common.wire import Refusal
from ..guide import plan
from ..guide.steps import Guide
from ..mask import Mask
from ..storage import results


def _steps(protocol: int, control: bool, screened: bool) -> bytes:
    left_out = [wire.STEP_CONSENT] * (not control) + [wire.STEP_SCREENING] * screened
    if protocol == wire.REST:
        left_out += [wire.STEP_SCREENING, wire.STEP_WARM_UP, wire.STEP_COOL_DOWN]
    return bytes(step for step in range(1, wire.STEP_RESULT) if step not in left_out)


def prepare(
    mask: Mask, protocol: int, control: int, first: int = 0, increment: int = 0, last: int = 0
) -> Guide:
    """What `Mask.start_test` takes. Raises Refusal."""
    forget("guided", "plan", "results")
    bike = protocol in (wire.BIKE_RAMP, wire.BIKE_STEPS)
    if not wire.BIKE_RAMP <= protocol <= wire.REST or control > bike:
        raise Refusal(wire.MALFORMED)
    if control and not mask.trainer:
        raise Refusal(wire.NOT_FOUND)
    earlier = [row for row in results.rows() if not row[-1] & wire.MADE_UP]
    loads = plan.loads(protocol, first, increment, mask.settings, earlier)
    screened = any(row[1] <= wire.RUN_RAMP for row in earlier)
    guide = Guide(protocol, loads, _steps(protocol, bool(control), screened))
    guide.shared, guide.live, guide.stream = mask.state, mask.live, mask.stream
    guide.logbook, guide.stop, guide.settings = mask.logbook, mask.stop_test, mask.settings
    guide.flow = mask.flow
    if control and mask.trainer:
        gc.collect()  # so that what stays for the whole test is packed into the heap's gaps
        from ..guide.trainer import Trainer

        forget("trainer")
        guide.offered = Trainer(mask.trainer, loads[0] // 10)
    return guide
