"""Users' own classes and functions, named as `module:name` or `file.py:name`."""

import hashlib
import importlib
import importlib.util
import sys
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Any

from msrpa_ros.errors import InputError, blame_user_code, quote, suggest
from msrpa_ros.formats.text import read_bytes
from msrpa_ros.scenario.fields import Field

_FROM_FILE = "msrpa_plugin_"


@dataclass(frozen=True)
class Plugin:
    """What a plugin resolves to: where it is on this machine, and what it is on any."""

    address: str
    identity: str
    found: Any
    #: Whether another process finds it at its address. A lambda or a script's class is not found.
    importable: bool = True


def read_plugin(field: Field, example: str) -> Any:
    """Import what `field` names. That runs the user's code, as the scenario asks."""
    if isinstance(field.raw, Plugin):
        return field.keep(field.raw).found
    if callable(field.raw):
        return field.keep(_given(field.raw)).found
    where, _, name = field.text(f"a name such as {example}").rpartition(":")
    if not where:
        raise field.expected(f"a name such as {example}")
    with field.blamed(), blame_user_code(f"importing {where}", InputError):
        if where.endswith(".py"):
            path = (field.folder / Path(where).expanduser()).resolve()
            digest = hashlib.sha256(read_bytes(path).replace(b"\r\n", b"\n")).hexdigest()
            module = _import_file(path, _FROM_FILE + digest[:16])
            address, identity = f"{path}:{name}", f"{digest}:{name}"
        else:
            module = _import_module(where)
            address = identity = field.raw
    found = getattr(module, name, None)
    if not callable(found):
        public = [key for key, item in vars(module).items() if callable(item) and key[0] != "_"]
        raise field.error(f"{where} defines no {quote(name)}: {suggest(name, public)}")
    return field.keep(Plugin(address, identity, found)).found


def named_class(field: Field, base: type) -> None:
    """Let a class that is given as an object stand for `{kind: python, class: ...}`."""
    if isinstance(field.raw, base):
        example = f"{{kind: python, class: {type(field.raw).__name__}}}"
        raise field.expected(f"its class, not an instance, as in {example}")
    if isinstance(field.raw, type):
        field.raw = {"kind": "python", "class": field.raw}


def read_class(field: Field, base: type, example: str) -> partial[Any]:
    """Return a maker of the user's `class`. The field's other keys go to its constructor."""
    cls = read_plugin(field.get("class"), example)
    if not (isinstance(cls, type) and issubclass(cls, base)):
        raise field.get("class").expected(f"a subclass of msrpa_ros.{base.__name__}")
    given = [(key, item) for key, item in field.entries() if key not in ("kind", "class")]
    make = partial(cls, **{str(key): item.keep(item.raw) for key, item in given})
    with field.blamed(), blame_user_code(f"{cls.__name__}, given these options,", InputError):
        make()
    return make


def from_here(name: str) -> str:
    """Anchor a `file.py:name` that was given as an option to the working folder."""
    return f"{Path.cwd()}/{name}" if ".py:" in name and name[0] not in "/~" else name


def _given(found: Any) -> Plugin:
    """Describe a function or class that was given as an object."""
    where = getattr(found, "__module__", None) or type(found).__module__
    name = getattr(found, "__qualname__", type(found).__qualname__)
    importable = (
        where != "__main__"
        and not where.startswith(_FROM_FILE)
        and getattr(sys.modules.get(where), name, None) is found
    )
    return Plugin(f"{where}:{name}", f"{where}:{name}", found, importable)


def _import_module(name: str) -> ModuleType:
    try:
        return importlib.import_module(name)
    except ModuleNotFoundError as error:
        raise InputError(f"{error}: install it, or name a file as in my_code.py:name") from None


def _import_file(path: Path, name: str) -> ModuleType:
    if name not in sys.modules:
        spec = importlib.util.spec_from_file_location(name, path)
        assert spec is not None and spec.loader is not None  # true of any .py file
        module = sys.modules[name] = importlib.util.module_from_spec(spec)
        try:
            spec.loader.exec_module(module)
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]
