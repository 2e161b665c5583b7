"""Cautions, cut to the room that a short summary has for them."""

from collections.abc import Sequence


def cut_to_fit(cautions: Sequence[str], room: int) -> list[str]:
    """Return these wrapped cautions, cut to `room` lines in all.

    The first matter most, and keep their remedies longest: the last is cut first.
    """
    if len(cautions) > room:
        rest = f"Caution: there are {len(cautions) - room + 1} more, in the details."
        return [*cut_to_fit(cautions[: room - 1], room - 1), rest]
    blocks: list[str] = []
    for k, caution in enumerate(cautions, 1):
        block, fits = caution.splitlines(), room - (len(cautions) - k)
        if len(block) > fits:
            block = [*block[: fits - 1], f"{block[fits - 1].rsplit(' ', 1)[0][:75]} ..."]
        blocks.append("\n".join(block))
        room -= len(block)
    return blocks
