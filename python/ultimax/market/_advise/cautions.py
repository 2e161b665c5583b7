"""Cautions in everyday words, cut to the room that a short summary has for them."""

import re
import textwrap
from collections.abc import Sequence

from ultimax._text.layout import wrap

_EVERYDAY = {
    r"by BIC .*": "these prices show no clear calm and rough spells: a simpler model may do",
    r"a regime rests .*": "a few extreme moves weigh heavily: check the largest in the file",
    r"the prices move too seldom .*": "the prices seldom move, so there is little to go on",
    r"the price jumps from \S+ to \S+ at (.*?), which looks": r"the jump at \1 looks",
    r"spikes from \S+ to (\S+) and goes straight back to [\d.e+-]+": r"is a lone spike to \1",
    r", and were not allowed to form a regime": "",
    r" \(Model\.from_log_returns.*": "",
    r",? or (give )?bars_left \(--bars-left\)": "",
    r"bars_left \(--bars-left\)|\bbars_left\b": "the number of closes left",
    r"\bbar(s?)\b": r"close\1",
}
# What `wrap` fits on a line, less room for words that do not break evenly.
_FIRST_LINE, _LATER_LINES = 79, 64


def short_cautions(cautions: Sequence[str], room: int) -> list[str]:
    """Return at most `room` lines. Remedies go first, then the ends of causes, then cautions."""
    texts = [f"Caution: {_everyday(caution)}." for caution in cautions]
    if len(texts) > room:
        rest = f"Caution: there are {len(texts) - room + 1} more, in the details."
        return [*short_cautions(cautions[: room - 1], room - 1), rest]
    blocks = [wrap(text).splitlines() for text in texts]
    while sum(map(len, blocks)) > room:
        k = max(range(len(blocks)), key=lambda k: len(blocks[k]))
        cause = texts[k].rpartition(": ")[0]
        if cause.startswith("Caution: "):
            texts[k] = f"{cause}."
        else:
            width = _FIRST_LINE + _LATER_LINES * (len(blocks[k]) - 2)
            texts[k] = textwrap.shorten(texts[k], min(width, len(texts[k]) - 1), placeholder=" ...")
        blocks[k] = wrap(texts[k]).splitlines()
    return [line for block in blocks for line in block]


def _everyday(caution: str) -> str:
    for pattern, words in _EVERYDAY.items():
        caution = re.sub(pattern, words, caution)
    return caution
