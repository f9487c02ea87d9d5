"""One variant's run, as it happens in any process."""

import threading
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple, TypeAlias

from ...content import digest, package_files
from ...errors import PcmError
from ..variants import Study

Variant: TypeAlias = Mapping[str, Any]
_ONE_AT_A_TIME = threading.Lock()  # catching warnings is not safe in threads


class Outcome(NamedTuple):
    summary: dict[str, float | None] | None
    error: str = ""
    warning_texts: tuple[str, ...] = ()
    is_repeatable: bool = True  # false if the machine may be at fault, and not the variant


CRASHED = Outcome(None, "The process that ran this variant died.", is_repeatable=False)


@cache
def code_digest() -> str:
    return digest(package_files("**/*.py", "engine/c/*"))


@dataclass(frozen=True)
class Job:
    study: Study
    code: str  # the sender's `code_digest`

    def fingerprint(self) -> str:
        """A hash of all that a row of the table depends on, except the varied values."""
        profile = self.study.profile
        columns = {k: v.tobytes() for k, v in {**profile.columns, "time": profile.time}.items()}
        study = self.study
        tables = [sorted(each.items()) for each in (study.options, study.settings, study.materials)]
        settings = (self.code, study.file, study.file.store.origin, tables)
        return digest({**columns, "": ascii(settings).encode()})


def run_variant(variant: Variant, job: Job) -> Outcome:
    if job.code != code_digest():
        raise PcmError("A worker has another version of pcm-tes. Install the same on all of them.")
    try:
        with _ONE_AT_A_TIME:
            summary, warning_texts = job.study.run(variant)
        return Outcome(summary, warning_texts=tuple(warning_texts))
    except PcmError as error:
        return Outcome(None, " ".join(str(error).split()))
    except Exception as error:  # such as MemoryError; the other variants are still worth having
        return Outcome(None, repr(error), is_repeatable=False)
