"""What a Modbus client sees of the rig, and which of its writes count."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from threading import Lock

from .pace import Pace
from .register_map import MAP_VERSION, TEST_PATTERN, Register, RegisterMap
from .swapped_words import looks_swapped
from .watchdog import Watchdog

ILLEGAL_ADDRESS, ILLEGAL_VALUE = 2, 3  # Modbus exception codes
_MOST_WARNINGS = 10  # a PLC repeats its mistake at every scan


class Refusal(Exception):
    def __init__(self, code: int, reason: str) -> None:
        super().__init__(reason)
        self.code = code


class Device:
    """Shared by the clock's thread and the server's.

    Each attribute is replaced whole. So a request sees a single step, and never waits for one.
    The settings are the FMU's inputs and tunable parameters.
    """

    def __init__(
        self,
        registers: RegisterMap,
        sample: Mapping[str, float],
        pace: Pace,
        word_order: str,
        warn: Callable[[str], None],
        watchdog: Watchdog | None = None,
    ) -> None:
        self._registers, self._writable = registers, {*registers.writable}
        # The settings as last written, and when; None before any write.
        self._written: tuple[dict[str, float], float | None] = (
            {name: sample[name] for name, row in registers.variables.items() if row.can_change},
            None,
        )
        self._writing = Lock()  # both threads change the settings, and count rejections
        self._watchdog, self._first_tick, self._was_silent = watchdog, math.inf, False
        self.watchdog_trips = 0
        self.sample: Mapping[str, float] = {"steps": 0, "overruns": 0, "lateness": 0, **sample}
        self.rejected_writes = 0
        self._word_order, self._warn = word_order, warn
        self._reasons_given: set[str] = set()
        self._constants = {
            "step": pace.step,
            "speed": pace.speed,
            "test_pattern": TEST_PATTERN,
            "map_version": MAP_VERSION,
        }

    @property
    def settings(self) -> dict[str, float]:
        return self._in_force()[0]

    def tick(self) -> tuple[dict[str, float], dict[str, float]]:
        """For the clock: the settings of the next step, and what the watchdog has to show."""
        if self._watchdog is None:
            return self.settings, {}
        self._first_tick = min(self._first_tick, self._watchdog.now())
        settings, is_silent = self._in_force()
        if is_silent and not self._was_silent:
            self.watchdog_trips += 1
            if self.watchdog_trips <= _MOST_WARNINGS:
                self._warn(f"The watchdog has tripped: {self._watchdog}.")
        self._was_silent = is_silent
        return settings, {"watchdog": is_silent, "watchdog_trips": self.watchdog_trips}

    def take_back(self, name: str, refused: float, kept: float, reason: str) -> None:
        """For the clock: the FMU has failed on a value that was written."""
        with self._writing:
            settings, written_at = self._written
            if settings[name] == refused:  # and not written again since
                self._written = {**settings, name: kept}, written_at
        self._count_rejection(f"The FMU fails with {name} = {refused:.10g}: {reason}")

    def _in_force(self) -> tuple[dict[str, float], bool]:
        """The settings, and whether the watchdog has replaced any."""
        (settings, written_at), watchdog = self._written, self._watchdog
        since = self._first_tick if written_at is None else written_at
        if watchdog is None or watchdog.now() - since <= watchdog.timeout:
            return settings, False
        return {**settings, **watchdog.safe}, True

    def read_input_registers(self, address: int, count: int) -> list[int]:
        return self._read(self._registers.input, address, count, {})

    def read_holding_registers(self, address: int, count: int) -> list[int]:
        """These hold the readings too, for clients that read no other table."""
        return self._read(self._registers.holding, address, count, self.settings)

    def write_holding_registers(self, address: int, words: Sequence[int]) -> None:
        """Take all of the words, or none."""
        try:
            changes = {
                row.name: self._value(row, words[row.address - address : row.end - address])
                for row in self._whole_settings(address, len(words))
            }
        except Refusal as refusal:
            self._count_rejection(str(refusal))
            raise
        with self._writing:
            now = self._watchdog.now() if self._watchdog else None
            self._written = {**self.settings, **changes}, now

    def _read(
        self, table: Iterable[Register], address: int, count: int, written: Mapping[str, float]
    ) -> list[int]:
        """What an FMU lacks reads as 0, as a reserved address does."""
        if address + count > self._registers.end:
            raise Refusal(ILLEGAL_ADDRESS, f"The table ends at address {self._registers.end - 1}.")
        values = {**self.sample, **self._constants, "rejected_writes": self.rejected_writes}
        words: dict[int, int] = {}
        for row in _touched(table, address, count):
            value = written[row.name] if written and row in self._writable else values.get(row.name)
            words.update(enumerate(row.encode(value or 0, self._word_order), row.address))
        return [words.get(place, 0) for place in range(address, address + count)]

    def _whole_settings(self, address: int, count: int) -> list[Register]:
        touched = _touched(self._registers.writable, address, count)
        covered = [row for row in touched if address <= row.address and row.end <= address + count]
        if sum(row.end - row.address for row in covered) == count:
            return covered
        for row in _touched(self._registers.holding, address, count):
            variable = self._registers.variables.get(row.name)
            if variable and variable.role == "output":
                raise Refusal(
                    ILLEGAL_ADDRESS,
                    f"address {row.address} is {row.name}, which is an output of this FMU. Its"
                    f" inputs are {', '.join(self._registers.input_names)}.",
                )
        raise Refusal(
            ILLEGAL_ADDRESS,
            f"address {address} with count {count} is not a run of whole inputs of this store."
            " Write both words of a float in one request, and count addresses from 0.",
        )

    def _value(self, register: Register, words: Sequence[int]) -> float:
        written = register.decode(words, self._word_order)
        value = float(f"{written + register.zero:.13g}")  # the digits that the log keeps
        # Unlike the FMU, judge T_in with no flow too: a later write may start the pump.
        variable = self._registers.variables[register.name]
        problem = variable.problem(value)
        meant = register.decode(words[::-1], self._word_order)
        is_known = not variable.is_own and variable.quantity.unit in ("kg/s", "K")
        if register.type == "float32" and looks_swapped(written, meant, is_known):
            problem = (
                f"{register.name} = {written:g} looks like {meant:g} with its words swapped. Is the"
                f" word order right? The rig's is {self._word_order}."
            )
        if problem:
            raise Refusal(ILLEGAL_VALUE, problem)
        return value

    def _count_rejection(self, reason: str) -> None:
        with self._writing:
            self.rejected_writes += 1
            if reason in self._reasons_given or len(self._reasons_given) == _MOST_WARNINGS:
                return
            self._reasons_given.add(reason)
            is_last = len(self._reasons_given) == _MOST_WARNINGS
        self._warn(f"A write was rejected: {reason}{' Others are only counted.' * is_last}")


def _touched(table: Iterable[Register], address: int, count: int) -> list[Register]:
    return [row for row in table if row.address < address + count and address < row.end]
