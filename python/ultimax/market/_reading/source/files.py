"""Gets the content of a local file: unpacked, within the limits, and decoded."""

import bz2
import codecs
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from typing import IO, Any

from ultimax.market._reading.options import Options, ReadError, check_limit, listing
from ultimax.market._reading.words import CURRENCIES, HEADINGS, fold, month_of, words_of

# How these files start.
ZIP, XLS, PARQUET = b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"PAR1\x15"
_BLOCK = 1 << 20
# Room for titles and headings in a file that has the most rows.
_SPARE_LINES = 1000
_COMPRESSIONS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_OTHER_FORMATS = {
    rb"%PDF": "a PDF",
    rb"(?s)\s*<.*urn:schemas-microsoft-com:office:spreadsheet": "an XML workbook (SpreadsheetML)",
    rb"(?i)\s*<(!doctype|html|\?xml|table|head)": "a web page or XML",
}
_CODE_PAGES = """cp1252 cp1251 cp1250 cp1254 cp1253 iso8859-2 mac-roman cp850 cp866 koi8-r gb18030
    cp932 cp950 cp949 cp1256 cp1255 cp874 cp1257"""


def read_content(file: IO[Any], options: Options) -> bytes:
    """Return a workbook or Parquet as it is, and any other file as UTF-8 whose lines end in LF."""
    try:
        # Other streams may claim that they can go back, and then fail to.
        on_disk = isinstance(getattr(file, "raw", None), io.FileIO) and file.seekable()
        data = _read_within_limits(file, rewinds=on_disk or isinstance(file, io.BytesIO))
    except UnicodeError:
        raise ReadError("it is open in the wrong encoding: pass its path instead") from None
    try:
        data = _unpack(data)
    except ReadError:
        raise
    except (OSError, EOFError, RuntimeError, ValueError, zlib.error, lzma.LZMAError,
            zipfile.BadZipFile) as error:  # fmt: skip
        raise ReadError(f"the archive is damaged or locked ({error}): fetch it again") from None
    if data.startswith((ZIP, XLS, PARQUET)):
        return data
    if not data.isascii() or 0 in data[:_BLOCK]:
        data = (
            data.decode(_encoding(data, options), errors="replace").replace("\ufeff", "").encode()
        )
    for start, kind in _OTHER_FORMATS.items():
        if re.match(start, data[:2000]):
            raise ReadError(f"this is {kind}: save the prices as CSV or xlsx")
    data = data.removesuffix(b"\x1a")
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if (nul := data.find(0)) >= 0:
        row = data.count(b"\n", 0, nul) + 1
        raise ReadError(f"row {row} holds binary data: the file is damaged, or is not CSV or xlsx")
    return data


def _read_within_limits(file: IO[Any], rewinds: bool = True) -> bytes:
    if rewinds:
        # A first pass that keeps nothing, so that a file past the limits takes no memory.
        start = file.tell()
        for _ in _blocks(file):
            pass
        file.seek(start)
    return b"".join(_blocks(file))


def _blocks(file: IO[Any]) -> Iterator[bytes]:
    size = feeds = returns = 0
    while block := file.read(_BLOCK):
        block = block.encode(errors="replace") if isinstance(block, str) else bytes(block)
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
        if {"[Content_Types].xml", "mimetype"} & {*names}:
            return data
        aside = r"(?i)/$|(^|/)(\.|__MACOSX|readme|licen[cs]e)"
        names = [name for name in names if not re.search(aside, name)]
        if len(names) != 1:
            held = listing(names) or "no files"
            raise ReadError(f"the archive holds {held}: unpack it, and name one file")
        with archive.open(names[0]) as file:
            return _read_within_limits(file)


def _encoding(data: bytes, options: Options) -> str:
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
    def known_words(encoding: str) -> tuple[int, int]:
        text = head.decode(encoding, "replace")
        names = options.column, options.date_column, options.ticker
        named = sum(fold(name) in fold(text) for name in names if isinstance(name, str))
        words = {word for word in words_of(text) if not word.isascii()}
        long = [word for word in map(fold, words) if len(word) > 1]
        return named, sum(bool(x in HEADINGS or x in CURRENCIES or month_of(x)) for x in long)

    return max(_CODE_PAGES.split(), key=known_words)
