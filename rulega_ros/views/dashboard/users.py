"""Who is behind a token, and the file that names the tokens."""

from __future__ import annotations

from typing import NamedTuple

from rulega_ros.formats.spelling import fold
from rulega_ros.formats.text import decode, quote, read_bytes, refusal
from rulega_ros.formats.yaml.reader import Reader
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

    def asking(self, way: str, address: str | None) -> str:
        """For the history. The name comes first, before anything that a caller has made up."""
        who = f"{self.name} ({self.role.value}), " if self.name else ""
        return f"{who}{way}, from {address}"

    def objection(self, verb: Verb) -> str:
        """Why this user may not use the verb; or nothing."""
        if verb.allows(self.role):
            return ""
        needed = " or ".join(role.value for role in Role if verb.allows(role))
        return f"{self.name} has the role {self.role.value}, and {verb.command} needs {needed}"


def load_users(path: str, single_token: str = "") -> dict[str, User]:
    """By token. Raises InputError, which quotes no value from the file: any could be a token."""
    root, reader = parse(decode(read_bytes(path), path), path), Reader(f"{path}:")
    if root.kind != "map" or not root.children:
        raise refusal(f"{path}:{root.line}", f"each line must be {_FORM}")
    users: dict[str, User] = {}
    for name, entry in reader.entries(root, "the tokens").items():
        fields = {fold(k.text): v for k, v in entry.pairs()} if entry.kind == "map" else {}
        if fields.keys() != {"role", "token"} or len(entry.children) > 4:
            reader.report(entry.line, f"an entry needs a role and a token, and no more: {_FORM}")
            continue
        if not (name.strip() and name.isprintable() and len(name) <= _LONGEST_NAME):
            reader.report(entry.line, f"a name must be 1 to {_LONGEST_NAME} printable characters")
        if (role := _ROLES.get(fold(fields["role"].text))) is None:
            message = f"the role of {quote(name)} must be one of {', '.join(_ROLES)}"
            reader.report(fields["role"].line, message)
        token = fields["token"]
        if flaw := _flaw(token, users, single_token):
            reader.report(token.line, f"the token of {quote(name)} {flaw}")
        users[token.text] = User(name, role or Role.VIEWER)
    reader.finish()
    return users


def _flaw(token: Node, users: dict[str, User], single_token: str) -> str:
    text = token.text
    if len(text) < SHORTEST_TOKEN:
        return f"needs at least {SHORTEST_TOKEN} characters"
    if not (text.isascii() and text.isprintable()) or " " in text or "%" in text:
        return "must be ASCII, with no space and no %, so that a header can carry it"
    if text == single_token:
        return "is also the single token, which may do everything"
    return f"is also that of {quote(users[text].name)}" if text in users else ""
