"""What the user asks of a reader, and what it has to say in return."""

from dataclasses import dataclass, field

from .option import ColumnsOption
from .table import INPUT_ROLES, MEASURED_ROLES, Place, Remarks


@dataclass(frozen=True)
class Request:
    place: Place
    option: ColumnsOption = field(default_factory=ColumnsOption)
    measured: bool = False
    sheet: str | None = None
    encoding: str | None = None
    left_out: tuple[str, ...] = ()  # roles whose columns are passed over
    remarks: Remarks = field(default_factory=Remarks)

    @property
    def value_roles(self) -> tuple[str, ...]:
        roles = (*INPUT_ROLES, *MEASURED_ROLES) if self.measured else INPUT_ROLES
        return tuple(role for role in roles if role not in self.left_out)
