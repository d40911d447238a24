"""The one place that reads a user's text, and that turns what is wrong with it into a clear message."""

import difflib
import os
import re
import sys
import tomllib
import types
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar, Union, get_args, get_origin

from pydantic import BaseModel, ValidationError

from slas.common.errors import InputError

Model = TypeVar("Model", bound=BaseModel)
Location = tuple[str | int, ...]

MAX_TOML_BYTES = 2_000_000
_MOST_FAULTS = 8
_MARKED_ENCODINGS = ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be", "utf-8")  # the first's mark holds the third's
# A word wholly outside ASCII, a byte that Windows-1252 lacks, or an accent in UTF-8.
_NOT_WESTERN = re.compile(rb"[\x80-\x9f\xa1-\xff]{4}|[\x81\x8d\x8f\x90\x9d]|\xc3[\xa0-\xbf]")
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
_NOTED_WHILE_TIDYING = ("extra_forbidden", "float_parsing", "int_parsing")
_WANTED = {
    "finite_number": "a finite number",
    "float_type": "a number",
    "int_type": "a whole number",
    "int_parsing_size": "a smaller number",
    "int_from_float": "a whole number",
    "bool_type": "true or false",
    "bool_parsing": "true or false",
    "string_type": "text in quotes",
    "model_type": "a table of keys and values",
    "dict_type": "a table of keys and values",
    "tuple_type": "a list (a repeated table takes double brackets: [[name]])",
    "greater_than": "more than {gt:.10g}",
    "greater_than_equal": "at least {ge:.10g}",
    "less_than": "less than {lt:.10g}",
    "less_than_equal": "at most {le:.10g}",
    "literal_error": "{expected}",
}


def read_bytes(path: Path, limit: int) -> bytes:
    """A file's content, if it is no more than `limit` bytes."""
    try:
        if path.is_dir():
            raise InputError(f"{path}: this is a folder. Name a file in it")
        if path.is_char_device() or path.is_block_device():
            raise InputError(f"{path}: this is a device. Name a file")
        with open(path, "rb", opener=_open_at_once) as file:
            content = file.read(limit + 1)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file.{suggest(path.name, _neighbours(path)) or ' Check the path'}") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path and its permissions") from None
    if len(content) > limit:
        raise InputError(f"{path}: the file is over the limit of {limit / 1e6:g} MB for its kind")
    return content


def read_text(path: Path, limit: int) -> str:
    """A text file in UTF-8, UTF-16, UTF-32 or Windows-1252, with its line ends as newlines."""
    content = read_bytes(path, limit)
    try:
        text = _decode(content, path)
    except UnicodeDecodeError as error:
        raise InputError(f"{path}: byte {error.start} is not text in a known encoding. Save it as UTF-8") from None
    if "\0" in text:
        raise InputError(f"{path}: this is not a text file. Save it as plain text, in UTF-8")
    return text.lstrip("\ufeff").removesuffix("\x1a").replace("\r\n", "\n").replace("\r", "\n")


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


def evident_encoding(content: bytes) -> str | None:
    """The encoding that a byte-order mark shows, or the zero bytes of UTF-16. It leaves the mark in the text."""
    for encoding in _MARKED_ENCODINGS:
        if content.startswith("\ufeff".encode(encoding)):
            return encoding
    if content[:2].count(0) == 1:
        return "utf-16-be" if content[0] == 0 else "utf-16-le"
    return None


def validate(model: type[Model], data: object, origin: str, within: Location = ()) -> Model:
    """Build a model from a user's data. `origin` names the file or flag, and `within` the table that holds the data."""
    faults: list[str] = []
    tidy = _tidy(model, data, within, faults)
    try:
        built = model.model_validate(tidy)
    except ValidationError as error:
        misspelt = "".join(faults)
        faults += [
            _explain(fault, within)
            for fault in error.errors()
            if fault["type"] not in _NOTED_WHILE_TIDYING
            and not (fault["type"] == "missing" and f"mean '{fault['loc'][-1]}'" in misspelt)
        ]
        raise refusal(origin, faults) from None
    if faults:
        raise refusal(origin, faults)
    return built


def refusal(origin: str, faults: list[str]) -> InputError:
    """One error that lists the first few faults, a line each."""
    more = [f"and {len(faults) - _MOST_FAULTS} more"] if len(faults) > _MOST_FAULTS else []
    return InputError("\n".join(f"{origin}: {fault}" for fault in faults[:_MOST_FAULTS] + more))


def suggest(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known word, or nothing if none is near."""
    by_lower_case = {name.lower(): name for name in known}
    nearest = difflib.get_close_matches(word.lower()[:100], by_lower_case, n=1)
    return f" Did you mean '{by_lower_case[nearest[0]]}'?" if nearest else ""


def _neighbours(path: Path) -> list[str]:
    try:
        return [other.name for other in path.parent.iterdir() if other.suffix.lower() == path.suffix.lower()]
    except OSError:
        return []


def _open_at_once(name: str, flags: int) -> int:
    """Opening a pipe waits for ever if nobody writes to it. Opened like this, it reads as empty."""
    if sys.platform == "win32":
        return os.open(name, flags)
    descriptor = os.open(name, flags | os.O_NONBLOCK)
    os.set_blocking(descriptor, True)
    return descriptor


def _decode(content: bytes, path: Path) -> str:
    if encoding := evident_encoding(content):
        return content.decode(encoding)
    try:
        return content.decode("utf-8")
    except UnicodeDecodeError:
        return _decode_western(content, path)


def _decode_western(content: bytes, path: Path) -> str:
    """A file does not say which code page it is in. Another than Windows-1252 is harmless only in comments."""
    for number, line in enumerate(content.splitlines(), 1):
        if _NOT_WESTERN.search(line.partition(b"#")[0]):
            raise InputError(f"{path}: line {number} is neither UTF-8 nor Western text. Save the file as UTF-8")
    return content.decode("cp1252", errors="replace")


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


def _tidy(kind: Any, value: Any, location: Location, faults: list[str]) -> Any:
    """Mend the letter case of choices, and note unknown keys and text or truth values that stand for numbers."""
    origin, arguments = get_origin(kind), get_args(kind)
    if origin is Annotated or (origin in (Union, types.UnionType) and arguments[1:] == (types.NoneType,)):
        return _tidy(arguments[0], value, location, faults)
    if origin is Literal and isinstance(value, str):
        return next((choice for choice in arguments if str(choice).lower() == value.strip().lower()), value)
    if origin is tuple and arguments[1:] == (...,) and isinstance(value, list | tuple):
        return [_tidy(arguments[0], item, (*location, index), faults) for index, item in enumerate(value)]
    if kind in (int, float) and isinstance(value, bool):
        faults.append(f"{_name(location)} must be a number, not {str(value).lower()}")
    if kind in (int, float) and isinstance(value, str):
        faults.append(
            f"{_name(location)} must be a number, not the text {value[:60]!r}. "
            "Write it in SI units, with a point for decimals and no quotes"
        )
    if origin is None and isinstance(kind, type) and issubclass(kind, BaseModel) and isinstance(value, dict):
        return _tidy_table(kind, value, location, faults)
    return value


def _tidy_table(model: type[BaseModel], table: dict[str, Any], location: Location, faults: list[str]) -> dict[str, Any]:
    fields = model.model_fields
    for key in table:
        if key not in fields:
            fix = suggest(str(key), fields) or _home_of(key, model) or f" The keys here are {', '.join(fields)}"
            faults.append(f"unknown key '{_name((*location, str(key)[:60]))}'.{fix}")
    return {
        key: _tidy(fields[key].annotation, value, (*location, key), faults) if key in fields else value
        for key, value in table.items()
    }


def _home_of(key: str, model: type[BaseModel]) -> str:
    homes = [name for name, field in model.model_fields.items() if key in getattr(field.annotation, "model_fields", ())]
    return f" Did you mean '{homes[0]}.{key}'?" if homes else ""


def _explain(fault: Mapping[str, Any], within: Location) -> str:
    name, kind, context = _name((*within, *fault["loc"])), fault["type"], fault.get("ctx", {})
    if kind == "missing":
        return f"{name} is missing. Add it"
    if kind == "too_long":
        return f"{name} has {len(fault['input'])} entries, over the limit of {context['max_length']}"
    if kind in _WANTED:
        given = "a table" if isinstance(fault["input"], dict) else repr(fault["input"])[:60]
        return f"{name or 'the content'} must be {_WANTED[kind].format(**context)}, not {given}"
    complaint = str(context.get("error", fault["msg"]))
    return f"{name}: {complaint}" if name else complaint


def _name(location: Location) -> str:
    """As in vehicle[2].speed, counting from 1 as people do."""
    return "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in location).removeprefix(".")
