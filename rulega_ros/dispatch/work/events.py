"""What happens to an open task."""

from __future__ import annotations

from dataclasses import dataclass

from rulega_ros.dispatch.events import Event


@dataclass(slots=True)
class TaskEvent(Event):
    task: str


@dataclass(slots=True)
class TaskAccepted(TaskEvent):
    pass


@dataclass(slots=True)
class TaskActivated(TaskEvent):
    """It is no longer just as it was accepted: some of it has gone out, failed or been stopped."""


@dataclass(slots=True)
class StandingChanged(TaskEvent):
    """Its priority or due time, what it holds, its ending, or an operator's answers."""


@dataclass(slots=True)
class TaskUpdated(StandingChanged):
    """An operator has changed its priority or its due time."""

    news: str


@dataclass(slots=True)
class TaskStopping(StandingChanged):
    """It is cancelled or abandoned, and ends when its open commands have."""

    news: str


@dataclass(slots=True)
class OperationResolved(StandingChanged):
    """An operator has answered an alarm."""

    news: str


@dataclass(slots=True)
class PartTracked(TaskEvent):
    """Its open spans, its ties to robots and ways, or its windows have changed."""


@dataclass(slots=True)
class WindowMissed(TaskEvent):
    news: str


@dataclass(slots=True)
class OperationEvent(TaskEvent):
    operation: str


@dataclass(slots=True)
class OperationDone(OperationEvent):
    unsure_ms: int
    """By how much sooner than it was heard it may have ended, if it opens a window."""


@dataclass(slots=True)
class OperationReopened(OperationEvent):
    """It was done, and is to be done again."""


@dataclass(slots=True)
class ResultChanged(OperationEvent):
    """What the operation has found, or how often it has sent its task back."""


@dataclass(slots=True)
class OutcomeGiven(OperationEvent):
    """An operator has said what it found."""

    outcome: str


@dataclass(slots=True)
class CourseChanged(TaskEvent):
    """Other operations are to run than were planned, or an outcome is awaited from an operator."""

    news: str
    more_operations: int = 0
    """How many more the new course has than the old."""


@dataclass(slots=True)
class SentBack(OperationEvent):
    """The operation has ``back_to``, and a new round begins."""

    cause: str


@dataclass(slots=True)
class RetriesChanged(OperationEvent):
    pass
