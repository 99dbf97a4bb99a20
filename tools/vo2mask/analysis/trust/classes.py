"""What each warning means for the verdict. A code that is not listed here is never good."""

from dataclasses import dataclass

from vo2mask.errors import Notice

UNBOUNDED = 1.0  # as `may_lose`: nothing in the test says how much higher the peak was


@dataclass(frozen=True)
class Finding:
    """A warning that bears on the verdict."""

    code: str
    cause: str
    remedy: str
    grade: str = "doubtful"
    may_lose: float = 0.0  # the share of the true peak that the reading may lack

    @property
    def notice(self) -> Notice:
        return Notice(self.code, f"{self.cause} {self.remedy}")


# These leave VO2max as sure as its interval says. Where one of them hides the peak, as a gap can,
# the checks of hardest_work.py find that from the data.
HARMLESS = {
    # Made-up data, which has a banner of its own
    "demo",
    "emulated",
    # Reading a file
    "ambiguous_date",
    "column_inferred",
    "column_left_out",
    "conflicting_rows",
    "cut_line",
    "damaged_rows",
    "file_left_out",
    "mass_mismatch",
    "missing_column",
    "phases_joined",
    "placeholders",
    "reboot",
    "rows_sorted",
    "several_tests",
    "stray_rows",
    "timestamps_unread",
    "unit_inferred",
    "unreadable_cells",
    # The interval allows for these
    "baseline_after",
    "baseline_from_mask",
    "closing_air_unused",
    "co2_clipped",
    "co2_disagreement",
    "co2_missing",
    "draught",
    "humidity_assumed",
    "pressure_assumed",
    "short_baseline",
    "stc31_unused",
    # Readings that were withheld
    "flow_gaps",
    "hr_implausible",
    "impossible_breaths",
    "load_dropouts",
    "readings_rejected",
    # Not about the measurement
    "different_people",
    "method_ignored",
    "mode_assumed",
    "no_percentile",
    "no_thresholds",
    "no_vt1",
    "no_vt2",
    "zero_offset",
}

# The check that raises one of these also grades it, by its size.
GRADED_BY_SIZE = {
    "altitude_ignored",
    "flow_clipped",
    "flow_fading",
    "implausible",
    "leak_suspected",
    "load_mismatch",
    "mask_doubt",
    "o2_gaps",
    "peak_missed",
    "pressure_implausible",
}

_AIR = "Next time, record 90 s of room air before putting the mask on."
_SELF_CHECK = "Run the mask's self-check, and mend what it names."
# These always have the same grade. The gravest come first.
GRAVE = (
    Finding(
        "no_breaths", "No breath was found.", "Check both hoses, and the mask's seal.", "failed"
    ),
    Finding(
        "tube_unknown", "The tube's size is unknown.", "Run `vo2mask calibrate flow`.", "failed"
    ),
    Finding("no_o2", "There are no usable O2 readings.", f"{_SELF_CHECK} {_AIR}", "failed"),
    Finding("too_short", "The test is too short to have a peak.", "Record for longer.", "failed"),
    Finding("no_baseline", "There is no room air to set the O2 sensor against.", _AIR),
    Finding(
        "o2_drift",
        "The O2 sensor read room air very differently after the test.",
        "Let it settle for ten minutes before a test, and keep it dry.",
    ),
    Finding(
        "rer_implausible",
        "The CO2 sensor stopped seeing the breath.",
        "Check that it is dry and that breath reaches it.",
    ),
    Finding(
        "calibration_mismatch",
        "A calibration of another mask was applied.",
        "Leave it out, or calibrate this mask.",
    ),
    Finding(
        "clocks_disagree",
        "The recording's files disagree about the time.",
        "Check that they all come from the same test.",
    ),
    Finding(
        "many_dropouts",
        "Many rows around the highest VO2 have no reading, so the peak may have been missed.",
        "Check the analyser's battery and its link, and test again.",
        may_lose=UNBOUNDED,
    ),
    Finding("reverse_flow", "Much air flowed backwards.", "Check that the valves close."),
    Finding("slow_sampling", "Pressure was sampled too slowly.", "Set the mask to 10 Hz."),
    Finding("not_a_test", "This is a spirometry recording.", "Use `vo2mask spirometry`."),
    Finding(
        "diy_log",
        "This VO2 was worked out by another firmware, and cannot be checked or corrected.",
        "Record the raw readings with vo2mask's own firmware.",
    ),
    Finding(
        "uncorrected",
        "The uncorrected method ignores vapour, temperature and the O2 sensor's gain.",
        "Use the corrected method, except to compare with the prototype.",
    ),
)

CLASSED = HARMLESS | GRADED_BY_SIZE | {finding.code for finding in GRAVE}

# A table comes from another instrument, to which advice about our mask does not apply.
TABLE_REMEDIES = {
    "implausible": "Check the body mass, and the unit of each column.",
    "leak_suspected": "Check the seal of the face mask or mouthpiece, and test again.",
    "load_mismatch": "Check the instrument's calibration, the body mass and the load's unit.",
    "peak_missed": "Check that the file holds the whole test, or else test again.",
    "rer_implausible": "Check the instrument's gas calibration, and the unit of each column.",
    "too_short": "Check that the file holds the whole test.",
}
