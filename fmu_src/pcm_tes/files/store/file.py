"""Read and write store files, in versioned TOML. See docs/reference/stores.md."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeVar, cast

import tomli_w

from ... import compat
from ...definition.choice import default_model, filed_choices
from ...definition.layout import layout_of
from ...definition.sensors import settings_by_name, tables_of
from ...definition.store import CURVE_KEYS, Store
from ...definition.structure import (
    AUTO,
    AUTO_COUNTS,
    DEFAULT_CELLS,
    DEFAULT_MODEL,
    FLOWS,
    MODEL_NAMES,
    Cells,
    Options,
    Segments,
    Structure,
)
from ...errors import PcmError, prefixed, warn
from ...physics.shapes import SHAPES, is_used
from ...system.variables import OPTIONS, QUANTITIES
from ...whole_file import whole_file
from ...wording import nearest, option, quoted
from ..overwriting import refuse_to_overwrite
from .buoyancy_keys import required_keys
from .contents import STORE_KEYS, store_from
from .keywords import as_in_a_file
from .text import MOST_BYTES, VERSION, check_version, read_toml
from .values import parse_value, parsed_sensors, sensor_lines, text_of, toml_lines, unit_warnings

__all__ = ["VERSION", "StoreFile", "parse_value", "read_store", "with_settings", "write_store"]

_TOP_KEYS = ("version", "name", "description", *STORE_KEYS, "model")
_Edited = TypeVar("_Edited", bound="StoreFile | Store")
COUNTS = ("cells", "layers", "segments", "rings")
_MODEL_KEYS = (*COUNTS, "flow", "graded", *OPTIONS)
_AS_THE_STORES: Any = None


@dataclass(frozen=True)
class StoreFile(Options):  # type: ignore[misc]
    """The contents of a store file: a store, its name, and how to model it.

    The attributes from `model` to `graded` are the file's `[model]` table, and mean what they do
    in a `Structure`. None means that the file leaves the choice open.

    Attributes:
        store: The store. It keeps the choices of `[model]` when it is used alone.
        name: The store's name, which also names its FMUs.
        description: Text for the FMUs' description and documentation.
        version: The version of the file format, which decides the defaults of the open choices.
            If it is left out, the version and the open choices are those of the file that the
            store came from. A store from no file has version 1, unless it names a material or
            a fluid.
        written_flow: `m_flow` as it was written, so that a volume flow follows a change of fluid.

    Examples:
        >>> import pcm_tes
        >>> file = pcm_tes.StoreFile(pcm_tes.Store(length=2), name="Tank", model="fixed-grid")
        >>> pcm_tes.write_store("tank.toml", file)
        >>> pcm_tes.read_store("tank.toml").model
        'fixed-grid'
    """

    store: Store = field(default_factory=Store)
    name: str | None = None
    description: str = ""
    model: str | None = None
    cells: Cells | None = None
    layers: int | None = None
    segments: Segments | None = None
    flow: str | None = None
    rings: int | None = None
    valve: bool | None = None
    graded: bool | None = field(default=None, kw_only=True)
    version: int = _AS_THE_STORES
    # m_flow as it was written, so that a volume flow follows a change of fluid
    written_flow: str | None = field(default=None, compare=False, repr=False)

    def __post_init__(self) -> None:
        """The store takes these choices along, so that it keeps them when it is used alone."""
        origin = self.store.origin
        if self.version is _AS_THE_STORES:
            inherited = filed_choices(self.store, self.model)
            inherited |= {"version": origin.version, "written_flow": origin.written_flow}
            for name, value in inherited.items():
                if getattr(self, name) is None:
                    object.__setattr__(self, name, value)
        choices = ((name, getattr(self, name)) for name in ("model", *_MODEL_KEYS))
        store = self.store.with_origin(
            version=self.version,
            choices=tuple((name, value) for name, value in choices if value is not None),
            written_flow=self.written_flow or origin.written_flow,
        )
        object.__setattr__(self, "store", store)

    def __setstate__(self, state: Mapping[str, Any]) -> None:
        """A store that an earlier release pickled has not taken the choices along."""
        self.__dict__.update(state)
        self.__post_init__()


def read_store(path: str | os.PathLike[str]) -> StoreFile:
    r"""Read a store file.

    Args:
        path: A store file, in TOML.

    Returns:
        The store, with the file's name for it, its description and its choice of model.

    Raises:
        PcmError: If the file cannot be read or is wrong. It names the line or key, and the cause.

    Examples:
        >>> from pathlib import Path
        >>> import pcm_tes
        >>> _ = Path("tank.toml").write_text('version = 2\nname = "Tank"\nlength = "250 cm"')
        >>> file = pcm_tes.read_store("tank.toml")
        >>> file.name, file.store.length
        ('Tank', 2.5)
    """
    with prefixed(f"{path}:"):
        table = read_toml(path)
        if not table:  # more likely a failed save than a wish for the defaults
            raise PcmError(f"holds no keys; the smallest store file is: version = {VERSION}")
        version = table.get("version", 1)  # unversioned files stay version 1 for ever
        check_version(version)
        _check_top_keys(table, version)
        store, warning_texts = store_from(table, version, Path(path).parent)
        model = table.get("model", {})
        _check_model(model, store)
        store_file = StoreFile(
            store=store,
            name=text_of("name", table["name"]) if "name" in table else None,
            description=text_of("description", table.get("description", "")),
            model=model.get("name"),
            **{key: model.get(key) for key in _MODEL_KEYS},
            version=version,
            written_flow=store.origin.written_flow,
        )
    warn(*(f"{path}: {text}" for text in (*unit_warnings(table), *warning_texts)))
    return store_file


def own_model(store_file: StoreFile) -> str:
    """The model that the file names or implies; its cells and layers are meant for that."""
    return store_file.model or default_model(store_file.store)


def with_settings(
    store_file: _Edited, settings: Mapping[str, Any], *, materials: Mapping[str, Any] | None = None
) -> _Edited:
    """Copy a store with some keys changed, as `--set` does on the command line.

    Unlike `dataclasses.replace`, this also changes the values that depend on a key. The melting
    and freezing curves move with `T_sat`, and a volume flow follows the fluid's density. In a
    store of version 2, `T_start` and `SOC_start` follow from each other.

    Args:
        store_file: A `Store` or a `StoreFile`.
        settings: New values by key, written as in a store file: a number in SI units, text with
            a unit such as "6 l/min", or a name such as a material's.
        materials: The values of material files that have been read already, by their names in
            `settings`. These files are not read again.

    Returns:
        The changed copy, of the same class as `store_file`.

    Raises:
        PcmError: For an unknown key or a bad value.

    Examples:
        >>> import pcm_tes
        >>> store = pcm_tes.Store(material="RT28HC")
        >>> changed = pcm_tes.with_settings(store, {"T_sat": "30 degC", "length": "2 m"})
        >>> changed.T_sat, changed.length
        (303.15, 2.0)
    """
    file = StoreFile(store_file) if isinstance(store_file, Store) else store_file
    sensors = parsed_sensors(settings.get("sensors", file.store.sensors))
    known = (*STORE_KEYS, *settings_by_name(sensors))
    for key in settings:
        if key in (*_MODEL_KEYS, "model"):
            how = option(key, of="simulate")
            raise PcmError(
                f"{key} is no parameter of the store. Give {how}, or set it below [model]."
            )
        if key not in known:
            closest = nearest(key, known)
            raise PcmError(f"{quoted(key)} is not a known parameter; the nearest is {closest!r}.")
    if settings:
        table = {key: as_in_a_file(value) for key, value in settings.items()}
        store, texts = store_from(table, _version_needed(file), Path(), file.store, materials)
        if store.htc_from_flow and "htc_fluid" in settings:
            texts.append("htc_fluid is ignored while htc_from_flow is true.")
        warn(*texts)
        rings = file.rings if SHAPES[store.shape].default_rings else None
        file = replace(file, store=store, rings=rings, written_flow=store.origin.written_flow)
    return cast(_Edited, file.store if isinstance(store_file, Store) else file)


def write_store(path: str | os.PathLike[str], store_file: StoreFile | Store) -> None:
    """Write a store file that `read_store` reads back exactly.

    The file holds the values that differ from the defaults, in SI units. It has version 2 if the
    store has curves, supercooling, or another shape than tubes.

    Args:
        path: The file to write.
        store_file: A `Store` or a `StoreFile`.

    Raises:
        PcmError: If the file cannot be written, or is the store's own material file.

    Examples:
        >>> import pcm_tes
        >>> store = pcm_tes.Store(length=2.5, n_tubes=4)
        >>> pcm_tes.write_store("tank.toml", store)
        >>> pcm_tes.read_store("tank.toml").store == store
        True
    """
    store_file = StoreFile(store_file) if isinstance(store_file, Store) else store_file
    refuse_to_overwrite([path], store_file.store.origin.material_files)
    try:
        data = _as_toml(store_file).encode()
    except (PcmError, UnicodeEncodeError) as error:
        raise PcmError(f"{path}: cannot be written: {error}") from None
    if len(data) > MOST_BYTES:
        raise PcmError(f"{path}: would be larger than {MOST_BYTES} bytes; shorten the description.")
    with whole_file(path) as draft:
        draft.write_bytes(data)


def _version_needed(store_file: StoreFile) -> int:
    check_version(store_file.version)
    return compat.version_needed(store_file.store)


def _as_toml(store_file: StoreFile) -> str:
    version, store = _version_needed(store_file), store_file.store
    head = {
        "version": version,
        "name": store_file.name,
        "description": store_file.description or None,
        "shape": None if store.shape == Store.shape else store.shape,
    }
    model = {"name": store_file.model, **{key: getattr(store_file, key) for key in _MODEL_KEYS}}
    model = {key: value for key, value in model.items() if value is not None}
    _check_model(model, store)
    # A count may be one of NumPy's integers.
    model |= {key: int(model[key]) for key in COUNTS if model.get(key, "auto") != "auto"}
    blocks = [
        tomli_w.dumps({key: value for key, value in head.items() if value is not None}),
        _parameter_lines(store, version),
        tomli_w.dumps({"model": model}) if model else "",
        sensor_lines(store.sensors),
    ]
    return "\n".join(block for block in blocks if block)


def _parameter_lines(store: Store, version: int) -> str:
    # The reader wants these spelled out, or would infer others, even where they are the defaults.
    required = [key for key in required_keys(store) if is_used(key, store.shape)]
    required += ["T_start", "SOC_start"] if compat.defaults_of(version).start_is_inferred else []
    required += ["htc_fluid"] if store.origin.has_own_film else []
    required += ["T_sat"] if store.melting_curve else []
    return "".join(
        toml_lines(key, getattr(store, key))
        for key in (*QUANTITIES, *CURVE_KEYS)
        if getattr(store, key) != getattr(Store, key) or key in required
    )


def _check_top_keys(table: dict[str, Any], version: int) -> None:
    for key, value in tables_of(table.get("sensors")).items():
        if key in (*_TOP_KEYS, *_MODEL_KEYS) and not isinstance(value, dict):
            place = "below [model]" if key in _MODEL_KEYS else "up, above all tables"
            raise PcmError(f"{key} is below [sensors]; move it {place}.")
    known = (*_TOP_KEYS, *settings_by_name(parsed_sensors(table.get("sensors"))))
    for key, value in table.items():
        if key in _MODEL_KEYS:
            flow = " The fluid's flow is m_flow." if key == "flow" else ""
            raise PcmError(f"{key} belongs below a [model] line at the end of the file.{flow}")
        if key in compat.KEYS_OF_VERSION_2 and version < 2:
            raise PcmError(f"{key} needs version = 2 at the top of the file.")
        if isinstance(value, dict) and key not in ("model", "sensors"):
            raise PcmError(
                f"{quoted(key)} is a table, but the only tables are [model] and [sensors]."
            )
        if key not in known:
            closest = nearest(key, (*known, *_MODEL_KEYS))
            raise PcmError(f"{quoted(key)} is not a known key; the nearest is {closest!r}.")


def _check_model(model: object, store: Store) -> None:
    if not isinstance(model, dict):
        raise PcmError(f'model must be a table: a line [model], then name = "{DEFAULT_MODEL}".')
    for key, value in model.items():
        if key in COUNTS:
            if isinstance(value, str) and not (key in AUTO_COUNTS and value == AUTO):
                auto = ', or "auto"' if key in AUTO_COUNTS else ""
                raise PcmError(f"[model] {key} must be a whole number without quotes{auto}.")
            if isinstance(value, int) and value.bit_length() > 64:  # too long to print
                raise PcmError(f"[model] {key} is far too large.")
        elif key == "flow":
            if value not in FLOWS:
                raise PcmError('[model] flow must be "plug" or "mixed".')
        elif key in (*OPTIONS, "graded"):
            is_switch = key == "graded" or not OPTIONS[key].choices
            if is_switch and not isinstance(value, bool):
                raise PcmError(f"[model] {key} must be true or false, without quotes.")
        elif key != "name":
            if key in _TOP_KEYS and key != "model":
                raise PcmError(f"{key} is below [model]; move it up, above the [model] line.")
            closest = nearest(key, (*_TOP_KEYS[:-1], *_MODEL_KEYS))
            raise PcmError(f"[model] {quoted(key)} is not a known key; the nearest is {closest!r}.")
    if "rings" in model and not SHAPES[store.shape].default_rings:
        raise PcmError(f"[model] rings is for fins, which the shape {store.shape} does not have.")
    name = text_of("[model] name", model.get("name", default_model(store)))
    if name not in MODEL_NAMES:
        raise PcmError(
            f"[model] name = {quoted(name)} is not one of {', '.join(MODEL_NAMES)}."
            " A store's own name goes above the [model] line."
        )
    with prefixed("[model]"):
        Structure(name, segments=model.get("segments", 1), rings=model.get("rings"))
        # A count that this model ignores still applies when the command line picks another.
        Structure(name if name in DEFAULT_CELLS else "fixed-grid", cells=model.get("cells"))
        Structure("multi-front", layers=model.get("layers"))
        layout_of(Structure(name, **{key: model[key] for key in OPTIONS if key in model}), store)
