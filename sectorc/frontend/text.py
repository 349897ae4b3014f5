"""Turn the bytes of a file, as people's editors save them, into plain text."""

import codecs
import re
from pathlib import Path

from sectorc import limits
from sectorc.errors import InputError, Place

UNDECODABLE = "\ufffd"
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_PLAIN = str.maketrans(
    {
        **dict.fromkeys("\u00a0\u2002\u2003\u2007\u2009\u200a\u202f\u3000\f", " "),
        **dict.fromkeys("\ufeff\u200b\u200e\u200f\u2060\u00ad\x1a", ""),
        **dict.fromkeys("\u2212\u2010\u2011\u2012\u2013", "-"),
        **dict.fromkeys("\u2018\u2019", "'"),
        **dict.fromkeys("\u201c\u201d", '"'),
    }
)


def read_bytes(path: Path, cited_at: Place | None = None) -> bytes:
    try:
        with path.open("rb") as stream:
            data = stream.read(limits.FILE_BYTES + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {path}: {getattr(error, 'strerror', error)}", cited_at) from None
    if len(data) > limits.FILE_BYTES:
        raise InputError(f"the file is larger than the limit of {limits.FILE_BYTES >> 20} MiB", Place(str(path)))
    return data


def decode(data: bytes) -> str:
    """Bytes that are not valid become UNDECODABLE, which is harmless in a comment and refused anywhere else."""
    return normalise(data.decode(_encoding(data), errors="replace"))


def normalise(text: str) -> str:
    """Unix line ends; the ASCII forms of blanks, minus signs and quotes; and no Markdown fence from pasting."""
    text = (re.sub("\r+\n|\r", "\n", text) if "\r" in text else text).translate(_PLAIN)
    if "\t" in text:
        text = re.sub(r"(?m)^[ \t]+", lambda indent: indent[0].expandtabs(2), text).replace("\t", " ")
    return re.sub(r"^```\w* *$", "", text, flags=re.MULTILINE) if "```" in text else text


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    if 4 * data.count(0) > len(data):
        return "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    return "utf-8"
