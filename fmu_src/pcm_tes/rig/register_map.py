"""Where each value lies, and how it is packed. PLC programs depend on it: add, but never move."""

import math
import struct
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ..fmi.python.subclass.variables import FIRST_OWN
from ..system.variables import ALL_INPUTS, ALL_OUTPUTS
from .variables import STATUS, Variable

MAP_VERSION = 3
HIGH_FIRST, LOW_FIRST = WORD_ORDERS = ("high-first", "low-first")
TEST_PATTERN = 1234.567  # its four bytes differ, so any wrong order shows
_ZERO_CELSIUS = 273.15
_LARGEST_FLOAT32 = float(np.finfo(np.float32).max)
_FORMATS = {"float32": ">f", "float64": ">d", "uint16": ">H", "uint32": ">I", "int32": ">I"}


class Register(NamedTuple):
    """One value, in one or more 16-bit words. It shows `(value - zero) / scale`, of SI."""

    address: int
    name: str
    type: str = "float32"
    zero: float = 0.0
    scale: float = 1.0

    @property
    def end(self) -> int:
        return self.address + struct.calcsize(_FORMATS[self.type]) // 2

    def encode(self, value: float, word_order: str) -> list[int]:
        shown, form = (value - self.zero) / self.scale, _FORMATS[self.type]
        if "int" in self.type:  # wraps, as a meter does; this is also two's complement
            shown = math.floor(shown) % 256 ** struct.calcsize(form)
        elif self.type == "float32" and abs(shown) > _LARGEST_FLOAT32:
            shown = math.copysign(math.inf, shown)
        packed = struct.pack(form, shown)
        return _ordered(struct.unpack(f">{len(packed) // 2}H", packed), word_order)

    def decode(self, words: Sequence[int], word_order: str) -> float:
        """The number as it is written, before `zero`.

        A float is the shortest decimal that gives these bits: a client's 273.15 is not 273.149994.
        """
        packed = struct.pack(f">{len(words)}H", *_ordered(words, word_order))
        if self.type == "float32":
            return float(np.format_float_scientific(np.frombuffer(packed, ">f4")[0]))
        return int.from_bytes(packed, signed=self.type == "int32")


SETTINGS = (  # holding registers
    Register(0, "T_in"),
    Register(2, "m_flow"),
    Register(4, "T_air"),
    Register(6, "T_set"),
    Register(10, "T_in", zero=_ZERO_CELSIUS),
    Register(12, "m_flow"),
    Register(14, "T_air", zero=_ZERO_CELSIUS),
    Register(16, "T_set", zero=_ZERO_CELSIUS),
    Register(20, "trigger", "uint16"),
)
READINGS = (  # input registers
    Register(0, "SOC"),
    Register(2, "T_out"),
    Register(4, "T_out", zero=_ZERO_CELSIUS),
    Register(6, "Q_fluid"),
    Register(8, "Q_air"),
    Register(10, "E_fluid"),
    Register(12, "E_air"),
    Register(14, "E_stored"),
    Register(16, "dp"),
    Register(18, "time"),
    Register(20, "T_in"),
    Register(22, "m_flow"),
    Register(24, "T_air"),
    Register(26, "step"),
    Register(28, "speed"),
    Register(30, "test_pattern"),
    Register(32, "charge"),
    Register(34, "T_supply"),
    Register(36, "T_supply", zero=_ZERO_CELSIUS),
    Register(38, "valve"),
    Register(40, "mode", "uint16"),
    Register(41, "map_version", "uint16"),
    Register(42, "steps", "uint32"),
    Register(44, "overruns", "uint32"),
    Register(46, "rejected_writes", "uint32"),
    Register(48, "lateness", "uint32", scale=1e-3),
    Register(50, "time", "uint32"),
    Register(52, "E_fluid", "int32", scale=1e3),
    Register(54, "E_air", "int32", scale=1e3),
    Register(56, "E_stored", "int32", scale=1e3),
    Register(58, "watchdog", "uint16"),
    Register(59, "trigger", "uint16"),
    Register(60, "watchdog_trips", "uint32"),
    Register(62, "T_set"),
    Register(72, "time", "float64"),
    Register(76, "E_fluid", "float64"),
    Register(80, "E_air", "float64"),
    Register(84, "E_stored", "float64"),
)
TABLE_SIZE = 100  # of each table, with its reserve; one request can read 125
_ADDRESSES = 2**16
# Any other variable has two words in both tables, in the order of the value references.
_FIRST_OF_STORE, _FIRST_OF_SLAVE = 2 * TABLE_SIZE, 3000
_TYPES = {float: "float32", int: "int32", bool: "uint16"}
_IN_TABLES = {
    row.name: row
    for row in (*ALL_INPUTS, *ALL_OUTPUTS)
    if row.name in (register.name for register in READINGS)
}


class RegisterMap:
    """The registers of one FMU."""

    def __init__(self, variables: Iterable[Variable]) -> None:
        self.variables = {row.name: row for row in variables if row.role != "fixed"}
        tabled = {name for name, row in self.variables.items() if _fits_the_tables(row)}
        others = [row for name, row in self.variables.items() if row.is_own or name not in tabled]
        derived = [register for register in map(_derived, others) if register]
        served = {register.name for register in derived}
        self.unserved = [row for row in others if row.name not in served]

        settings = [row for row in SETTINGS if row.name in tabled]
        readings = [row for row in READINGS if row.name in tabled or row.name in STATUS]
        copies = [row._replace(address=row.address + TABLE_SIZE) for row in readings]
        self.input = (*readings, *derived)
        self.holding = (*settings, *copies, *derived)
        self.writable = [r for r in (*settings, *derived) if self.variables[r.name].can_change]
        self.input_names = [name for name, row in self.variables.items() if row.role == "input"]
        self.end = max([_FIRST_OF_STORE, *(row.end for row in derived)])


def _fits_the_tables(variable: Variable) -> bool:
    """A slave may have a T_set of its own, say, if its store has none."""
    given, expected = variable.quantity, _IN_TABLES.get(variable.name)
    if expected is None or variable.role == "tunable":
        return False
    return given.kind is expected.kind and given.unit in ("", expected.unit)


def _derived(variable: Variable) -> Register | None:
    reference = variable.quantity.reference
    if variable.is_own:
        address, limit = _FIRST_OF_SLAVE + 2 * (reference - FIRST_OWN), _ADDRESSES
    else:
        address, limit = _FIRST_OF_STORE + 2 * reference, _FIRST_OF_SLAVE
    if not variable.is_number or address >= limit:
        return None
    return Register(address, variable.name, _TYPES[variable.quantity.kind])


def _ordered(words: Sequence[int], word_order: str) -> list[int]:
    return list(words if word_order == HIGH_FIRST else reversed(words))
