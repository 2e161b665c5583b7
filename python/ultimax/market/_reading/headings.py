"""What a column's heading says that it holds."""

import re
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import product

from ultimax.market._reading.words import CURRENCIES, FILLERS, HEADINGS, fold

# In order of preference.
CLOSES = ("close", "last", "price")
RANGE = ("open", "high", "low")
CALENDAR = ("date", "time", "day", "month", "year")

_LETTERS = {"o": "open", "h": "high", "l": "low", "c": "close", "v": "other", "t": "time"}
_COMPOUND = re.compile(r"(adj|prev|tages|dags)?(.+?)(kurs|koers|kurssi|preis|pris|price|adj)?")
# A name that is written as a ticker, before or after the words for its field.
_NAME = r"(?!(?i:adj|prev|raw|unadj))(?P<name>[A-Z^][-A-Z0-9.=/]*(?<!\W)|[a-z]{1,5}(?:-[a-z]+)?)"
_FORMS = (rf"\W*{_NAME}(?P<field>[\W_].*)", rf"(?P<field>.*?[\W_]){_NAME}\W*")
_OF_A_BAR = {"high", "close", "last", "price", "px", "settle"}


@dataclass(frozen=True)
class Heading:
    # Blank if no word is known.
    role: str = ""
    adjusted: bool = False
    # The words left over, such as the AAPL of AAPL.Close.
    ticker: str = ""


def read_headings(texts: list[str]) -> list[Heading]:
    letters = [text.strip().lower() for text in texts]
    # Alone, these letters are tickers.
    abbreviated = set("ohlc") <= set(letters)
    return [
        Heading(_LETTERS[letter]) if abbreviated and letter in _LETTERS else _read(text[:200])
        for text, letter in zip(texts, letters, strict=True)
    ]


def read_siblings(texts: list[str], is_priced: Callable[[int], bool]) -> dict[int, Heading]:
    """Read headings that differ only in a name, as Close_COP and Close_AAA do, for tickers."""
    families = defaultdict[tuple[str, str], dict[int, str]](dict)
    for (index, text), form in product(enumerate(texts), _FORMS):
        if parts := re.fullmatch(form, text[:200]):
            families[form, parts["field"]][index] = parts["name"]
    fields = {key: h for key in families if (h := _read(key[1])).role and not h.ticker}
    tickers, plain = set[tuple[str, str]](), {text.strip(" _.(") for text in texts}
    for (form, words), field in fields.items():
        names = families[form, words]
        # HIGH_PRICE belongs to a bar, and a plain Close outranks those with a name.
        own = words.strip(" _.(") in plain or bool(_OF_A_BAR & {*map(fold, names.values())})
        # Nothing in close_usd and close_sma is written as a ticker.
        written = any(name.isupper() or _read(name).ticker for name in names.values())
        # Nor is open_price a ticker's, though OPEN is one.
        own = own or "open" in names.values()
        if field.role in CLOSES and written and not own and len(names) > 1:
            priced = [i for i in names if _read(texts[i]).role in CLOSES or is_priced(i)]
            tickers |= {(form, names[i]) for i in priced if len(priced) > 1}
    return {
        index: replace(field, ticker=name)
        for (form, words), field in fields.items()
        for index, name in families[form, words].items()
        if (form, name) in tickers and (_read(name).role or not _read(name).ticker)
    }


@lru_cache(maxsize=4096)
def _read(text: str) -> Heading:
    # LOW.Close and CAP.Close are two tickers' closes.
    if parts := re.fullmatch(r"(?!ADJ|PRE)([A-Z]{3}|OPEN)[._](Open|High|Low|Close|Adjusted)", text):
        return replace(_read(parts[2]), ticker=parts[1])
    # Yahoo explains "Close" as "Close price adjusted for splits" within the heading.
    text = re.sub(r"(?i)\s+(adjusted close|close) price adjusted for.*", "", text)
    # Alpha Vantage numbers its headings, and pandas those that come twice.
    text = re.sub(r"^\W*\d\w?\. |(?<=[^\W\d])\.\d+$", "", text)
    # These name an index, and not its returns.
    text = re.sub(r"(?i)\b(total|tot|net|gross|price)[ _]returns?", r"\1", text)
    # Alone, PRE and NET are tickers.
    text = re.sub(r"(?i)\bpre[ _-]?(?=close|settle)", "prev ", text)
    text = re.sub(r"(?i)\bnet[ _]asset[ _]value", "nav", text)
    roles: list[str] = []
    rest: list[str] = []
    for token in re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text)):
        word = fold(token)
        if found := _roles(word):
            roles += found
        elif word not in FILLERS and word not in CURRENCIES:
            rest.append(token)
    if "%" in text or re.search(r"(?i)\b52\s?-?w", text):
        roles.append("other")
    return Heading(_main_role(roles), "adjusted" in roles, ".".join(rest))


def _roles(word: str) -> list[str]:
    if word in HEADINGS:
        return [HEADINGS[word]]
    parts = _COMPOUND.fullmatch(word)
    if parts is None or parts[2] not in HEADINGS:
        return []
    return [HEADINGS[part] for part in parts.groups() if part in (parts[2], "adj", "prev")]


def _main_role(roles: list[str]) -> str:
    for role in ("date", "time", "return", "other", "close"):
        if role in roles:
            return role
    # The last, because LOW.Open is an open.
    for role in reversed(roles):
        if role in RANGE:
            return role
    if "adjusted" in roles:
        return "close"
    return next((role for role in (*CLOSES, "ticker", *CALENDAR) if role in roles), "")
