"""What a result that an earlier release pickled holds in place of a `Run`."""

import numpy as np

from ..engine.rows import Array
from ..files.state_file import State
from ..system.variables import ALL_INPUTS
from .run import Run


class ReleasedRun:
    def in_detail(self, time: Array, inputs: Array) -> Run:
        """Today's run. Its inputs, and its first state if it was resumed, have grown."""
        settings = vars(self)
        if first := settings["first"]:
            state = State.__new__(State)
            state.__setstate__({**settings, "snapshot": first, "inputs": inputs[0]})
            settings["first"] = state.snapshot
        inputs = np.pad(inputs, [(0, 0), (0, len(ALL_INPUTS) - inputs.shape[1])])
        return Run(time, inputs, **settings)
