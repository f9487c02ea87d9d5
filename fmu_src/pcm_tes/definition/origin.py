"""How a store was described, beyond its numbers. It stays with the store through every edit."""

import copy
from collections.abc import Callable, Mapping
from typing import Any, ClassVar, NamedTuple, Self

from ..errors import PcmError

NAMED_PARTS = ("material", "fluid", "fluid_2", "inner_wall", "outer_wall", "fin")
MELT_KEYS = ("mu_liquid", "beta_liquid", "beta_slope")
_OF_ANOTHER_PCM = {"latent_heat", "rho_liquid", "k_liquid"}  # if an edit gives them all


class Origin(NamedTuple):
    version: int = 1  # of the store file format, whose defaults apply
    choices: tuple[tuple[str, Any], ...] = ()  # from [model], as keywords of `Structure`
    written_flow: str | None = None  # so that a volume flow follows a change of fluid
    has_own_film: bool = False  # htc_fluid was given, even if it equals the default
    material_files: tuple[str, ...] = ()  # that were read, and must not be overwritten
    chose_conduction: bool = False  # natural_convection was given, as false
    # The library's values of MELT_KEYS. A store takes them only once buoyancy is on, so that a
    # released file still gives the same `Store`, and its saved runs resume.
    typical_melt: tuple[tuple[str, float], ...] = ()
    melt_is_bound: bool = False  # the library has none, since this PCM may not flow

    def has(self, choice: str) -> bool:
        return choice in dict(self.choices)

    def after_giving(self, given: Mapping[str, Any]) -> "Origin":
        """The origin of a store for which a user has given these values."""
        is_same_pcm = "material" in given or not given.keys() >= _OF_ANOTHER_PCM
        is_off = not given.get("natural_convection", not self.chose_conduction)
        return self._replace(
            has_own_film=self.has_own_film or "htc_fluid" in given,
            chose_conduction=is_off,
            typical_melt=tuple(p for p in self.typical_melt if is_same_pcm and p[0] not in given),
            melt_is_bound=self.melt_is_bound and is_same_pcm and "mu_liquid" not in given,
        )

    def melt_for(self, values: Mapping[str, Any]) -> dict[str, float]:
        """What the library adds to a store with these values."""
        is_on = values.get("natural_convection") or values.get("contact_melting")
        return dict(self.typical_melt) if is_on else {}


class Itself:
    """As the default of a dataclass's keyword it is None, but `replace` passes the old object."""

    def __get__(self, instance: object, owner: type) -> Any:
        return instance


class Described:
    """A base that notes which keywords a caller gave, and holds the origin outside the fields."""

    __slots__ = ("_keywords", "origin")
    _keywords: dict[str, Any]
    origin: Origin
    # Makes a store from keywords that hold names or units. `lazy` sets it; an FMU lacks that.
    text_reader: ClassVar[Callable[[Mapping[str, Any], Any], Any] | None] = None

    def __new__(cls, *_: Any, **keywords: Any) -> Self:
        described = super().__new__(cls)
        object.__setattr__(described, "_keywords", keywords)
        object.__setattr__(described, "origin", Origin())
        return described

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "origin": self.origin}

    def __setstate__(self, state: Mapping[str, Any]) -> None:
        for name, value in state.items():
            object.__setattr__(self, name, value)

    def with_origin(self, **changes: Any) -> Self:
        origin = self.origin._replace(**changes)
        if origin == self.origin:
            return self
        twin = copy.copy(self)
        object.__setattr__(twin, "origin", origin)
        return twin

    def _given(self, before: Self | None) -> dict[str, Any]:
        """The caller's own keywords, without those that `replace` copied from `before`."""
        keywords = self._keywords
        object.__delattr__(self, "_keywords")
        if before is None:
            return {k: x for k, x in keywords.items() if x is not None or k not in NAMED_PARTS}
        return {key: value for key, value in keywords.items() if value is not getattr(before, key)}

    def _from_text(self, given: Mapping[str, Any], before: Self | None) -> Any:
        if Described.text_reader is None:
            key = next(key for key in given if is_text(key, given[key]))
            raise PcmError(
                f"{key} is text, but a Store inside an FMU takes only numbers in SI units."
                " Give names and units in a store file, and build the slave with that."
            )
        return Described.text_reader(given, before)


def is_text(key: str, value: object) -> bool:
    """Whether a keyword of `Store` holds a name from the library, or a value with a unit."""
    if isinstance(value, Mapping):  # the sensors, or one of them
        return any(is_text(key, x) for k, x in value.items() if (k, type(x)) != ("name", str))
    if isinstance(value, list | tuple):  # a curve, or one of its points
        return any(is_text(key, part) for part in value)
    return key in NAMED_PARTS or (key != "shape" and isinstance(value, str))
