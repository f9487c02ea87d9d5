"""The file of an `Estimator`'s state: a NumPy archive of named arrays, with a header in JSON."""

import json
import math
import os
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..engine.rows import Array
from ..errors import PcmError
from ..version import __version__
from ..whole_file import whole_file
from .stepper_state import HEADER, checked_header, refusing_damage

FORMAT, VERSION = "pcm-tes estimator state", 1
FOREIGN = "is not a state that an Estimator saved, or is damaged."
_MOST_BYTES = 1_000_000_000


class SavedEstimator(NamedTuple):
    store: Mapping[str, Any]  # all that must be the same to go on: parameters, shape and sensors
    choices: Mapping[str, Any]  # the keywords of its structure
    members: int
    seed: int
    clock: str | None  # the date and time at time 0, in ISO 8601
    arrays: Mapping[str, Array]

    def refuse_another(self, store: Mapping[str, Any]) -> None:
        for name, here in store.items():
            there = self.store.get(name, here)
            are_numbers = isinstance(here, float) and isinstance(there, float)
            if not (math.isclose(there, here, rel_tol=1e-12) if are_numbers else there == here):
                raise PcmError(f"is from another store: {name} is {there} there, and {here} here.")


def write_estimator(saved: SavedEstimator, path: str | os.PathLike[str]) -> None:
    header = {"format": FORMAT, "version": VERSION, "written_by": f"pcm-tes {__version__}"}
    header |= {name: value for name, value in saved._asdict().items() if name != "arrays"}
    arrays: dict[str, Any] = {HEADER: json.dumps(header), **saved.arrays}
    with whole_file(path) as draft, draft.open("wb") as file:
        np.savez(file, **arrays)


def read_estimator(path: str | os.PathLike[str]) -> SavedEstimator:
    with (
        refusing_damage(FOREIGN),
        Path(path).open("rb") as file,
        np.lib.npyio.NpzFile(file) as archive,
    ):
        if sum(each.file_size for each in zipfile.ZipFile(file).infolist()) > _MOST_BYTES:
            raise PcmError("is far too large to be the state of an Estimator.")
        header = checked_header(archive, FORMAT, VERSION)
        arrays = {name: archive[name].astype(float) for name in archive if name != HEADER}
        store, choices = dict(header["store"]), dict(header["choices"])
        members, seed = int(header["members"]), int(header["seed"])
        return SavedEstimator(store, choices, members, seed, header["clock"], arrays)
