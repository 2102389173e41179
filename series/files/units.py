"""Units: reading them from headings, and converting to the units of a scenario."""

import re
import unicodedata
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from ...common.arrays import Floats


@dataclass(frozen=True)
class Unit:
    text: str
    base: str
    """The scenario's unit for this quantity. An amount per interval has its own: `kWh` or `Wh/m2`."""
    factor: float = 1.0
    offset: float = 0.0
    period_h: float | None = None
    """The time that an amount is for, if the unit says so."""

    def for_rows_of(self, hours: float | None) -> "Unit":
        """kWh/day is the energy of a daily row, but in any other row it is a power."""
        if self.period_h is None or (hours is not None and abs(hours / self.period_h - 1) < 0.1):
            return self
        return Unit(self.text, "kW", self.factor / self.period_h)

    def to_base(self, values: Floats) -> Floats:
        if self.offset:
            return values * self.factor + self.offset
        # 284 / 1000 is exactly the float 0.284, and 284 * 0.001 need not be.
        divisor = round(1 / self.factor)
        return values / divisor if divisor and 1 / divisor == self.factor else values * self.factor


RATE_OF = {"kWh": "kW", "Wh/m2": "W/m2"}
"""What an amount per interval becomes when it is divided by the interval's hours."""

EXAMPLES = {
    "kW": "W, kW, MW, Wh, kWh or MWh",
    "kWh": "Wh, kWh or MWh",
    "per kWh": "per kWh, EUR/MWh or ct/kWh",
    "degC": "degC, degF or K",
    "m/s": "m/s, km/h, mph or knots",
    "W/m2": "W/m2, Wh/m2 or J/cm2",
    "kg/kWh": "kg/kWh, g/kWh or t/MWh",
    "": "%, or no unit",
}

_KW = {"w": 1e-3, "watt": 1e-3, "watts": 1e-3, "kw": 1.0, "kilowatt": 1.0, "kilowatts": 1.0, "mw": 1e3, "gw": 1e6}
_KWH = {"wh": 1e-3, "kwh": 1.0, "mwh": 1e3, "gwh": 1e6, "kj": 1 / 3600, "mj": 1 / 3.6, "gj": 1000 / 3.6}
_PERIOD_H = {
    name: hours
    for names, hours in {
        "15min": 0.25,
        "hh 30min": 0.5,
        "d day tag jour": 24.0,
        "week woche": 168.0,
        "month monat mois": 730.0,
        "a y yr year jahr an": 8760.0,
    }.items()
    for name in names.split()
}
_KG = {"g": 1e-3, "kg": 1.0, "t": 1e3, "lb": 0.45359237, "lbs": 0.45359237}
_CENTS = r"(euro?|€|us|\$)?(c|ct|cts|cents?|centimes?|centimos?|snt|¢)(€|euro?|\$)?|p|pence|ore|øre|rp|rappen|gr"
_CURRENCIES = r"[€$£¥₹]|euros?|dollars?|kr|zł|eur|usd|gbp|chf|dkk|nok|sek|pln|czk|huf|ron|aud|nzd|cad|jpy|yen|cny|inr"
_FIXED: dict[str, tuple[str, float, float]] = {
    spelling: meaning
    for spellings, meaning in {
        "°c degc c celsius degreecelsius degreescelsius degreesc": ("degC", 1.0, 0.0),
        "°f degf f fahrenheit degreesf": ("degC", 5 / 9, -160 / 9),
        "k kelvin": ("degC", 1.0, -273.15),
        "m/s ms-1": ("m/s", 1.0, 0.0),
        "km/h kmh kph": ("m/s", 1 / 3.6, 0.0),
        "mph": ("m/s", 0.44704, 0.0),
        "kn kt knots": ("m/s", 1852 / 3600, 0.0),
        "w/m2 wm-2 wm2": ("W/m2", 1.0, 0.0),
        "kw/m2": ("W/m2", 1e3, 0.0),
        "wh/m2": ("Wh/m2", 1.0, 0.0),
        "kwh/m2": ("Wh/m2", 1e3, 0.0),
        "j/m2": ("Wh/m2", 1 / 3600, 0.0),
        "j/cm2": ("Wh/m2", 1 / 0.36, 0.0),
        "mj/m2": ("Wh/m2", 1 / 0.0036, 0.0),
        "% percent": ("", 0.01, 0.0),
        # Known only so that a wrong column is refused.
        "kvar kvarh varh kva kvah m3 hz hpa": ("other", 1.0, 0.0),
    }.items()
    for spelling in spellings.split()
}
_PRICE_WORDS = re.compile(r"price|preis|prix|precio|prezzo|prijs|pris(?![a-z])|spot", re.IGNORECASE)
_RATIO_WORDS = re.compile(rf"{_PRICE_WORDS.pattern}|tarif|\brate|cost|co2|carbon|emission|intensity", re.IGNORECASE)


@lru_cache(maxsize=4096)
def parse_unit(text: str) -> Unit | None:
    """The unit that the whole of `text` spells, if any."""
    plain = unicodedata.normalize("NFKC", text.replace("º", "°")).lower().replace("ö", "o").replace("é", "e")
    plain = re.sub(r"[\s_^*·.]", "", re.sub(r"(^|[\s_])(per|pro|par)[\s_]", "/", plain))
    if plain in _FIXED:
        return Unit(text, *_FIXED[plain])
    above, slash, below = plain.partition("/")
    milli = 1e-9 if text.startswith("mW") else 1.0
    if above in _KW and below in ("", "kwp", "kw"):
        return Unit(text, "kW", _KW[above] * milli)
    if above in _KWH and below in ("", "kwp", "h", "interval", *_PERIOD_H):
        return Unit(text, "kW" if below == "h" else "kWh", _KWH[above] * milli, period_h=_PERIOD_H.get(below))
    if not slash or below not in _KWH:
        return None
    if (mass := re.sub(r"co2(eq?)?", "", above)) in _KG:
        return Unit(text, "kg/kWh", _KG[mass] / _KWH[below])
    if re.fullmatch(_CENTS, above):
        return Unit(text, "per kWh", 0.01 / _KWH[below])
    if re.fullmatch(f"{_CURRENCIES}|[a-z]{{3}}|[a-z]{{0,2}}\\$|", above) and above not in _KWH:
        return Unit(text, "per kWh", 1 / _KWH[below])
    return None


_BRACKETED = re.compile(r"[(\[{]\s*(?:in )?([^()\[\]{}]+?)\s*[)\]}]")
_MONEY_OR_MASS = rf"{_CENTS}|{_CURRENCIES}|k?g[ _]?co[2₂](eq?)?|k?g"
_NOT_AFTER_LETTER = r"(?:(?<![^\W_])|(?-i:(?<=[a-z])(?=[A-Z]))|(?=[€$£¥¢]))"
_IN_A_NAME = re.compile(
    rf"{_NOT_AFTER_LETTER}(?:(?P<above>{_MONEY_OR_MASS})(?:[ _]?(?:/|per)[ _]?|[ _])|per[ _]?)(?P<below>[km]wh)"
    r"|/ ?(?P<bare>[km]wh)"
    rf"|{_NOT_AFTER_LETTER}(?P<whole>k?wh?(?:/|_|_per_)m[2²]|kwh/h"
    rf"|[kmg]?wh(?:(?:/|[ _]per[ _])(?:{'|'.join(_PERIOD_H)}))?|[kmg]w|w$|(?:(?<=pwr_)|(?<=power_))w|watts?|kvarh?"
    r"|km[/_]?h|m/s|m_s$|mph|°[cf]|deg_?[cf]|celsius|fahrenheit|kelvin)(?![^\W_])",
    re.IGNORECASE,
)
_MAY_HOLD_A_UNIT = re.compile(
    r"[(\[{/°]|wh|[kmg]w|w$|w_|watt|kvar|km|m_s|mph|deg|cels|fahr|kelv|cent|pence", re.IGNORECASE
)
_WATT_HOURS = re.compile(r"(?:(k)ilo)?watt[ _-]?(?:hours?|stunden?)", re.IGNORECASE)
# A unit with a factor, which may multiply the values or the unit, and quantities that no key takes.
_NOT_TO_BE_GUESSED = re.compile(
    r"(?:[(\[](?:in )?(?:0[.,]0*1|1[.,]?000)|(?<![a-z])[x*] ?10+) ?[kmg]?wh?\b|\b[kmg]?wh? ?[x*] ?10+\b"
    r"|(?:current|strom)\W*[(\[]a[)\]]|(?:voltage|spannung)\W*[(\[]v[)\]]"
    rf"|^(?:costs?|kosten)\W*[(\[](?:{_CURRENCIES})[)\]]$",
    re.IGNORECASE,
)
_LONE_CENTS = re.compile(rf"\(({_CENTS})\)|(?<![a-z])(cents?|pence)(?![a-z])", re.IGNORECASE)


def unit_in_heading(heading: str) -> Unit | None:
    """The unit in `Load [kW]`, `Consumo_kWh` or `price in ct/kWh`. Brackets come first, then the last mention."""
    if not _MAY_HOLD_A_UNIT.search(heading):
        return None
    if match := _NOT_TO_BE_GUESSED.search(heading):
        return Unit(match[0].lstrip("([ "), "other")
    heading = _WATT_HOURS.sub(r"\1Wh", heading)
    for text in reversed(_BRACKETED.findall(heading)):
        if unit := parse_unit(text):
            return unit
    matches = list(_IN_A_NAME.finditer(heading))
    if not matches:
        is_a_price = _PRICE_WORDS.search(heading) or re.search(r"(?<![a-z])rate|tarif", heading, re.IGNORECASE)
        return parse_unit("ct/kWh") if is_a_price and _LONE_CENTS.search(heading) else None
    match = matches[-1]
    is_spaced = match["above"] and not re.search(r"/|per", match[0], re.IGNORECASE)
    if is_spaced and len(match["above"]) <= 2 and match["above"].isalpha() and not _RATIO_WORDS.search(heading):
        return parse_unit(match["below"])  # `flat_c_kwh` is the energy of flat C, and not in cents.
    if match["whole"]:
        unit = parse_unit(re.sub(r"(?i)_(per_)?(?=m[2²]|[sh]$)", "/", match["whole"]))
    else:
        # The money can stand apart from its "per", as in "Price (p) per kWh".
        apart = _LONE_CENTS.search(heading)
        unit = parse_unit(f"{match['above'] or ('ct' if apart else '')}/{match['below'] or match['bare']}")
        if unit and match["bare"] and not apart and not _RATIO_WORDS.search(heading):
            # "Load / kWh" is the ISO way to head a column.
            unit = parse_unit(match["bare"])
    return unit and replace(unit, text=match[0].strip(" _"))


def as_price(unit: Unit, heading: str) -> Unit:
    """`price_mwh` is a price per MWh, and not an energy."""
    if unit.base == "kWh" and _PRICE_WORDS.search(heading):
        return Unit(f"per {unit.text}", "per kWh", 1 / unit.factor)
    return unit


def is_likely_per_mwh(heading: str, prices: Floats) -> bool:
    """Money has no fixed scale, so this can be said only where the heading names a currency that we know."""
    return any(
        re.search(f"{codes}|(?<![a-z])({codes.lower()})(?![a-z])", heading) and np.nanmedian(np.abs(prices)) > highest
        for codes, highest in (("€|£|EUR|USD|GBP|CHF|AUD|NZD|RRP", 3), ("DKK|NOK|SEK|PLN", 20))
    )
