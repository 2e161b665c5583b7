"""Where the parts of a date or a time lie among the digits of a cell."""

import re
from dataclasses import dataclass, field
from functools import lru_cache

from ultimax.market._reading.table import LONGEST_VALUE
from ultimax.market._reading.words import FILLERS, fold, is_weekday, month_of, words_of

# Hours east of UTC. A zone matters only for the order of bars through a change of the clocks.
_ZONES = {
    "z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "cest": 2, "mez": 1,
    "mesz": 2, "eet": 2, "eest": 3, "msk": 3, "est": -5, "edt": -4, "cst": -6, "cdt": -5,
    "mst": -7, "mdt": -6, "pst": -8, "pdt": -7, "hkt": 8, "sgt": 8, "jst": 9, "kst": 9,
    "aest": 10, "aedt": 11,
}  # fmt: skip
_ZONE = (
    rf" ?(?P<half>[ap](?=\.? ?m))?(?(half)\.? ?m\.?) ?(?:(?P<zone>{'|'.join(_ZONES)})(?![a-z]))?"
    r" ?(?:(?P<sign>[-+])(?P<zone_hour>00?):?(?P<zone_minute>00)?(?!0))?"
    r"(?: ?(?:\(.*\)|\[.*\]|[a-z]+/[a-z_/]+|uhr|ist|et|ct|[a-z]{3}$(?<=t)))?"
)
_CLOCKS = [
    re.compile(clock + _ZONE)
    for clock in (
        r"t?(?<!0)(?P<hour>00?)[:h](?P<minute>00)(?::(?P<second>00)(?:[.,:](?P<fraction>0+))?)?",
        r"(?<=.{8})[t _-]"
        r"(?P<hour>00)\.?(?P<minute>00)(?:\.?(?P<second>00)(?:\.?(?P<fraction>000+))?)?(?!0)",
    )
]
_ZONE_ALONE = re.compile(r"(?<=0000-00-00)(?=[-+z ])" + _ZONE + "$")
_DATE_WORDS = FILLERS | {"m", "q", "at", "um", "a", "kl", "den", "года", "民國", *"年月日"}


@dataclass(frozen=True)
class Form:
    """How cells of one shape spell a date, a time of day, or both.

    The parts are named year, month, day, hour and so on. Those of a date whose order only the
    whole column can tell are named first, middle and last.
    """

    parts: dict[str, slice] = field(default_factory=dict)
    month: int = 1
    half_day: str = ""
    zone_hours: float = float("nan")
    zone_sign: int = 1

    @property
    def has_date(self) -> bool:
        return "year" in self.parts or "last" in self.parts


@lru_cache(maxsize=4096)
def date_form(shape: str) -> Form | None:
    if len(shape) > LONGEST_VALUE:
        return None
    text = fold(shape).strip("=\"'* ")
    if "0" not in text or text.count("0") != shape.count("0"):
        return None
    for pattern in (*_CLOCKS, _ZONE_ALONE):
        if (clock := pattern.search(text)) and (form := _form(text, clock)):
            return form
    return _form(text, None)


def _form(text: str, clock: re.Match[str] | None) -> Form | None:
    def digits(start: int, end: int) -> slice:
        return slice(text.count("0", 0, start), text.count("0", 0, end))

    found = {name: part for name, part in clock.groupdict().items() if part} if clock else {}
    parts = {name: digits(*clock.span(name)) for name in found if clock and "0" in found[name]}
    start, end = clock.span() if clock else (0, 0)
    rest = text[:start] + " " * (end - start) + text[end:]
    month = None
    if rest.strip():
        # In Japan, R6.3.25 is in the sixth year of the era Reiwa.
        if re.search(r"[^\w ,./'()-]|^r\.?0", rest):
            return None
        runs = [digits(*run.span()) for run in re.finditer("0+", rest)]
        words = words_of(rest)
        # The last, because "mar" is also a Tuesday.
        month = next(filter(None, map(month_of, reversed(words))), None)
        if not all(month_of(word) or is_weekday(word) or word in _DATE_WORDS for word in words):
            return None
        if (date := _date_parts(runs, rest.strip(), named_month=month is not None)) is None:
            return None
        if clock and not {"day", "first"} & date.keys():
            return None  # What looked like the time was the year.
        parts |= date
    zone_hours = 0 if "sign" in found else _ZONES.get(found.get("zone", ""), float("nan"))
    sign = -1 if found.get("sign") == "-" else 1
    return Form(parts, month or 1, found.get("half", ""), zone_hours, sign)


def _date_parts(runs: list[slice], text: str, named_month: bool) -> dict[str, slice] | None:
    lengths = "".join(str(min(max(run.stop - run.start, 2), 9)) for run in runs)
    if lengths == "8":
        start = runs[0].start
        runs = [slice(start + a, start + b) for a, b in ((0, 4), (4, 6), (6, 8))]
        lengths = "422"
    layouts = {"422": "year month day", "224": "first middle year", "222": "first middle last"}
    layouts["322"] = "year month day"
    if named_month:
        layouts |= {"24": "day year", "42": "year day", "22": "day year", "4": "year", "2": "year"}
    elif "q" in text:
        layouts = {"42": "year quarter", "24": "quarter year"}
    elif re.fullmatch(r"0000 ?[-/m年] ?00?月?|000[/年]00月?|00?[-/]0000|00\.0000", text):
        layouts = {"42": "year month", "32": "year month", "24": "month year"}
    return dict(zip(layouts[lengths].split(), runs, strict=True)) if lengths in layouts else None
