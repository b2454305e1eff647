"""Commands and statuses, and how each side keeps count of them.

``controller`` is a controller's side. ``open_command`` and ``robot_link`` are the scheduler's.
"""

from rulega_ros.dispatch.protocol.messages import (
    ATTEND_CHANGE,
    CLEAR_STATES,
    HIGHEST_FOREIGN_ID,
    OPEN_STATES,
    Command,
    CommandKind,
    CommandState,
    Grant,
    Places,
    RobotState,
    Status,
    places_in_payload,
    progress_of,
    with_keys,
    with_places,
)

__all__ = [
    "ATTEND_CHANGE",
    "CLEAR_STATES",
    "HIGHEST_FOREIGN_ID",
    "OPEN_STATES",
    "Command",
    "CommandKind",
    "CommandState",
    "Grant",
    "Places",
    "RobotState",
    "Status",
    "places_in_payload",
    "progress_of",
    "with_keys",
    "with_places",
]
