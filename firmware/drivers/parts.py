"""The pressure sensors that a mask may have. The desktop shares this table."""

from collections import namedtuple

Part = namedtuple(
    "Part",
    (
        "name",  # in the settings and in recordings
        "label",  # on the screen
        "address",
        "product",  # how its product number starts, if it has one
        "counts_per_pa",
        "limit_pa",  # a reading from here up is clipped
        "reference_hpa",  # true pressure = reading x this / barometric pressure
        "read_ms",  # between our reads
        "averages",  # whether a read is the mean since the last one, or of one moment
        "zero_pa",  # its largest specified zero error
        "noise_pa",  # of one read in still air
    ),
)


def _sdp(label: str, range_pa: int, address: int, product: int) -> Part:
    return Part(
        name="%s-%d" % (label.lower(), range_pa),
        label=label,
        address=address,
        product=bytes((3, 2, product)),
        counts_per_pa=30_000 // range_pa,
        limit_pa=0.999 * range_pa,
        reference_hpa=966.0,
        read_ms=20,
        averages=True,
        zero_pa=0.1,
        noise_pa=0.012,
    )


def _d6f(name: str, low_pa: int, high_pa: int) -> Part:
    span_pa = high_pa - low_pa
    return Part(
        name=name,
        label="D6F-PH",
        address=0x6C,
        product=None,
        counts_per_pa=60_000 // span_pa,
        limit_pa=0.999 * high_pa,
        reference_hpa=1013.25,
        read_ms=60,  # a conversion may take 50 ms
        averages=False,
        zero_pa=0.2,
        noise_pa=span_pa / 8192,  # Omron gives none, so half a step of its 12 bits is assumed
    )


STOCK = _sdp("SDP810", 500, address=0x25, product=0x0A)
PARTS = {
    part.name: part
    for part in (
        STOCK,
        _sdp("SDP800", 500, address=0x25, product=0x01),
        _sdp("SDP801", 500, address=0x26, product=0x04),
        _sdp("SDP811", 500, address=0x26, product=0x0D),
        _sdp("SDP800", 125, address=0x25, product=0x02),
        _sdp("SDP810", 125, address=0x25, product=0x0B),
        _d6f("d6f-ph0025", 0, 250),
        _d6f("d6f-ph0505", -50, 50),
        _d6f("d6f-ph5050", -500, 500),
    )
}
