"""Who may see the cell and press its buttons."""

from __future__ import annotations

import hmac
import ipaddress
import secrets
from collections.abc import Mapping
from dataclasses import dataclass
from urllib.parse import unquote, urlsplit

from rulega_ros.model.errors import InputError

TOKEN_VARIABLE = "RULEGA_DASHBOARD_TOKEN"
_SHORTEST_TOKEN = 12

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

    @classmethod
    def on(cls, address: str, token: str = "") -> Access:
        """The rule for listening on an address. Off loopback, a missing token is made up."""
        if token and len(token) < _SHORTEST_TOKEN:
            raise InputError(f"{TOKEN_VARIABLE} needs at least {_SHORTEST_TOKEN} characters")
        return cls(token or ("" if is_loopback(address) else secrets.token_urlsafe(18)))

    def objection(self, headers: Mapping[str, str]) -> str:
        """Why a request seems to come from another site in the user's browser; or nothing."""
        host, origin = headers.get("Host", "").lower(), headers.get("Origin")
        if origin is not None and origin.lower() not in (f"http://{host}", f"https://{host}"):
            return "Requests from other sites are refused."
        if not self.token and not is_loopback(_without_port(host)):
            return f"Open the dashboard as localhost, or start it with {TOKEN_VARIABLE} set."
        return ""

    def admits(self, offered: str) -> bool:
        """``offered`` is percent-encoded, as it stands in the address."""
        given, wanted = (text.encode(errors="replace") for text in (unquote(offered), self.token))
        return not wanted or hmac.compare_digest(given, wanted)


def _without_port(host: str) -> str:
    try:
        return urlsplit(f"//{host}").hostname or ""
    except ValueError:
        return ""
