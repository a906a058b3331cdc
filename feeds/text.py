"""Bytes to text, and text to JSON: the one place where outside input is decoded."""

import gzip
import json
import logging
import math
import re
import tomllib
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from ..models.errors import InputError, quote

log = logging.getLogger("offblock.files")

MAX_FILE_BYTES = 512 * 2**20
MAX_DEPTH = 32
_STRAY = re.compile("[\udc80-\udcff]")
_CODE_PAGES = ("cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gb18030", "cp949", "big5")
_NOT_UNICODE = "%s, line %d: not UTF-8, so read as Windows-1252; if that is wrong, give --encoding"


def read_text(path: Path, encoding: str | None = None) -> str:
    """A file's text with newlines as `\\n`, in whichever form of Unicode it was saved, gzipped or not."""
    try:
        data = _read_bytes(path)
        text = data.decode(encoding) if encoding else _decode(data, path)
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise InputError(f"{path}: the gzip file is damaged or cut short; copy it again") from None
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; check the path") from None
    except LookupError:
        raise InputError(f"encoding is {quote(encoding)}: name a known one, such as cp1252") from None
    except UnicodeError:
        raise InputError(f"{path}: it is not text in {encoding or 'a known encoding'}; save it as UTF-8") from None
    return text.removeprefix("\ufeff").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a\x00")


def read_settings(path: Path, encoding: str | None = None) -> dict[str, Any]:
    """A file of TOML, or of one JSON object."""
    text = read_text(path, encoding)
    try:
        fields: dict[str, Any] = (
            parse_json(bare)
            if (bare := strict_json(text)).lstrip().startswith("{")
            else tomllib.loads(text.replace("\xa0", " "))
        )
    except tomllib.TOMLDecodeError as error:
        raise InputError(f'{path}: not TOML: {error}; write lines such as name = "text"') from None
    except RecursionError:
        raise InputError(f"{path}: {_TOO_DEEP}") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return {name.strip().lower().replace("-", "_"): value for name, value in fields.items()}


def _read_bytes(path: Path) -> bytes:
    with path.open("rb") as file:
        stream = gzip.GzipFile(fileobj=file) if file.peek(2)[:2] == b"\x1f\x8b" else file
        if path.stat().st_size <= MAX_FILE_BYTES and len(data := stream.read(MAX_FILE_BYTES + 1)) <= MAX_FILE_BYTES:
            return data
    raise InputError(f"{path}: it holds more than {MAX_FILE_BYTES // 2**20} MB; split it into days")


def _decode(data: bytes, path: Path) -> str:
    if not (encoding := json.detect_encoding(data)).startswith("utf-8"):
        return data.decode(encoding)
    if legacy := other_script(data, path):
        return data.decode(legacy)
    text = data.decode(errors="surrogateescape")
    return text if not _STRAY.search(text) else "".join(decode_lines(text.splitlines(keepends=True), path))


def other_script(data: bytes, path: Path) -> str | None:
    """The code page of text that is not UTF-8, and has whole words outside ASCII, as no Western language has."""
    text = data[: 2**20].decode(errors="surrogateescape")
    if not _STRAY.search(text[:-3]) or not re.search(rb"[\x80-\xff]{4}|(?:[\x81-\x9f][@-\xfc]){3}", data[: 2**20]):
        return None
    from charset_normalizer import from_bytes

    unusual = b"\n".join(line for line in data[: 2**20].splitlines()[:2000] if not line.isascii())
    if len(_STRAY.findall(text)) < 3 or not (found := from_bytes(unusual, cp_isolation=list(_CODE_PAGES)).best()):
        return None
    log.warning("%s: not UTF-8, so read as %s, which is a guess; if it is wrong, give --encoding", path, found.encoding)
    return found.encoding


def decode_lines(lines: Iterable[str], path: Path) -> Iterator[str]:
    """Of lines that were read as UTF-8 with their other bytes escaped. Each such byte is taken as Windows-1252."""
    is_said = False
    for number, line in enumerate(lines, 1):
        if not line.isascii():
            line, strays = _STRAY.subn(
                lambda byte: byte[0].encode(errors="surrogateescape").decode("cp1252", "replace"), line
            )
            if strays and not is_said:
                log.warning(_NOT_UNICODE, path, number)
            line, is_said = line.removeprefix("\ufeff"), is_said or bool(strays)
        if line.strip("\x1a\x00"):
            yield line


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields = dict(pairs)
    if len(fields) < len(pairs):
        for name, value in pairs:
            if value != fields[name]:
                raise InputError(f"{quote(name)} is given twice, as {quote(value)} and {quote(fields[name])}; keep one")
    return fields


def _number(text: str) -> float:
    if not math.isfinite(number := float(text)):
        raise InputError(f"{text[:20]} is not a finite number; write one, or null")
    return number


_DECODER = json.JSONDecoder(object_pairs_hook=_object, parse_float=_number, parse_constant=_number)
_TOO_DEEP = f"it is nested more than {MAX_DEPTH} deep; flatten it"


_LOOSE = re.compile(
    r""""(?:[^"\\\n]|\\.)*"?|[\u201c\u201d][^"\u201c\u201d\n]*[\u201c\u201d]|//[^\n]*|#[^\n]*|/\*.*?(?:\*/|\Z)|\xa0""",
    re.DOTALL,
)
_LAST_COMMA = re.compile(r"""("(?:[^"\\\n]|\\.)*"?)|,(?=\s*[\]}])""")


def strict_json(text: str) -> str:
    """Hand-edited JSON without its comments, last commas and curly quotes. Every character stays in its place."""

    def mend(found: re.Match[str]) -> str:
        piece = found[0]
        return (
            piece if piece[0] == '"' else f'"{piece[1:-1]}"' if piece[0] in "\u201c\u201d" else re.sub(".", " ", piece)
        )

    if re.search(r"[#\u201c\u201d\xa0]|/[/*]", text):
        text = _LOOSE.sub(mend, text)
    return _LAST_COMMA.sub(lambda found: found[1] or " ", text) if re.search(r",\s*[\]}]", text) else text


def parse_json(text: str) -> Any:
    """One JSON value, or `InputError`."""
    value, end = parse_json_at(text, len(text) - len(text.lstrip()))
    if text[end:].strip():
        line = text.count("\n", 0, end) + 1
        raise InputError(f"not JSON: more follows the value that ends on line {line}; give a single object")
    return value


def parse_json_at(text: str, start: int) -> tuple[Any, int]:
    """The JSON value that begins at `start`, and where it ends."""
    try:
        value, end = _DECODER.raw_decode(text, start)
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}" if "\n" in text else f"column {error.colno}"
        found = quote(text[error.pos : error.pos + 20]) if text[error.pos :].strip() else "the end"
        raise InputError(f"not JSON at {place} ({found}): {error.msg.lower()}; correct it there") from None
    except RecursionError:
        raise InputError(_TOO_DEEP) from None
    except InputError:
        raise
    except ValueError:
        raise InputError("it has a number with thousands of digits; shorten it") from None
    if text.count("[", start, end) + text.count("{", start, end) > MAX_DEPTH:
        _require_shallow(value)
    if text.find("\\u", start, end) >= 0:
        try:
            json.dumps(value, ensure_ascii=False).encode()
        except UnicodeEncodeError:
            raise InputError("it has half of a \\u surrogate pair, which is no character; remove it") from None
    return value, end


def json_end(text: str, start: int) -> int | None:
    """Where a value ends that is well formed, whatever else is wrong with it."""
    try:
        return json.JSONDecoder().raw_decode(text, start)[1]
    except (ValueError, RecursionError):
        return None


def _require_shallow(value: Any) -> None:
    level = [value]
    for _ in range(MAX_DEPTH):
        children = (child for item in level for child in (item.values() if type(item) is dict else item))
        level = [child for child in children if type(child) in (dict, list)] if type(level[0]) in (dict, list) else []
        if not level:
            return
    raise InputError(_TOO_DEEP)
