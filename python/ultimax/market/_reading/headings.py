"""What a column's heading says that it holds."""

import re
from dataclasses import dataclass, replace
from functools import lru_cache

from ultimax.market._reading.words import CURRENCIES, FILLERS, HEADINGS, fold

# In order of preference.
CLOSES = ("close", "last", "price")
RANGE = ("open", "high", "low")
CALENDAR = ("date", "time", "day", "month", "year")

_LETTERS = {"o": "open", "h": "high", "l": "low", "c": "close", "v": "other", "t": "time"}
_COMPOUND = re.compile(r"(adj|prev|tages|dags)?(.+?)(kurs|koers|kurssi|preis|pris|price|adj)?")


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
