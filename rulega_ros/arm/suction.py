"""A suction gripper, made of Gazebo's detachable joints."""

import math
from collections.abc import Callable, Mapping

Point = tuple[float, float, float]

# A detachable joint would take a part from across the room. Suction must not.
_RANGE = 0.005
_FINAL_DETACHES = 3


class Suction:
    """Brings the joints into line with the switch. Every request is repeated until answered."""

    def __init__(
        self,
        parts: Mapping[str, Point],
        *,
        attach: Callable[[str], None],
        detach: Callable[[], None],
    ) -> None:
        self._parts = parts
        self._attach = attach
        self._detach = detach
        self._attached: bool | None = None
        self._probing = False
        self._detaches_left = _FINAL_DETACHES
        self._ready = False
        self.on = False
        self.pad: Point | None = None

    @property
    def holding(self) -> bool | None:
        """Whether a part is held; None until the joints that start attached have let go."""
        return self._attached if self._ready else None

    def hear(self, state: str) -> None:
        """Take a joint's report that it has attached or detached."""
        self._attached = state == "attached"

    def update(self) -> None:
        """Send whichever request is due."""
        if not self._ready:
            self._let_go_of_everything()
        elif self._attached and not self.on:
            self._detach()
        elif self.on and not self._attached and (part := self._part_under_pad()):
            self._attach(part)

    def _let_go_of_everything(self) -> None:
        if not self._parts:
            self._attached, self._ready = False, True
        elif self._attached is None:
            # A detached joint does not answer a detach, and the first answers may be lost while
            # the bridge connects. Attaching in between always provokes another.
            if self._probing:
                self._attach(next(iter(self._parts)))
            else:
                self._detach()
            self._probing = not self._probing
        elif self._attached or self._detaches_left > 0:
            self._detach()
            self._detaches_left -= 1
        else:
            self._ready = True

    def _part_under_pad(self) -> str | None:
        if self.pad is None:
            return None
        near = (name for name, top in self._parts.items() if math.dist(top, self.pad) <= _RANGE)
        return next(near, None)
