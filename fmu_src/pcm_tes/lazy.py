"""Import each part of the package at its first use, while all still looks imported.

Every process runs this file, also for `pcm-tes --help`, so it must import nothing slow.
"""

import sys
from collections.abc import Mapping
from importlib import import_module
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from types import ModuleType
from typing import Any

from .definition.origin import Described

# A pickle names the module of each class in it, and these have moved since a release.
_MOVED = {
    f"{__package__}.physics.store": ".definition.store",
    f"{__package__}.physics.origin": ".definition.origin",
    f"{__package__}.models.structure": ".definition.structure",
}


class _Package(ModuleType):
    """Imports a module when it is asked for it, as in `pcm_tes.files.materials`."""

    def __getattr__(self, name: str) -> Any:
        if home := vars(self).get("_HOMES", {}).get(name):
            value = getattr(import_module(home, self.__name__), name)
            setattr(self, name, value)
            return value
        module = f"{self.__name__}.{name}"
        if name.isidentifier() and not name.startswith("_") and find_spec(module):
            return import_module(module)
        raise AttributeError(f"module {self.__name__!r} has no attribute {name!r}")

    def __setattr__(self, name: str, value: object) -> None:
        """Python binds each package that it imports to its parent, which passes this class on."""
        if type(value) is ModuleType and value.__package__ == f"{self.__name__}.{name}":
            value.__class__ = _Package
        super().__setattr__(name, value)

    def __dir__(self) -> list[str]:
        """Not the modules further down, some of which need an extra that may be missing."""
        if self.__name__ != __package__:
            return [*vars(self)]
        from pkgutil import iter_modules

        modules = (each.name for each in iter_modules(self.__path__) if each.name != "__main__")
        return sorted({*vars(self), *self._HOMES, *modules})

    def __reduce__(self) -> tuple[Any, ...]:
        """Dask pickles the modules that a user's function names, but knows only plain ones."""
        return import_module, (self.__name__,)


class _MovedModules:
    """Finds and loads a module by its old name."""

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        loader: Any = self
        return ModuleSpec(name, loader) if name in _MOVED else None

    def create_module(self, spec: ModuleSpec) -> None:
        """Python's default will do, since `exec_module` replaces it."""

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(_MOVED[module.__name__], __package__)


def _store_from_keywords(given: Mapping[str, Any], before: Any) -> Any:
    from .files.store.keywords import store_from_keywords

    return store_from_keywords(given, before)


def import_on_use(package: ModuleType) -> None:
    """`package._HOMES` gives the module of each name that it exports."""
    package.__class__ = _Package
    for name, value in list(vars(package).items()):  # with the packages that are already there
        setattr(package, name, value)
    sys.meta_path.append(_MovedModules())
    Described.text_reader = _store_from_keywords
