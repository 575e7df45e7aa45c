"""Who may talk to the dashboard: the Host, the Origin and the token of each request."""

import hmac
import os
import socket
from dataclasses import dataclass, field
from ipaddress import ip_address
from urllib.parse import urlsplit

from aiohttp import web

from ems_core.errors import InputError
from ems_core.runtime.settings import Dashboard

_SHORTEST_TOKEN = 16
_MAKE_ONE = "Set the variable EMS_TOKEN, for example to the output of `openssl rand -hex 24`."


def _is_address(name: str) -> bool:
    try:
        ip_address(name)
    except ValueError:
        return False
    return True


def is_loopback(name: str) -> bool:
    return ip_address(name).is_loopback if _is_address(name) else name.lower() == "localhost"


@dataclass(frozen=True)
class Access:
    names: frozenset[str]
    token: str = field(repr=False)

    @classmethod
    def of(cls, settings: Dashboard) -> "Access":
        """It reads the token."""
        token = settings.token.reveal() if settings.token else os.environ.get("EMS_TOKEN", "").strip()
        if token and (len(token) < _SHORTEST_TOKEN or not (token.isascii() and token.isprintable())):
            raise InputError(f"the dashboard's token needs {_SHORTEST_TOKEN} or more ASCII characters", cure=_MAKE_ONE)
        outside = [name for name in (settings.host, *settings.names) if not is_loopback(name)]
        if outside and not token:
            raise InputError(
                f"other machines could reach the dashboard at {outside[0]}, so it needs a token", cure=_MAKE_ONE
            )
        machine = socket.gethostname()
        own = (machine, f"{machine.partition('.')[0]}.local") if token else ()
        return cls(frozenset(name.lower() for name in ("localhost", settings.host, *settings.names, *own)), token)

    def refusal(self, request: web.Request, *, public: bool) -> tuple[int, str] | None:
        """A status and a reason, unless the request may go on. A `public` route holds nothing of the site."""
        host = request.headers.get("Host", "").lower()
        try:
            name = (urlsplit(f"//{host}").hostname or "").rstrip(".")
        except ValueError:
            name = ""
        # A foreign page can point its own name at this machine, but never an address.
        if name not in self.names and not _is_address(name):
            return 403, "This host name is not known. Add it to `runtime.dashboard.names`."
        origin = request.headers.get("Origin")
        if origin is not None and origin.lower() not in (f"http://{host}", f"https://{host}"):
            return 403, "Requests from other sites are refused."
        if public:
            return None
        if request.headers.get("Sec-Fetch-Site", "none") not in ("same-origin", "none"):
            return 403, "Requests from other sites are refused."
        scheme, _, given = request.headers.get("Authorization", "").partition(" ")
        matches = hmac.compare_digest(given.strip().encode(errors="replace"), self.token.encode())
        if self.token and not (matches and scheme.lower() == "bearer"):
            return 401, "Send the token as `Authorization: Bearer TOKEN`."
        return None
