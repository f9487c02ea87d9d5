"""A run's state as JSON. Values go by name, so that a later release can read the file."""

import json
import os
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..compat import RELEASED_LEDGER
from ..definition.layout import layout_of
from ..definition.store import Store
from ..definition.structure import Structure
from ..engine.python_loop import Snapshot, check_inputs
from ..errors import PcmError, prefixed
from ..models.base import MELTING
from ..physics.quantity import Quantity
from ..solver.ledger import FIRST_WARNING
from ..solver.vectors import names_in
from ..system.variables import ALL_INPUTS, variables_of
from ..version import __version__
from ..whole_file import whole_file
from ..wording import option, quoted
from .json_file import named_numbers, named_values, number, read_json

if TYPE_CHECKING:
    import pandas as pd

FORMAT, VERSION = "pcm-tes state", 1
_NEWER_FIELDS = ("doubtful_heat", "is_reversed_2", "E_reviewed_2")  # of the ledger
_INPUTS = [row.name for row in ALL_INPUTS]


@dataclass(frozen=True, repr=False)
class State:
    """Where a run ended, so that `simulate(..., resume=state)` can go on from there.

    Take it from `Result.state`.

    Attributes:
        store: The store that was run.
        structure: Its model and resolution, which a resumed run keeps.
        snapshot: The values of the model's and the solver's variables.
        time: The time of the last row, in s.
        inputs: The last row's inputs in SI units, starting with `T_in`, `m_flow` and `T_air`.
        clock: The date and time of the last row, if the profile had timestamps.

    Examples:
        >>> import pcm_tes
        >>> first = pcm_tes.simulate({"time [min]": [0, 30], "T_in [K]": 255})
        >>> first.state.time
        1800.0
        >>> then = pcm_tes.simulate({"time [min]": [30, 40], "T_in [K]": 255}, resume=first.state)
        >>> print(then["SOC"].round(1))
        [0.6 0.8]
    """

    store: Store
    structure: Structure
    snapshot: Snapshot
    time: float  # s
    inputs: tuple[float, ...]  # the last row's, as in `ALL_INPUTS`
    clock: "pd.Timestamp | None" = None  # at `time`, if the profile had timestamps

    def __post_init__(self) -> None:
        """A resumed run gives its warnings anew."""
        ledger = [*self.snapshot.ledger[:FIRST_WARNING], *[0.0] * -FIRST_WARNING]
        object.__setattr__(self, "snapshot", Snapshot(self.snapshot.segments, ledger))

    def __setstate__(self, state: Mapping[str, Any]) -> None:
        """An earlier release may have pickled it, with fewer inputs and another ledger."""
        self.__dict__.update(state)
        if missing := len(_INPUTS) - len(self.inputs):
            ledger = dict(zip(RELEASED_LEDGER, self.snapshot.ledger, strict=False))
            names = names_in(layout_of(self.structure, self.store), "ledger")
            snapshot = Snapshot(self.snapshot.segments, [ledger.get(name, 0.0) for name in names])
            self.__dict__.update(snapshot=snapshot, inputs=(*self.inputs, *[0.0] * missing))

    def __repr__(self) -> str:
        return f"<State: {self.structure}; at {self.clock or f'{self.time:.10g} s'}>"

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the state to a JSON file, whose path `simulate` takes as `resume`.

        Args:
            path: The file to write.

        Raises:
            PcmError: If the file cannot be written.

        Examples:
            >>> import pcm_tes
            >>> profile = {"time [min]": [0, 30], "T_in [degC]": -18}
            >>> pcm_tes.simulate(profile).state.save("state.json")
            >>> later = pcm_tes.simulate(profile | {"time [min]": [30, 40]}, resume="state.json")
        """
        layout = layout_of(self.structure, self.store)
        names = [row.name for row in variables_of(layout).x]
        ledger = self.snapshot.ledger[:FIRST_WARNING]
        content = {
            "format": FORMAT,
            "version": VERSION,
            "written_by": f"pcm-tes {__version__}",
            "time": self.time,
            "clock": None if self.clock is None else self.clock.isoformat(),
            "inputs": dict(zip(_INPUTS, self.inputs, strict=True)),
            "store": asdict(self.store),
            "structure": asdict(self.structure),
            "ledger": dict(zip(names_in(layout, "ledger"), ledger, strict=False)),
            "segments": [dict(zip(names, x, strict=True)) for x in self.snapshot.segments],
        }
        with whole_file(path) as draft:
            draft.write_text(json.dumps(content, indent=1) + "\n", encoding="utf-8")


def read_state(path: str | os.PathLike[str]) -> State:
    """A `PcmError` names the file and the cause."""
    with prefixed(f"{path}:"):
        return _state(read_json(Path(path), FORMAT, VERSION, "state", option("save_state")))


def _state(content: Mapping[str, Any]) -> State:
    # A keyword that a later release adds is missing here, and so takes its default.
    store = Store(
        **named_values(content.get("store"), "store", (row.name for row in fields(Store)))
    )
    chosen = named_values(
        content.get("structure"), "structure", (row.name for row in fields(Structure))
    )
    counts = {name: int(x) for name, x in chosen.items() if type(x) is float and x.is_integer()}
    structure = Structure(**{**chosen, **counts})  # some tools write 4 as 4.0
    layout = layout_of(structure, store)
    segments, variables = content.get("segments"), variables_of(layout)
    if not isinstance(segments, list) or len(segments) != structure.segments:
        raise PcmError(f"segments must be a list of {structure.segments}, as the structure says.")
    vectors = [
        _segment(table, f"segment {k}", variables.x, structure.layers or MELTING)
        for k, table in enumerate(segments, start=1)
    ]
    # An earlier release saved fewer fields, and only the inputs that it had.
    names = names_in(layout, "ledger")[:FIRST_WARNING]
    saved = dict.fromkeys(_NEWER_FIELDS, 0.0) | named_values(
        content.get("ledger"), "ledger", (*names, *RELEASED_LEDGER)
    )
    ledger = [number(saved.get(name), f"{name} in ledger") for name in names]
    if not saved["next_substep"] > 0:
        raise PcmError("next_substep in ledger must be positive.")
    unused = {row.name: 0.0 for row in ALL_INPUTS if row not in variables.inputs}
    inputs = named_numbers(
        unused | named_values(content.get("inputs"), "inputs", _INPUTS), "inputs", _INPUTS
    )
    check_inputs(inputs)
    ledger += [0.0] * -FIRST_WARNING
    time, clock = number(content.get("time"), "time"), _clock(content.get("clock"))
    return State(store, structure, Snapshot(vectors, ledger), time, tuple(inputs), clock)


def _segment(table: Any, place: str, variables: Sequence[Quantity], most: float) -> list[float]:
    """`most` bounds the whole numbers, which are modes and counts of layers."""
    values = named_numbers(table, place, [row.name for row in variables])
    for row, value in zip(variables, values, strict=True):
        if row.kind is int and not (value.is_integer() and 0 <= value <= most):
            raise PcmError(f"{row.name} in {place} must be a whole number from 0 to {most:g}.")
    return values


def _clock(text: Any) -> "pd.Timestamp | None":
    if text is None:
        return None
    import pandas as pd  # slow to import

    try:
        return pd.Timestamp.fromisoformat(text)
    except (TypeError, ValueError):
        raise PcmError(f"clock = {quoted(str(text))} must be like 2024-03-31T14:30:00.") from None
