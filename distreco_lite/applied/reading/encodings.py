"""From bytes to letters, for files that do not say how their text is encoded."""

import re

from .errors import Unreadable

RECODE = 'Save it as UTF-8, or name its encoding, as in encoding="cp1251" or "mac_roman"'

#: What text that is not UTF-8 is taken to be: the code page of Windows in Western Europe.
WESTERN = "cp1252"
#: What decoding leaves in the place of bytes that are no letter.
UNDECODED = "\ufffd"

# Without a byte-order mark, UTF-16 shows itself by four plain letters in a row, each with a zero
# byte after or before it, somewhere in the first 2,000 characters.
_UTF16_LITTLE_ENDIAN = re.compile(rb"(..){0,2000}?([^\0]\0){4}", re.DOTALL)
_UTF16_BIG_ENDIAN = re.compile(rb"(..){0,2000}?(\0[^\0]){4}", re.DOTALL)

#: Read as Western, a word in another alphabet is a run of accented letters.
_OTHER_ALPHABET = re.compile("[À-ÿ]{3}")
#: Lesser signs that a code page is not the Western one.
_OTHER_CODE_PAGE = re.compile(
    "[^\0-\x7fÀ-ÿœ€£°–—‘’“”\xa0]"  # a symbol that a label is unlikely to have
    "|[a-z][À-Þ]"  # a capital within a word
    "|Ã[£°\xa0]"  # a letter of UTF-8, read as two
)


def guess_encoding(data: bytes) -> str:
    """The encoding of a text file."""
    if data.startswith((b"\xff\xfe\0\0", b"\0\0\xfe\xff")):
        return "utf-32"
    if data.startswith((b"\xff\xfe", b"\xfe\xff")):
        return "utf-16"
    if _UTF16_LITTLE_ENDIAN.match(data):
        return "utf-16-le"
    if _UTF16_BIG_ENDIAN.match(data):
        return "utf-16-be"
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        return WESTERN
    return "utf-8"


def looks_foreign(text: str) -> bool:
    """Whether text that was read as Western seems to be in another code page."""
    return bool(_OTHER_ALPHABET.search(text) or _OTHER_CODE_PAGE.search(text))


def decode(raw: bytes, encoding: str | None, check: bool = True) -> str:
    """One text of a Stata, SPSS or R file. With ``check``, it is refused if it looks garbled.

    Programs write UTF-8 even into formats that are older than it, and text in a code page is
    hardly ever valid UTF-8 by chance. So that is tried first.
    """
    try:
        return raw.decode("utf-8")
    except UnicodeDecodeError:
        text = raw.decode(encoding or WESTERN, errors="replace")
    is_garbled = UNDECODED in text or (encoding is None and _OTHER_ALPHABET.search(text))
    if check and is_garbled:
        raise Unreadable(f"the text {text[:60]!r} looks garbled. {RECODE}.")
    return text
