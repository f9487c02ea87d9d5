"""Profiles: the inputs of a run over time, from a file or from a table in memory.

Each module of `dialects` reads one kind of source, and hands on a `table.Table`: the wanted
columns, still as they were written. Those whose source is a grid of cells share `layout`, which
finds the header, and `rows`. `reader` then takes every table through the same steps:

    numbers (units) and stamps (dates, date_order)   SI values
    gaps, value_checks, time_checks                  holes, ranges and order
"""

from .headings import NO_POWER_INPUT
from .reader import Profile, as_profile, read_profile
from .table import VOLUME_FLOW

__all__ = ["NO_POWER_INPUT", "VOLUME_FLOW", "Profile", "as_profile", "read_profile"]
