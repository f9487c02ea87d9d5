"""`Structure`: which model, how fine, and with which components. An FMU is built for one."""

import numbers
from dataclasses import InitVar, dataclass, field, make_dataclass, replace
from functools import partial
from typing import Any, Literal, TypeAlias

from ..compat import KEYWORDS
from ..errors import PcmError
from ..models.catalogue import PRINTED_GRID
from ..system.variables import OPTIONS
from .origin import Itself

MODEL_NAMES = ("moving-boundary", "fixed-grid", "multi-front")
DEFAULT_MODEL = "multi-front"
AUTO: Literal["auto"] = "auto"
AUTO_COUNTS = ("cells", "segments")
FLOWS = ("plug", "mixed")

DEFAULT_CELLS = {"fixed-grid": 35, PRINTED_GRID: 35, "multi-front": 8}
MOST_CELLS = {"fixed-grid": 2000, PRINTED_GRID: 2000, "multi-front": 64}
DEFAULT_LAYERS, FEWEST_LAYERS, MOST_LAYERS = 10, 4, 32
MOST_SEGMENTS, MOST_RINGS = 200, 12
MOST_CELLS_IN_ALL = 50_000
MOST_CELLS_IN_A_SEGMENT = 2048

Segments: TypeAlias = int | Literal["auto"]
Cells: TypeAlias = Segments
_OPEN: Any = None  # marks a choice that the caller left to us
_ITSELF = Itself()


def most_segments(cells_in_a_segment: int) -> int:
    return min(MOST_SEGMENTS, MOST_CELLS_IN_ALL // cells_in_a_segment)


# A keyword for each component's option. The valve's is older, and may be given by position.
Options: Any = make_dataclass(
    "Options",
    [(name, bool | int | str | None, field(default=None)) for name in OPTIONS if name != "valve"],
    frozen=True,
    kw_only=True,
)


class _Choices:
    __slots__ = ("_given",)  # not among a structure's `vars`, which are keywords of `simulate`
    _given: dict[str, Any]


# A default is an object of its own, so that `replace` can tell it from an equal choice.
class _DefaultCount(int): ...


class _DefaultName(str): ...


@dataclass(frozen=True, eq=False, repr=False)
class Structure(_Choices, Options):  # type: ignore[misc]
    """Which model simulates a store, and how finely. An FMU cannot change this once it is built.

    Every study takes one as `structure`. What you leave out stays open: the store's file decides
    it, or else the study does. Until then the attribute shows a default, and a count that the
    model does not use is None.

    Two structures are equal if they make the same choices, so `Structure()` differs from
    `Structure(segments=1)`. `dataclasses.replace` leaves open what was open.

    Attributes:
        model: "multi-front" (the default), "moving-boundary" or "fixed-grid". `simulate` also
            runs "printed-grid", the grid exactly as the paper prints it.
        cells: The number of cells across the PCM in the fixed grid, or in each layer of the
            multi-front model. "auto" chooses it for the store.
        layers: The most solid and liquid layers that the multi-front model can hold at once.
        segments: The number of segments along the flow, or "auto" to choose it for the store.
        flow: "plug" for plug flow, or "mixed" if the fluid in each segment is well mixed. By
            default it is "plug" with `segments="auto"`, and otherwise "mixed".
        rings: The number of rings into which a fin is divided.
        valve: Whether there is a bypass valve that holds the supply at the input `T_set`. Each
            other component that `[model]` can add has a keyword too.
        graded: Whether the fixed grid's cells are thin at the wall and widen away from it. By
            default they have equal widths, unless `cells="auto"` grades them.

    Raises:
        PcmError: For an unknown model or flow, or a count out of its range.

    Examples:
        >>> from pcm_tes import Structure
        >>> print(Structure("fixed-grid", cells=20, segments=8, flow="plug"))
        fixed-grid, 20 cells, 8 segments of plug flow
    """

    model: str = _OPEN
    cells: Cells | None = None
    layers: int | None = None
    segments: Segments = _OPEN
    flow: str = _OPEN
    rings: int | None = None
    valve: bool = _OPEN
    graded: bool | None = field(default=None, kw_only=True)
    _before: InitVar[Any] = field(default=_ITSELF, kw_only=True)  # what `replace` is copying

    def __post_init__(self, before: "Structure | None") -> None:
        given = {name: value for name, value in vars(self).items() if value is not None}
        if isinstance(before, Structure):
            own = {k: x for k, x in given.items() if k in before._given or x is not vars(before)[k]}
            plain = Structure(**own)  # a copied default stays open, unless that would change it
            given = {k: x for k, x in given.items() if k in own or x != getattr(plain, k)}
        object.__setattr__(self, "_given", given)
        self._set(model=given.get("model", _DefaultName(DEFAULT_MODEL)))
        if self.model not in (*MODEL_NAMES, PRINTED_GRID):
            raise PcmError(f"model = {self.model!r} is not one of {', '.join(MODEL_NAMES)}.")
        cells = layers = None
        if self.model in DEFAULT_CELLS:
            cells = self._count("cells", DEFAULT_CELLS[self.model], 1, MOST_CELLS[self.model])
        if self.model == "multi-front":
            layers = self._count("layers", DEFAULT_LAYERS, FEWEST_LAYERS, MOST_LAYERS)
        if not isinstance(self.graded, bool | None):
            raise PcmError(f"graded = {self.graded!r} must be true or false.")
        may_be_a_grid = given.get("model", "fixed-grid") == "fixed-grid"
        segments = self._count("segments", 1, 1, MOST_SEGMENTS)
        self._set(
            cells=cells,
            layers=layers,
            segments=segments,
            graded=self.graded if may_be_a_grid else None,
            flow=given.get("flow", _DefaultName("plug" if segments == AUTO else "mixed")),
            rings=None if self.rings is None else self._count("rings", 1, 1, MOST_RINGS),
            **{name: each.checked(given.get(name, each.absent)) for name, each in OPTIONS.items()},
        )
        if self.flow not in FLOWS:
            raise PcmError(f"flow = {self.flow!r} is not one of {', '.join(FLOWS)}.")
        self._check_size()

    @property
    def given(self) -> dict[str, Any]:
        """The choices that were made, without our defaults."""
        values = ((name, getattr(self, name)) for name in KEYWORDS if name in self._given)
        return {name: value for name, value in values if value is not None}

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Structure) and self.given == other.given

    def __hash__(self) -> int:
        return hash(tuple(self.given.items()))

    def __repr__(self) -> str:
        return f"Structure({', '.join(f'{name}={x!r}' for name, x in self.given.items())})"

    def __reduce__(self) -> tuple[Any, ...]:
        return partial(Structure, **self.given), ()

    @property
    def segment_count(self) -> int:
        """The number of segments. It raises a `PcmError` while that is still "auto"."""
        if isinstance(self.segments, str):
            raise PcmError('segments = "auto" needs a store; put this structure in a Blueprint.')
        return self.segments

    @property
    def cell_count(self) -> int:
        """The number of cells, or 0. It raises a `PcmError` while that is still "auto"."""
        if isinstance(self.cells, str):
            raise PcmError('cells = "auto" needs a store; put this structure in a Blueprint.')
        return self.cells or 0

    @property
    def one_segment(self) -> "Structure":
        """The same structure with a single segment."""
        return replace(self, segments=1)

    @property
    def cells_in_a_segment(self) -> int:
        """The number of PCM cells in one segment, over all its layers and rings."""
        return (self.cell_count or 1) * (self.layers or 1) * (self.rings or 1)

    def __str__(self) -> str:
        parts = [self.model]
        if self.layers:
            parts.append(f"room for {self.layers} layers")
        if self.cells:
            cells = (
                f"{'graded ' * bool(self.graded and not self.layers)}cell{'s' * (self.cells != 1)}"
            )
            parts.append(f"{self.cells} {cells}{' a layer' * bool(self.layers)}")
        if self.rings:
            parts.append(f"{self.rings} ring{'s' * (self.rings > 1)}")
        if self.segments != 1:
            parts.append(f"{self.segments} segments{' of plug flow' * (self.flow == 'plug')}")
        chosen = ((option, getattr(self, name)) for name, option in OPTIONS.items())
        parts += [option.label(choice) for option, choice in chosen if choice != option.absent]
        return ", ".join(parts)

    def _set(self, **values: Any) -> None:
        for name, value in values.items():
            object.__setattr__(self, name, value)

    def _check_size(self) -> None:
        if self.cells == AUTO:
            return
        in_all = self.cells_in_a_segment * (1 if self.segments == AUTO else self.segment_count)
        if in_all > MOST_CELLS_IN_ALL:
            raise PcmError(
                f"cells, layers and segments multiply to {in_all} cells in all;"
                f" the limit is {MOST_CELLS_IN_ALL}."
            )
        if self.cells_in_a_segment > MOST_CELLS_IN_A_SEGMENT:
            raise PcmError(
                f"cells, layers and rings multiply to {self.cells_in_a_segment} cells in a"
                f" segment; the limit is {MOST_CELLS_IN_A_SEGMENT}."
            )

    def _count(self, name: str, default: int, low: int, high: int) -> Segments:
        if name not in self._given:
            return _DefaultCount(default)
        value, may_be_auto = self._given[name], name in AUTO_COUNTS
        if may_be_auto and isinstance(value, str) and value == AUTO:
            return AUTO
        whole = isinstance(value, numbers.Integral) and not isinstance(value, bool)
        if not whole or not low <= int(str(value)) <= high:
            raise PcmError(
                f"{name} = {value!r} must be a whole number from {low} to {high}"
                f" for the {self.model} model" + (', or "auto".' if may_be_auto else ".")
            )
        return int(str(value))
