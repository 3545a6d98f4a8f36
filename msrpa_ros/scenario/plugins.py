"""Imports plugins: users' own classes and functions, named as `module:name` or `file.py:name`."""

import hashlib
import importlib.util
import sys
from collections.abc import Collection
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Any

from msrpa_ros.errors import InputError, blame_user_code, quote, suggest
from msrpa_ros.formats.text import read_bytes
from msrpa_ros.scenario.fields import Field

#: How the name of a module begins if it was imported from a `file.py:name`.
_FILE_MODULE_PREFIX = "msrpa_plugin_"


@dataclass(frozen=True)
class Plugin:
    """A user's own class or function that a scenario uses, such as a liar or a reference.

    `address` is the `module:name` or `file.py:name` that a saved scenario imports it by. `identity`
    has a hash of the file in place of its path, so that hosts can compare their scenarios.
    """

    #: Where this machine finds it: `module:name`, or `file.py:name` with the file's absolute path.
    address: str
    #: What it is on any machine: the address, with a hash of the file in place of the file's path.
    identity: str
    #: The class or function itself.
    found: Any
    #: Whether another process finds it at its address. A lambda or a script's class is not found.
    importable: bool = True


def read_plugin(field: Field, example: str) -> Any:
    """Return the user's class or function that the setting `field` holds or names.

    A name, `module:name` or `file.py:name`, is imported, which runs the user's code. `example` is a
    valid name, to show in an error.
    """
    if callable(field.raw):
        return field.keep(_to_plugin(field.raw)).found
    if isinstance(field.raw, Plugin):
        return field.keep(field.raw).found
    where, _, name = field.as_text(f"a name such as {example}").rpartition(":")
    if not where:
        raise field.ask_for(f"a name such as {example}")
    with field.blame(), blame_user_code(f"importing {where}", InputError):
        if where.endswith(".py"):
            path = (field.folder / Path(where).expanduser()).resolve()
            digest = hashlib.sha256(read_bytes(path).replace(b"\r\n", b"\n")).hexdigest()
            module = _import_file(path, _FILE_MODULE_PREFIX + digest[:16])
            address, identity = f"{path}:{name}", f"{digest}:{name}"
        else:
            module = _import_module(where)
            address = identity = field.raw
    if not callable(found := getattr(module, name, None)):
        public = [key for key, item in vars(module).items() if callable(item) and key[0] != "_"]
        raise field.make_error(f"{where} defines no {quote(name)}: {suggest(name, public)}")
    return field.keep(Plugin(address, identity, found)).found


def read_kind_or_class(field: Field, base: type, kinds: Collection[str]) -> str:
    """Return the `kind` of the rule or adversary that the setting `field` describes, among `kinds`.

    If the setting is simply a Python class, its kind is "python". An instance of `base`, the class
    that users derive theirs from, is refused: the user must give the class itself.
    """
    if isinstance(field.raw, base):
        example = f"{{kind: python, class: {type(field.raw).__name__}}}"
        raise field.ask_for(f"its class, not an instance, as in {example}")
    if isinstance(field.raw, type):
        field.raw = {"kind": "python", "class": field.raw}
    return field.read_kind(kinds)


def read_class(field: Field, base: type, example: str) -> partial[Any]:
    """Return a function that makes instances of the user's subclass of `base`.

    `field` is a section `{kind: python, class: ...}`, whose other settings are passed to the
    constructor. One instance is made here, so that mistakes show early. `example` is a valid name
    for a class, to show in an error.
    """
    cls = read_plugin(field.get("class"), example)
    if not (isinstance(cls, type) and issubclass(cls, base)):
        raise field.get("class").ask_for(f"a subclass of msrpa_ros.{base.__name__}")
    given = [(key, item) for key, item in field.list_entries() if key not in ("kind", "class")]
    make = partial(cls, **{str(key): item.keep(item.raw) for key, item in given})
    with field.blame(), blame_user_code(f"{cls.__name__}, given these options,", InputError):
        make()
    return make


def anchor_to_cwd(name: str) -> str:
    """Put the working folder in front of a relative `file.py:name`; return other names unchanged.

    A path in a command-line option is relative to the working folder, not to the scenario's folder.
    """
    return f"{Path.cwd()}/{name}" if ".py:" in name and name[0] not in "/~" else name


def _to_plugin(found: Any) -> Plugin:
    """Wrap a user's function or class, given as an object and not by name, in a `Plugin`.

    The result records its `module:name`, and whether another process could import it by that.
    """
    where = getattr(found, "__module__", None) or type(found).__module__
    name = getattr(found, "__qualname__", type(found).__qualname__)
    only_here = where == "__main__" or where.startswith(_FILE_MODULE_PREFIX)
    importable = not only_here and getattr(sys.modules.get(where), name, None) is found
    return Plugin(f"{where}:{name}", f"{where}:{name}", found, importable)


def _import_module(name: str) -> ModuleType:
    """Import an installed module, or raise an InputError that says how to supply it."""
    try:
        return importlib.import_module(name)
    except ModuleNotFoundError as error:
        raise InputError(f"{error}: install it, or name a file as in my_code.py:name") from None


def _import_file(path: Path, name: str) -> ModuleType:
    """Import a Python file as the module `name`, unless that module is imported already."""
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
