"""Who may see the cell and press its buttons."""

from __future__ import annotations

import hmac
import ipaddress
import secrets
from collections.abc import Mapping
from dataclasses import dataclass, field
from urllib.parse import unquote, urlsplit

from rulega_ros.model.errors import InputError
from rulega_ros.views.dashboard.users import SHORTEST_TOKEN, User, load_users

TOKEN_VARIABLE = "RULEGA_DASHBOARD_TOKEN"

HEADERS = {
    # Nothing from elsewhere, no inline script, and no frame through which to steal a click.
    "Content-Security-Policy": (
        "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-cache",
}


def is_loopback(host: str) -> bool:
    """Names are never looked up: whoever owns one can point it at loopback."""
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


@dataclass(frozen=True)
class Access:
    """Without a token, only this machine gets in."""

    token: str = ""
    """The single token, which may do everything."""
    users: Mapping[str, User] = field(default_factory=dict)
    """By their tokens."""

    @classmethod
    def on(cls, address: str, token: str = "", tokens_file: str = "") -> Access:
        """The rule for listening on an address. Off loopback, a missing token is made up."""
        if token and len(token) < SHORTEST_TOKEN:
            raise InputError(f"{TOKEN_VARIABLE} needs at least {SHORTEST_TOKEN} characters")
        if tokens_file:
            return cls(token, load_users(tokens_file, token))
        return cls(token or ("" if is_loopback(address) else secrets.token_urlsafe(18)))

    @property
    def needs_token(self) -> bool:
        return bool(self.token or self.users)

    def objection(self, headers: Mapping[str, str]) -> str:
        """Why a request seems to come from another site in the user's browser; or nothing."""
        host, origin = headers.get("Host", "").lower(), headers.get("Origin")
        if origin is not None and origin.lower() not in (f"http://{host}", f"https://{host}"):
            return "Requests from other sites are refused."
        if not self.needs_token and not is_loopback(_without_port(host)):
            return f"Open the dashboard as localhost, or start it with {TOKEN_VARIABLE} set."
        return ""

    def user_of(self, offered: str) -> User | None:
        """None for a wrong token. ``offered`` is percent-encoded, as it stands in the address."""
        if not self.needs_token:
            return User()
        given = unquote(offered).encode(errors="replace")
        for token, user in ((self.token, User()), *self.users.items()):
            if token and hmac.compare_digest(given, token.encode(errors="replace")):
                return user
        return None


def _without_port(host: str) -> str:
    try:
        return urlsplit(f"//{host}").hostname or ""
    except ValueError:
        return ""
