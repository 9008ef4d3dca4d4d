"""Users' text: decoding it as people save it, and showing it without harm."""

import codecs
import io
import itertools
from collections.abc import Callable, Iterable, Iterator

# UTF-32 comes before UTF-16, as its little-endian mark starts alike.
_MARKS = {
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CP1252 = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}


def printable(text: str, stand_in: str | None = None) -> str:
    """`text` with no character that would steer a terminal or break a line.

    Each is spelt out as Python writes it, or replaced by `stand_in`.
    """
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else stand_in or repr(c)[1:-1] for c in text)


def decode(
    data: bytes, encoding: str | None = None, on_guess: Callable[[], object] | None = None
) -> str:
    """The text of a whole file, with "\\n" line ends; see `decode_blocks`."""
    return "".join(decode_blocks([data], encoding, on_guess))


def decode_blocks(
    blocks: Iterable[bytes],
    encoding: str | None = None,
    on_guess: Callable[[], object] | None = None,
) -> Iterator[str]:
    """Decode a file piece by piece, without byte-order marks and with "\\n" line ends.

    A byte-order mark decides; else `encoding`; else the file is UTF-16 if it looks so, or UTF-8.
    Bytes that are not UTF-8 are then read as Windows-1252. That leaves ASCII right under every
    code page, but is a guess for other letters, so `on_guess` is called: it may warn or raise.
    Text that cannot be decoded raises ValueError.
    """
    blocks = iter(blocks)
    first = next(blocks, b"")
    known = _marked(first) or encoding or _unmarked_utf16(first)
    try:
        "\n".encode(known or "utf-8")
    except LookupError:
        raise ValueError(f"{known!r} is not a known text encoding") from None
    decoder = codecs.getincrementaldecoder(known or "utf-8")(
        "strict" if known else "surrogateescape"
    )
    lines = io.IncrementalNewlineDecoder(decoder, translate=True)
    for block in itertools.chain([first], blocks, [None]):
        try:
            text = lines.decode(block or b"", final=block is None)
        except UnicodeError as error:
            cause = getattr(error, "reason", error)
            raise ValueError(f"the text is not valid {known}: {cause}") from None
        if not text.isascii():
            text = text.replace("\ufeff", "")  # also where files were joined
            if not known and _has_stray_bytes(text):
                text = text.translate(_CP1252)
                if on_guess:
                    on_guess()
        yield text


def _marked(start: bytes) -> str | None:
    return next((name for mark, name in _MARKS.items() if start.startswith(mark)), None)


def _unmarked_utf16(start: bytes) -> str | None:
    even, odd = start[0:400:2], start[1:400:2]
    for name, high, low in (("utf-16-le", odd, even), ("utf-16-be", even, odd)):
        if high.count(0) > 0.6 * len(high) and low.count(0) < 0.1 * len(low):
            return name
    return None


def _has_stray_bytes(text: str) -> bool:
    try:
        text.encode()
    except UnicodeEncodeError:
        return True
    return False
