"""Names that all carry the same tag, as `VO2_I`, `VCO2_I` and `VE_I` do."""

import re
from dataclasses import replace

from vo2mask.reading.header import TIME_NAMES, TIME_UNITS, Column
from vo2mask.reading.names import NOT_A_SUFFIX, full_key, is_known, is_vo2

_UNIT = "mlkgmin|mlminkg|mlmin|mlmn|lmin|lmn|lpm"
_TAGGED = re.compile(rf"(.*?)vo2(?:per)?(?:kg)?(?:{_UNIT})?(.*?)(?:stpd)?(?:{_UNIT})?")
_NOT_A_PREFIX = re.compile("ve|eq|pct|d|delta|pred|peak|max|hr")  # VE/VO2 beside VE/VCO2
_TIME = re.compile(f"({TIME_NAMES})({TIME_UNITS})?")
_MOST_TAGS = 200


def tagged_sets(columns: tuple[Column, ...]) -> dict[str, tuple[Column, ...]]:
    """For each tag that VO2 shares with another column, the columns as they read without it.

    There are none if a VO2 has no tag, since the tagged columns are then worked out from it.
    """
    if any(is_vo2(replace(column, given="")) for column in columns):
        return {}
    matches = (_TAGGED.fullmatch(full_key(replace(column, given=""))) for column in columns)
    tags = dict.fromkeys((match[1], match[2]) for match in matches if match)
    sets = {}
    for prefix, suffix in list(tags)[:_MOST_TAGS]:
        if not (_NOT_A_PREFIX.fullmatch(prefix) or NOT_A_SUFFIX.match(suffix)):
            plain = tuple(_untagged(column, prefix, suffix) for column in columns)
            changed = [new for new, old in zip(plain, columns, strict=True) if new != old]
            if len(changed) > 1:
                sets[prefix + suffix] = plain
    given = [c.index for c in columns if c.given and is_vo2(c)]
    return {tag: found for tag, found in sets.items() if all(found[i].stem for i in given)}


def _untagged(column: Column, prefix: str, suffix: str) -> Column:
    plain = replace(column, given="")
    key = full_key(plain)
    if not key.startswith(prefix) or suffix not in key or is_known(plain):
        return column
    key = key.removeprefix(prefix)
    places = [m.start() for m in re.finditer(f"(?={suffix})", key)] if suffix else [0]
    for at in reversed(places):
        stem = key[:at] + key[at + len(suffix) :]
        if stem and (is_known(replace(plain, stem=stem)) or _TIME.fullmatch(stem)):
            return replace(column, stem=stem)
    return column
