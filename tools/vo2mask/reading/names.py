"""The names and units under which metabolic carts export each quantity."""

import re
from dataclasses import dataclass
from functools import cached_property, lru_cache

from vo2mask.reading.header import MAX_COLUMNS, Column, key_of

# R and pandas number a repeated name: vo2.1, VO2...5, vo2 (2), vo2.x
_REPEAT = re.compile(r"([._]+(\d\d?|[xy])| ?\(\d\))$")
_INVERSE = re.compile(r"(?<=[a-z])\^?[-\u2212\u207b][1\u00b9]", re.I)  # the -1 of min-1
_CONDITIONS = re.compile("btps|stpd")


def full_key(column: Column) -> str:
    """The key of a column's name and unit, less a number that only tells it from its twin."""
    text = column.given or column.stem or _REPEAT.sub("", column.name) + " " + column.unit
    return key_of(_INVERSE.sub("", text))


@lru_cache(maxsize=MAX_COLUMNS)
def spelling(column: Column) -> str:
    """That key, less what does not tell one quantity from another."""
    return _CONDITIONS.sub("", full_key(column))


@dataclass(frozen=True)
class Quantity:
    """Names and units are keys. Of two columns, the one whose name comes first here is taken."""

    names: str
    units: dict[str, float]  # the factor to our unit
    median: tuple[float, float]  # of the positive values, in any real test
    unstated: tuple[float, ...] = ()  # the factors that a name without a unit could need
    with_unit: str = ""  # names that mean other things too, and count only beside a unit

    @cached_property
    def all_names(self) -> list[str]:
        return [key_of(name) for name in f"{self.names} {self.with_unit}".split()]

    def match(self, column: Column) -> tuple[int, float | None] | None:
        """The place of the column's name in the list, and its unit's factor if it has one."""
        key = spelling(column)
        for place, name in enumerate(self.all_names):
            if key.startswith(name):
                unit = key[len(name) :].replace("per", "")
                if unit in self.units:
                    return place, self.units[unit]
                if not unit and place < len(self.names.split()):
                    return place, None
        return None


def _units(factor: float, keys: str) -> dict[str, float]:
    return dict.fromkeys(keys.split(), factor)


def _gas(name: str, more: str) -> Quantity:
    names = f"{name} {name}abs {name}absolute abs{name} absolute{name} {name.replace('o', '0')}"
    units = _units(1, "mlmin mlmn mlm") | _units(1000, _L_MIN + " slpm slm")
    return Quantity(f"{names} {more}", units, (20, 9000), (1, 1000))


def _per_kg(name: str) -> Quantity:
    names = f"{name}kg {name}rel {name}relative rel{name} relative{name} {name}perkg"
    return Quantity(f"{names} {name.replace('o', '0')}kg", _ML_KG | {"mlmin": 1}, (0.5, 110), (1,))


_L_MIN = "lmin lmn lm lpm"
_ML_KG = _units(1, "mlkgmin mlminkg mlkgm mlkgmn mlmnkg mlkg")
_RATE = _units(1, "min mn 1min 1mn bpm bmin brmin brpm rpm cpm spm ppm lpm smin")
_RATE |= _units(1, "beatsmin breathsmin battmin cmin cyclesmin respmin slagmin")
_PERCENT = _units(1, "pct volpct")

QUANTITIES = {
    "ve_l_min": Quantity(
        "ve ventilation minuteventilation minutevolume rmv amv atemminutenvolumen ventilacion "
        "ventilazione ventilatie wentylacja",
        _units(1, _L_MIN + " l"),
        (1, 300),
        (1,),
    ),
    "vo2_ml_kg_min": _per_kg("vo2"),
    "vco2_ml_kg_min": _per_kg("vco2"),
    "vo2_ml_min": _gas("vo2", "oxygenuptake oxygenconsumption o2uptake sauerstoffaufnahme"),
    "vco2_ml_min": _gas("vco2", "co2output co2production"),
    "rer": Quantity("rer rq qr r cr", {}, (0.5, 1.6), (1,)),
    "rf_per_min": Quantity(
        "rf bf af fr rr fb fresp resprate respiratoryrate respirationrate breathingrate "
        "breathrate breathingfrequency respiratoryfrequency atemfrequenz frequencerespiratoire "
        "frecuenciarespiratoria frequenzarespiratoria ademfrequentie andningsfrekvens",
        _RATE,
        (2, 120),
        (1,),
        "br f freq frequency",
    ),
    "vt_l": Quantity(
        "vt vtex vte tv tidalvolume azv atemzugvolumen volumecourant volumencorriente "
        "volumecorrente teugvolume vc",
        {"l": 1, "ml": 0.001},
        (0.05, 8),
        (1, 0.001),
    ),
    "feo2_pct": Quantity("feo2", _PERCENT, (5, 100), (1, 100)),
    "feco2_pct": Quantity("feco2", _PERCENT, (0.2, 15), (1, 100)),
    "hr_bpm": Quantity(
        "hr heartrate hf fc herzfrequenz frequencecardiaque frecuenciacardiaca "
        "frequenzacardiaca frequenciacardiaca hartslag hartfrequentie hjartfrekvens "
        "pulse puls pouls pulso syke tetno чсс",
        _RATE,
        (25, 250),
        (1,),
    ),
    "load": Quantity(
        "speed velocity treadmillspeed tmspd geschwindigkeit geschw vitesse velocidad "
        "velocidade velocita snelheid hastighet hastighed fart nopeus predkosc",
        _units(1, "kmh kph kmhr kmu kmt")
        | _units(3.6, "ms msec")
        | {"mph": 1.609344, "mmin": 0.06, "kmh10": 0.1, "mph10": 0.1609344},
        (0, 60),
        with_unit="v load load1 last tempo",
    ),
    "grade_pct": Quantity(
        "grade gradient incline inclination tmgrd steigung steig pente pendiente inclinacion "
        "inclinacao pendenza helling lutning stigning nachylenie",
        _PERCENT | {"pct10": 0.1},
        (0, 50),
        (1,),
        "slope elevation elev g load2",
    ),
    "power_w": Quantity(
        "power watts watt workrate workr wr leistung puissance potencia potenza vermogen "
        "effekt teho moc",
        _units(1, "w watt watts"),
        (0, 3000),
        (1,),
        "p load load1 work workload bikemeas last belastung charge carga carico belasting "
        "belastning kuorma obciazenie",
    ),
}
# With a unit per kg, a gas's plain name means that gas per kg too.
PLAIN_PER_KG = {
    f"{gas}_ml_kg_min": Quantity("", _ML_KG, (0.5, 110), (), QUANTITIES[f"{gas}_ml_min"].names)
    for gas in ("vo2", "vco2")
}
# What may follow VO2 in the name of something else: VO2/HR, VO2max, VO2 % predicted
NOT_A_SUFFIX = re.compile("kg|rel|max|peak|pred|pct|hr|hf|fc|puls|slope|wr|watt|sum|cum|tot")


def is_vo2(column: Column) -> bool:
    """Whether a column is plainly named as VO2, in any unit."""
    ways = QUANTITIES["vo2_ml_min"], QUANTITIES["vo2_ml_kg_min"], PLAIN_PER_KG["vo2_ml_kg_min"]
    return any(quantity.match(column) for quantity in ways)


def is_known(column: Column) -> bool:
    """Whether a column is named as one of our quantities, even if it lacks a unit."""
    ways = (*QUANTITIES.values(), *PLAIN_PER_KG.values())
    return any(way.match(column) or spelling(column) in way.all_names for way in ways)
