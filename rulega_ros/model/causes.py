"""Why a cell refused a request, for a program that must not depend on the message's words."""

from enum import Enum


class Cause(str, Enum):
    """The values are those in the answers of the service ``operate``."""

    NONE = ""
    """The request was granted, or it does not suit the state that the cell is in."""
    UNKNOWN = "unknown"
    """The cell has no such task, order, product, robot, resource or stock."""
    OUT_OF_RANGE = "out_of_range"
    """A value is beyond the scheduler's limits, which only the scheduler knows."""
    CONFLICT = "conflict"
    """An order's id is taken, by a task or by an order with other content."""
    REPEATED = "repeated"
    """The order is granted, and was in the journal before."""
    UNAVAILABLE = "unavailable"
    """The scheduler cannot take an order now, through a failure of its own."""
