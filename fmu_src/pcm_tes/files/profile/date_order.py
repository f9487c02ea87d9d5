"""Which of day, month and year comes first in a column of dates."""

from collections.abc import Mapping

import numpy as np

from .table import Integers

DAY = 86400 * 10**6  # in microseconds, so that differences are exact
ORDER_NAMES = {"dmy": "day, month, year", "mdy": "month, day, year", "ymd": "year, month, day"}
_YEAR = 365  # days
_LONGEST_CROSSING = 1.75  # of midnight, in the longest steps within a day


def skips_a_year(days: Integers) -> bool:
    return bool((abs(np.diff(days)) >= _YEAR).any())


def best_order(days: Mapping[str, Integers], clocks: Integers) -> str | None:
    """Of the orders that fit every row, the one that the times speak for.

    That is any, if all give the same durations. Otherwise it is the one that takes a log across
    midnight in an ordinary step, where the others put a month or a year.
    """
    for orders in (list(days), [order for order in days if _runs_on(days[order], clocks)]):
        if len({np.diff(days[order]).tobytes() for order in orders}) == 1:
            return orders[0]
    return None


def _runs_on(days: Integers, clocks: Integers) -> bool:
    steps, is_crossing = np.diff(days * DAY + clocks), np.diff(days) != 0
    crossings, longest = steps[is_crossing], steps[~is_crossing].max(initial=0)
    return bool(len(crossings) and 0 <= crossings.min() <= _LONGEST_CROSSING * longest)
