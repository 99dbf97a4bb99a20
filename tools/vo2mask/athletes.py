"""An athlete's name and sex, as people type them."""

import re
import unicodedata

from vo2mask.errors import InputError

_SEXES = {
    **dict.fromkeys(("male", "m", "man"), "male"),
    **dict.fromkeys(("female", "f", "woman", "w"), "female"),
}
_LONGEST_STEM = 40  # characters, which take up to 160 of a file name's 255 bytes


def sex(text: str) -> str:
    """Either "male" or "female". Raises InputError."""
    if known := _SEXES.get(text.strip().lower()):
        return known
    raise InputError(f"Sex cannot be {text!r}. Give male or female, or M or F.")


def tidy(name: str) -> str:
    """On one line, and without the control characters that a terminal would obey."""
    kept = (" " if unicodedata.category(letter) in ("Cc", "Cs") else letter for letter in name)
    return " ".join("".join(kept).split())


def identity(name: str | None) -> str:
    """The same for two names that differ only in case or spacing, and empty for no name."""
    return unicodedata.normalize("NFKC", tidy(name or "")).casefold()


def stem(name: str) -> str:
    """Letters, digits and hyphens, to follow a prefix in a file's name on any system."""
    letters = (each if unicodedata.category(each)[0] in "LMN" else " " for each in identity(name))
    return re.sub(" +", "-", "".join(letters).strip()[:_LONGEST_STEM].strip()) or "athlete"
