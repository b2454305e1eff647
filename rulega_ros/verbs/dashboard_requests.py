"""What our own clients ask of the service ``operate``, beside an operator's verbs.

They have no command and no route, and are not for other programs.
"""

from __future__ import annotations

from rulega_ros.verbs.declaration import Argument, Verb
from rulega_ros.verbs.kinds import Text

READ_CELL = Verb("read_cell", "give the cell as the text of a cell file, without its products")
NOTE_ANSWER = Verb(
    "note_answer",
    "put an answer that an adapter has taken at a station into the history",
    arguments=(Argument("task", Text(), default=""), Argument("words", Text())),
)
DASHBOARD_REQUESTS = {each.name: each for each in (READ_CELL, NOTE_ANSWER)}
