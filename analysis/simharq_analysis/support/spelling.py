"""Spelling out the symbols that a console's encoding lacks."""

import codecs
import re
import unicodedata

SPELL_OUT = "simharq.spell_out"
"""The name of the codec error handler."""
_SYMBOLS = dict(zip("µμ–−×·‘’“”„", 'uu--x*\'\'"""', strict=True)) | {
    "≤": "<=",
    "≥": ">=",
    "±": "+/-",
    "≈": "~",
    "→": "->",
    "∞": "inf",
    "√": "sqrt",
    "…": "...",
    "λ": "lambda",
}
_RAISED = "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"
_LOWERED = str.maketrans(_RAISED, "-0123456789")


def legible(text: str, stream: object) -> str:
    """The text in characters that the stream can write."""
    encoding = getattr(stream, "encoding", None) or "utf-8"
    return text.encode(encoding, SPELL_OUT).decode(encoding)


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    if power := re.match(f"[{_RAISED}]+", error.object[error.start :]):
        return f"^{power[0].translate(_LOWERED)}", error.start + power.end()
    return _in_ascii(error.object[error.start]), error.start + 1


def _in_ascii(symbol: str) -> str:
    if symbol in _SYMBOLS:
        return _SYMBOLS[symbol]
    if greek := re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(symbol, "")):
        return greek[2].lower() if greek[1] == "SMALL" else greek[2].title()
    return symbol.encode("ascii", "backslashreplace").decode()


codecs.register_error(SPELL_OUT, _spell_out)
