"""Gets the content of a local file: unpacked, within the limits, and decoded."""

import bz2
import codecs
import gzip
import io
import lzma
import os
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from typing import IO, Any

from ultimax.market._reading.options import ReadError, check_limit, listing
from ultimax.market._reading.words import CURRENCIES, HEADINGS, fold, month_of, words_of

# How these files start.
ZIP, PARQUET = b"PK\x03\x04", b"PAR1\x15"
_BLOCK = 1 << 20
# Room for titles and headings in a file that has the most rows.
_SPARE_LINES = 1000
_COMPRESSIONS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_OTHER_FORMATS = {
    rb"\xd0\xcf\x11\xe0": "an old or password-protected Excel workbook",
    rb"%PDF": "a PDF",
    rb"(?i)\s*<(!doctype|html|\?xml|table|head)": "a web page or XML",
    rb"\s*(\{\s*\"|\[\s*[\[{])": "JSON",
}
_CODE_PAGES = """cp1252 cp1251 cp1250 cp1254 cp1253 iso8859-2 mac-roman cp850 cp866 koi8-r gb18030
    cp932 cp950 cp949 cp1256 cp1255"""


def read_content(file: IO[Any]) -> bytes:
    """Return a workbook or Parquet as it is, and any other file as UTF-8 whose lines end in LF."""
    try:
        data = _read_within_limits(file)
    except UnicodeError:
        raise ReadError("it is open in the wrong encoding: pass its path instead") from None
    try:
        data = _unpack(data)
    except ReadError:
        raise
    except (OSError, EOFError, RuntimeError, ValueError, zlib.error, lzma.LZMAError,
            zipfile.BadZipFile) as error:  # fmt: skip
        raise ReadError(f"the archive is damaged or locked ({error}): fetch it again") from None
    if data.startswith((ZIP, PARQUET)):
        return data
    for start, kind in _OTHER_FORMATS.items():
        if re.match(start, data[:1000]):
            raise ReadError(f"this is {kind}: save the prices as CSV or xlsx")
    data = _as_utf8(data).replace(codecs.BOM_UTF8, b"").removesuffix(b"\x1a")
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if (nul := data.find(0)) >= 0:
        row = data.count(b"\n", 0, nul) + 1
        raise ReadError(f"row {row} holds binary data: the file is damaged, or is not CSV or xlsx")
    return data


def _read_within_limits(file: IO[Any]) -> bytes:
    if isinstance(file, io.BufferedReader):
        check_limit(os.fstat(file.fileno()).st_size, "bytes")
    if isinstance(file, io.BufferedIOBase) and file.seekable():
        # A first pass that keeps nothing, so that a file past the limits takes no memory.
        start = file.tell()
        for _ in _blocks(file):
            pass
        file.seek(start)
    return b"".join(_blocks(file))


def _blocks(file: IO[Any]) -> Iterator[bytes]:
    size = feeds = returns = 0
    while block := file.read(_BLOCK):
        block = block.encode(errors="replace") if isinstance(block, str) else block
        size, feeds = size + len(block), feeds + block.count(b"\n")
        returns += 0 if feeds else block.count(b"\r")
        check_limit(size, "bytes")
        check_limit(max(feeds, returns) - _SPARE_LINES, "rows")
        yield block


def _unpack(data: bytes) -> bytes:
    for start, decompress in _COMPRESSIONS.items():
        if data.startswith(start):
            with decompress(io.BytesIO(data)) as file:
                return _read_within_limits(file)
    if not data.startswith(ZIP):
        return data
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        check_limit(sum(member.file_size for member in archive.infolist()), "bytes")
        names = archive.namelist()
        if "_rels/.rels" in names and b"purl.oclc.org/ooxml" in archive.read("_rels/.rels"):
            raise ReadError("this is a Strict Open XML workbook: save it as a plain xlsx or CSV")
        if "[Content_Types].xml" in names:
            return data
        if "mimetype" in names:
            raise ReadError("this is an OpenDocument file: save the prices as CSV or xlsx")
        aside = r"(?i)/$|(^|/)(\.|__MACOSX|readme|licen[cs]e)"
        names = [name for name in names if not re.search(aside, name)]
        if len(names) != 1:
            held = listing(names) or "no files"
            raise ReadError(f"the archive holds {held}: unpack it, and name one file")
        with archive.open(names[0]) as file:
            return _read_within_limits(file)


def _as_utf8(data: bytes) -> bytes:
    if data.isascii() and 0 not in data[:_BLOCK]:
        return data
    return data.decode(_encoding(data), errors="replace").encode()


def _encoding(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    head = data[:20_000]
    for parity, encoding in enumerate(("utf-16-be", "utf-16-le")):
        if head[parity::2].count(0) > len(head) / 4 > 4 * head[1 - parity :: 2].count(0):
            return encoding
    text = head.decode(errors="replace")
    faults = text.count("\ufffd")
    if data.startswith(codecs.BOM_UTF8) or 2 * faults <= sum(not c.isascii() for c in text):
        return "utf-8"

    # Digits are the same in every code page, so a wrong guess cannot change a price.
    def known_words(encoding: str) -> int:
        words = {word for word in words_of(head.decode(encoding, "replace")) if not word.isascii()}
        long = [word for word in map(fold, words) if len(word) > 1]
        return sum(bool(word in HEADINGS or word in CURRENCIES or month_of(word)) for word in long)

    return max(_CODE_PAGES.split(), key=known_words)
