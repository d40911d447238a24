"""TOML as people type and paste it, with a hint for each common slip."""

import re
import tomllib
from pathlib import Path
from typing import Any

from slas.common.errors import InputError
from slas.common.files.text import read_text

MAX_TOML_BYTES = 2_000_000
_PASTED = str.maketrans("\xa0\u2009\u202f", "   ", "\u200b")  # from web pages: spaces that look plain, or don't show
_CURLY_QUOTED = re.compile(r"""(?<==)[ \t]*+[\u2018-\u201e]([^\u2018-\u201e"'\n]*+)[\u2018-\u201e]""")
_ENDLESS_KEY = re.compile(r"""(?:\.[ \t]*+[\w"'-]++[ \t]*+){100}""")  # tomllib's time grows with its square
_TOML_HINTS = (
    (r"^```", "Remove the Markdown fence."),
    (r"[\u2010-\u2015\u2212]\d", "Write a minus as a plain hyphen (-)."),
    (r"[\u2018-\u201e]", 'Use straight quotes (").'),
    (r"=\s*-?\d+,\d", "Write decimals with a point, and no thousands separator."),
    (r"=\s*(True|False|TRUE|FALSE)\b", "Write true and false in lower case."),
    (r"=\s*-?(\.\d|\d+\.(?!\d))", "Put a digit on both sides of the decimal point."),
    (r"(?i)=\s*[-+]?(nan|inf)", "Give a finite number."),
    (r"=\s*-?[\d.]+\s*[A-Za-z]", "Give the number alone, in SI units."),
    (r"=\s*[A-Za-z]", "Put text in quotes."),
    (r'=\s*".*\\', "Put text that holds a backslash in single quotes."),
    (r"^\s*\[[^\[]", "A table that comes more than once needs double brackets."),
)


def read_toml(path: Path) -> dict[str, Any]:
    text = read_text(path, MAX_TOML_BYTES).translate(_PASTED)
    if not text.strip():
        raise InputError(f"{path}: the file is empty. Check that it was saved")
    if _ENDLESS_KEY.search(text):
        raise InputError(f"{path}: not valid TOML: its keys are nested too deeply")
    try:
        return _parse_toml(text)
    except ValueError as error:
        raise InputError(f"{path}: not valid TOML: {error}.{_quote_line(text, str(error))}") from None
    except RecursionError:
        raise InputError(f"{path}: not valid TOML: its brackets are nested too deeply") from None


def _parse_toml(text: str) -> dict[str, Any]:
    """Curly quotes are straightened only as a second try, since they may be meant, inside straight ones."""
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError:
        return tomllib.loads(_CURLY_QUOTED.sub(r" '\1'", text))


def _quote_line(text: str, complaint: str) -> str:
    place = re.search(r"at line (\d+)", complaint)
    if not place:
        return ""
    line = text.split("\n")[int(place[1]) - 1].strip()[:120]
    hint = next((hint for pattern, hint in _TOML_HINTS if re.search(pattern, line)), "")
    return f" The line reads {line!r}. {hint}".rstrip()
