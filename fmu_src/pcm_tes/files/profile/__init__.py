"""Profiles: the inputs of a run over time, from a file or from a table in memory.

Each module of `dialects` reads one kind of source, and hands on a `table.Table`: the wanted
columns, still as they were written. Those whose source is a grid of cells share `layout`, which
finds the header, and `rows`. `reader` then takes every table through the same steps:

    numbers (with units) and stamps (with dates)   convert the cells to SI values
    series                                         put the series of a long log on one time axis
    value_checks and time_checks                   check gaps, ranges and order

A column's "role" is what it stands for, such as "time" or "T_in", whatever its title.
"""

from .headings import NO_POWER_INPUT
from .reader import Profile, as_profile, read_profile
from .table import VOLUME_FLOW

__all__ = ["NO_POWER_INPUT", "VOLUME_FLOW", "Profile", "as_profile", "read_profile"]
