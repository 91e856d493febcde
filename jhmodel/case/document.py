"""From a TOML file to validated sections, with mistakes told in the file's own terms."""

import difflib
import re
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from jhmodel.errors import InputError
from jhmodel.readers.text import read_text

Model = TypeVar("Model", bound=BaseModel)

_MOST_PROBLEMS = 8
_NEAR = 0.75  # how alike a known key must be to be offered; our choice
_UNIT = re.compile(
    r"(_([ckm]?m[23]?|ft|[mu]?g|s|h|hour|day|deg|rad|[ckf]|k?n|h?pa|mph|kmh|pp[mb]|per|percent))+$"
)
_SLIPS = (
    (r"[“”„‘’]", 'Use plain quotes ("), not typographic ones.'),  # noqa: RUF001
    (r'"[^"]*\\', "Write a path with forward slashes, or between single quotes."),
    (r"=\s*-?\d+,\d", "Write numbers with a decimal point and no thousands separator."),
    (r"=\s*-?\.\d", "Put a 0 before the decimal point."),
    (r"=\s*(True|False|TRUE|FALSE)\b", "Write true and false in lower case."),
    (r"=\s*-?[\d.]+\s*[A-Za-z%]", "Give the number alone; its unit is in the key's name."),
    (r"=\s*(?!true|false)[A-Za-z.]", "Put text between quotes."),
    (r"^[^}]*\{[^}]*$", "Keep a { ... } table on one line."),
)
_KINDS = {
    "float": "a number",
    "finite": "a finite number",
    "int": "a whole number",
    "string": "text between quotes",
    "bool": "true or false",
    "list": "a list, [ ... ]",
    "tuple": "a list, [ ... ]",
    "dict": "a table, { key = value }",
    "model": "a table, { key = value }",
}


def read_document(path: Path) -> tuple[str, dict[str, Any]]:
    """The text of a TOML file and its tables."""
    text = read_text(path)
    try:
        # Text pasted from a document or a web page brings spaces that TOML does not know.
        data = tomllib.loads(re.sub(r'("[^"\n]*")|[\u00a0\u3000]', lambda found: found[1] or " ", text))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path}: is not valid TOML: {error}.{_syntax_cure(text, str(error))}") from None
    for value in _texts(data):
        if re.search(r"[\b\t\n\f\r]", value):
            raise InputError(
                f"{path}: in the path {value!r}, a backslash was read as an escape. {_SLIPS[1][1]}"
            )
    return text, _with_decimal_species(data)


def _with_decimal_species(value: Any) -> Any:
    """TOML reads the bare key PM2.5 as the key 5 of a table PM2. Join the two again."""
    if isinstance(value, list):
        return [_with_decimal_species(item) for item in value]
    if not isinstance(value, dict):
        return value
    joined: dict[str, Any] = {}
    for key, item in value.items():
        parted = re.fullmatch(r"(?i)pm_?\d", key) and isinstance(item, dict) and "".join(item).isdigit()
        if parted and not any(f"{key}.{decimals}" in value for decimals in item):
            joined |= {f"{key}.{decimals}": inner for decimals, inner in item.items()}
        else:
            joined[key] = _with_decimal_species(item)
    return joined


def _texts(value: Any, is_path: bool = False) -> Iterator[str]:
    """Every text that names a file."""
    if isinstance(value, dict):
        for key, item in value.items():
            yield from _texts(item, key.endswith("file") or key == "fleet")
    elif isinstance(value, list):
        for item in value:
            yield from _texts(item, is_path)
    elif is_path and isinstance(value, str):
        yield value


def _syntax_cure(text: str, message: str) -> str:
    number = re.search(r"at line (\d+)", message)
    line = text.rstrip("\n").split("\n")[-1] if number is None else text.split("\n")[int(number[1]) - 1]
    if re.search("overwrite|twice|redefine", message):
        cure = "Give each key and each [section] once; sources are [[tunnel]], [[road]] and [[point]]."
    else:
        slips = (cure for slip, cure in _SLIPS if re.search(slip, line.split("#")[0]))
        cure = next(slips, "Each line is key = value, a [section] or a # comment.")
    return f"\n    {line.strip()[:200]}\n{cure}"


def validate(model: type[Model], data: dict[str, Any], path: Path) -> Model:
    """Check the tables against a model, and report all that is wrong at once."""
    try:
        return model.model_validate(data)
    except ValidationError as error:
        found = error.errors()
    problems: dict[tuple[Any, ...], str] = {}
    suggested: set[tuple[Any, ...]] = set()
    for detail in sorted(found, key=lambda detail: detail["type"] != "extra_forbidden"):
        keys, models = _follow(model, data, detail)
        if detail["type"] == "extra_forbidden":
            nearest, problem = _unknown_key(keys[-1], models, model)
            suggested.add((*keys[:-1], nearest))
        else:
            problem = _problem(detail)
        # A misspelt key is not missing too, and a union need not complain for each of its kinds.
        if keys not in suggested and not any(known[: len(keys)] == keys for known in problems):
            problems[keys] = ": ".join(filter(None, [str(path), _place(data, keys), problem]))
    lines = list(problems.values())
    if len(lines) > _MOST_PROBLEMS:
        lines[_MOST_PROBLEMS:] = [f"and {len(lines) - _MOST_PROBLEMS} more."]
    raise InputError("\n".join(lines))


def _follow(
    model: type[BaseModel], data: Any, detail: ErrorDetails
) -> tuple[tuple[Any, ...], list[type[BaseModel]]]:
    """An error's keys without pydantic's names for union members, and the models that hold the last."""
    keys: list[Any] = []
    holders = models = [model]
    for depth, key in enumerate(detail["loc"], 1):
        if key in (range(len(data)) if isinstance(data, list) else data if isinstance(data, dict) else ()):
            data = data[key]
        elif detail["type"] != "missing" or depth < len(detail["loc"]):
            continue
        keys.append(key)
        holders = models
        fields = [each.model_fields[key] for each in models if key in each.model_fields]  # type: ignore[index]
        models = [inner for field in fields for inner in _models_in(field.annotation)] or models
    return tuple(keys), holders


def _models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and not get_args(annotation) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _models_in(argument)


def _place(data: Any, keys: tuple[Any, ...]) -> str:
    """Keys as a dotted path, with a source's name in place of its number."""
    place = ""
    for key in keys:
        if isinstance(key, int):
            data = data[key] if key < len(data) else None
            name = data.get("name") if isinstance(data, dict) else None
            place += f' "{name}"' if isinstance(name, str) else f"[{key + 1}]"
        else:
            data = data.get(key) if isinstance(data, dict) else None
            place += f".{key}"
    return place.lstrip(".")


def _unknown_key(key: str, holders: list[type[BaseModel]], root: type[BaseModel]) -> tuple[str | None, str]:
    """The known key that is near, if one is, and the message."""
    known = list(dict.fromkeys(name for holder in holders for name in holder.model_fields))
    with_unit = [name for name in known if name.startswith(f"{key.lower()}_")]
    stem = _without_unit(key.lower())
    other_unit = [name for name in known if _without_unit(name) == stem]
    candidates = with_unit or other_unit
    if near := difflib.get_close_matches(key.lower(), candidates or known, 1, 0 if candidates else _NEAR):
        return near[0], f'unknown key. The nearest known key is "{near[0]}".'
    homes = [
        f"under [{section}]"
        for section, field in root.model_fields.items()
        if any(key in inner.model_fields for inner in _models_in(field.annotation))
    ]
    if key in root.model_fields:
        homes = ["at the top of the file, before any [section]"]
    if len(homes) == 1:
        return None, f"unknown key here. It belongs {homes[0]}."
    return None, f"unknown key. The keys here are {', '.join(known)}."


def _without_unit(key: str) -> str:
    return _UNIT.sub("", key)


def _problem(detail: ErrorDetails) -> str:
    kind, value = detail["type"], detail["input"]
    if kind == "missing":
        return "is missing. Add it."
    if kind == "value_error":
        return detail["msg"].removeprefix("Value error, ").rstrip(".") + "."
    if kind in ("list_type", "tuple_type") and isinstance(value, dict):
        return f"must be a list of tables. Head each with double brackets, as in [[{detail['loc'][-1]}]]."
    given = str(value).lower() if isinstance(value, bool) else repr(value)[:60]
    if wanted := _KINDS.get(kind.split("_")[0]) if not kind.endswith(("short", "long")) else None:
        return f"is {given}, but must be {wanted}."
    return f"is {given}, but {re.sub(r'^[A-Z][a-z]+ should', 'must', detail['msg'])}.".replace(
        " after validation", ""
    )
