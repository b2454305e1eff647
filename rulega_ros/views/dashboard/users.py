"""Who is behind a token, and the file that names the tokens."""

from __future__ import annotations

from typing import NamedTuple

from rulega_ros.formats.spelling import fold
from rulega_ros.formats.text import decode, quote, read_bytes, refusal
from rulega_ros.formats.yaml.reader import Reader, split_names
from rulega_ros.formats.yaml.tree import Node, parse
from rulega_ros.verbs.declaration import Role, Verb

SHORTEST_TOKEN = 12
_LONGEST_NAME = 60
_ROLES = {role.value: role for role in Role}
_FORM = "NAME: {role: viewer, token: TOKEN}"


class User(NamedTuple):
    """The single token has no name, and nor has anyone where no token is needed."""

    name: str = ""
    role: Role = Role.OPERATOR
    stations: tuple[str, ...] = ()
    """The only ones at which this user answers. Empty for no such limit."""

    def asking(self, way: str, address: str | None) -> str:
        """For the history. The name comes first, before anything that a caller has made up."""
        who = f"{self.name} ({self.role.value}), " if self.name else ""
        return f"{who}{way}, from {address}"

    def objection(self, verb: Verb, station: str | None = None) -> str:
        """Why this user may not use the verb, or not at that station; or nothing."""
        if not verb.allows(self.role):
            needed = " or ".join(role.value for role in Role if verb.allows(role))
            return f"{self.name} has the role {self.role.value}, and {verb.command} needs {needed}"
        if self.stations and station not in (None, *self.stations):
            return f"{self.name} may answer only at {', '.join(self.stations)}"
        return ""


def load_users(path: str, single_token: str = "") -> dict[str, User]:
    """By token. Raises InputError, which quotes no value from the file: any could be a token."""
    root, reader = parse(decode(read_bytes(path), path), path), Reader(f"{path}:")
    if root.kind != "map" or not root.children:
        raise refusal(f"{path}:{root.line}", f"each line must be {_FORM}")
    users: dict[str, User] = {}
    for name, entry in reader.entries(root, "the tokens").items():
        fields = {fold(k.text): v for k, v in entry.pairs()} if entry.kind == "map" else {}
        has_repeats = len(entry.children) > 2 * len(fields)
        if fields.keys() - {"stations"} != {"role", "token"} or has_repeats:
            message = f"an entry needs a role and a token, and may have a list of stations: {_FORM}"
            reader.report(entry.line, message)
            continue
        if not (name.strip() and name.isprintable() and len(name) <= _LONGEST_NAME):
            reader.report(entry.line, f"a name must be 1 to {_LONGEST_NAME} printable characters")
        if (role := _ROLES.get(fold(fields["role"].text))) is None:
            message = f"the role of {quote(name)} must be one of {', '.join(_ROLES)}"
            reader.report(fields["role"].line, message)
        token = fields["token"]
        if flaw := _flaw(token, users, single_token):
            reader.report(token.line, f"the token of {quote(name)} {flaw}")
        stations = _names(fields.get("stations"))
        if "stations" in fields and not (stations and role in (Role.STATION, None)):
            flaw = "need the role station" if stations else "must be names, as in [packer]"
            reader.report(fields["stations"].line, f"the stations of {quote(name)} {flaw}")
        users[token.text] = User(name, role or Role.VIEWER, stations)
    reader.finish()
    return users


def _names(node: Node | None) -> tuple[str, ...]:
    """One name, or a list of them. Anything else gives none."""
    if (node := split_names(node)) is None or node.is_null:
        return ()
    names = tuple(each.text for each in (node.children if node.kind == "list" else [node]))
    return names if all(names) else ()


def _flaw(token: Node, users: dict[str, User], single_token: str) -> str:
    text = token.text
    if len(text) < SHORTEST_TOKEN:
        return f"needs at least {SHORTEST_TOKEN} characters"
    if not (text.isascii() and text.isprintable()) or " " in text or "%" in text:
        return "must be ASCII, with no space and no %, so that a header can carry it"
    if text == single_token:
        return "is the same as the dashboard's own token, which may do everything"
    return f"is the same as the token of {quote(users[text].name)}" if text in users else ""
