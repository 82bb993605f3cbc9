"""Decodes text files as editors, spreadsheets and shells on any system save them."""

import codecs
import re

from cellfree_base.errors import InvalidInput
from channel_data.reading import Reading

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp932", "gb18030", "cp949", "cp1253", "mac_roman"]
_CONTROLS = re.compile(r"[\x00-\x08\x0e-\x1f]")


def decode(data: bytes, reading: Reading) -> str:
    """The text of a file, with \\n for line ends and no byte-order marks."""
    encoding = reading.option("encoding") or _marked_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise InvalidInput(f"--encoding {encoding} is not known. Try cp1252 or utf-8.") from None
    except UnicodeError as error:
        if encoding is not None:
            raise InvalidInput(
                f"the text is not valid {encoding} ({error}). "
                + reading.remedy("the right --encoding", "Save it as UTF-8.")
            ) from None
        text = _legacy_text(data, reading)
    # DOS programs end a file with Ctrl-Z, and joined files have marks in the middle.
    text = text.rstrip("\x1a\0").replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n")
    if _CONTROLS.search(text):
        raise _not_text()
    return text


def _not_text() -> InvalidInput:
    return InvalidInput(
        "this is neither text nor a .npy, .npz, .mat, HDF5, netCDF or .xlsx file, or its start "
        "is damaged."
    )


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows as a zero in every other byte of digits and punctuation.
    even, odd = data[0:4096:2], data[1:4096:2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if high.count(0) > len(high) / 2 and low.count(0) < len(low) / 10:
            return encoding
    return None


def _legacy_text(data: bytes, reading: Reading) -> str:
    """A guess, which can garble names but no number: all these code pages agree on ASCII."""
    if _CONTROLS.search(data[:4096].rstrip(b"\x1a\0").decode("latin-1")):
        raise _not_text()
    if (mended := _mostly_utf8(data)) is not None:
        reading.warnings.append("The text mixes UTF-8 with another code page. Check the names.")
        return mended
    from charset_normalizer import from_bytes

    # Digits say nothing about a code page, and would drown the few words that do.
    words = re.findall(rb"[@-\xff]*[\x80-\xff][@-\xff]*", data[: 2**20])
    sample = b" ".join(dict.fromkeys(words))
    foreign = sum(byte > 127 for byte in sample) > len(sample) / 2 and any(
        re.search(rb"[\x80-\xff]{3}", word) for word in words
    )
    guesses = [match.encoding for match in from_bytes(sample, cp_isolation=_CODE_PAGES)]
    # Short Cyrillic words pass for Korean, but no other script falls into their pattern of case.
    if all(re.fullmatch(rb"[\xc0-\xff\xa8]?[\xe0-\xff\xb8]+|[\xc0-\xdf]{1,3}", w) for w in words):
        guesses.sort(key=lambda guess: guess != "cp1251")
    # Latin words are too short to tell their code pages apart, and Western is the most common.
    for encoding in [*([] if foreign else ["cp1252"]), *guesses, "cp1252", "latin-1"]:
        try:
            text = data.decode(encoding)
        except UnicodeError:
            continue
        break
    reading.warnings.append(
        f"The text is not UTF-8, and is read as {encoding}. If names look wrong, "
        + ("pass --encoding." if reading.has_flags else "save it as UTF-8.")
    )
    return text


def _mostly_utf8(data: bytes) -> str | None:
    """UTF-8 with accented letters, into which an editor has put a few Western bytes."""
    text = data.decode(errors="surrogateescape")
    if len(re.findall("[À-ž]", text)) <= len(re.findall("[\udc80-\udcff]", text)):
        return None
    return re.sub(
        "[\udc80-\udcff]+",
        lambda stray: stray[0].encode(errors="surrogateescape").decode("cp1252", "replace"),
        text,
    )
