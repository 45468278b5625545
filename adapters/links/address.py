"""This module parses a link's URL into its protocol, its host or path, its credentials and its options."""

import ipaddress
import os
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from urllib.parse import quote, unquote

from adapters.links.protocols import HostScheme, PathScheme, protocols, protocols_by_scheme
from twin.errors import InputError
from twin.inputs.spec import suggestion

PASSWORD_VARIABLE = "HUMPBENCH_PASSWORD"


_SWITCH = dict.fromkeys(("on", "yes", "true", "1"), True) | dict.fromkeys(("off", "no", "false", "0"), False)
_PLACE = re.compile(r"(?:\[(?P<ipv6>[^\]]*)\]|(?P<name>[\w.-]*))(?::(?P<port>[^:/]*))?(?P<path>/.*)?")
_HOST_AND_PORT = re.compile(r"(?:\[[^\]]*\]|[\w.-]*):[0-9]+/?")


def is_loopback(host: str) -> bool:
    """Return whether the host is "localhost" or a loopback address. No name is looked up."""
    try:
        return host == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


@dataclass(frozen=True)
class Address:
    """A parsed URL, and the role that this end of the link plays."""

    scheme: str
    listens: bool  # This end is the server.
    host: str  # Empty if the scheme has no host, as for a serial line.
    port: int
    path: str = ""  # After a host, it keeps its leading slash. For a serial line, it names the device.
    options: Mapping[str, str] = field(default_factory=dict)
    user: str | None = None
    password: str | None = field(default=None, repr=False)

    @property
    def protocol(self) -> str:
        """The protocol's name in the table of protocols."""
        return protocols_by_scheme()[self.scheme]

    @property
    def url(self) -> str:
        """The whole URL without the password, which makes it safe to show."""
        user = "" if self.user is None else f"{quote(self.user, safe='')}@"
        query = "&".join(f"{key}={quote(value, safe='/:,')}" for key, value in self.options.items())
        place = f"{user}{self.host_and_port}" if self.host else ""
        url = f"{self.scheme}://{place}{quote(self.path, safe='/:')}"
        return f"{url}?{query}" if query else url

    @property
    def bare_url(self) -> str:
        """The URL without the user, the password and the options."""
        return replace(self, user=None, options={}).url

    @property
    def host_and_port(self) -> str:
        """The host and the port as a URL writes them, with an IPv6 address in brackets."""
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"

    @property
    def on_loopback(self) -> bool:
        """Whether the link stays off the network, because it uses a loopback address or has no host."""
        return not self.host or is_loopback(self.host)

    def error(self, cause: str) -> InputError:
        """Return an error whose message names this link and the cause."""
        return InputError(f"link {self.url}: {cause}")

    def check_options(self, known: Collection[str]) -> None:
        """Raise `InputError` if the URL has an option that is not among the known ones."""
        for key in self.options:
            if key not in known:
                hint = suggestion(key, known) or f"; this link takes {', '.join(known) or 'none'}"
                raise self.error(f"unknown option {key!r}{hint}")

    def choice(self, key: str, choices: Collection[str], default: str) -> str:
        """Return an option's value as `choices` spells it, whatever its case. Raises `InputError` for any other."""
        value = self.options.get(key, default)
        for choice in choices:
            if choice.casefold() == value.casefold():
                return choice
        raise self.error(f"{key} must be one of {', '.join(choices)}, not {value!r}")

    def switch(self, key: str, default: bool) -> bool:
        """Return whether an option is on. Raises `InputError` if its value means neither on nor off."""
        value = self.options.get(key, "on" if default else "off")
        if value.casefold() not in _SWITCH:
            raise self.error(f"{key} must be on or off, not {value!r}")
        return _SWITCH[value.casefold()]

    def integer(self, key: str, low: int, high: int, default: int) -> int:
        """Return an option's value. Raises `InputError` unless it is a whole number from `low` to `high`."""
        value = self.options.get(key, str(default))
        if not (re.fullmatch(r"[0-9]{1,9}", value) and low <= int(value) <= high):
            raise self.error(f"{key} must be a whole number from {low} to {high}, not {value!r}")
        return int(value)


def parse_url(url: str, listens: bool) -> Address:
    """Return the address that a URL gives, for an end that either listens there or connects to it.

    The URL is `SCHEME://[USER[:PASSWORD]@][HOST][:PORT][/PATH][?KEY=VALUE&...]`, or `SCHEME:[//]PATH[?...]` for a
    scheme with no host. If it names a user and no password, the password comes from `HUMPBENCH_PASSWORD`. Raises
    `InputError` for a bad URL, with a message that never repeats a password.
    """
    scheme, separator, rest = _with_slashes(url).partition("://")
    scheme = scheme.lower()

    def refusal(cause: str) -> InputError:
        shown = re.sub(r"(^.*?://|^).*@", r"\1...@", url, count=1)  # A message must never repeat a password.
        shown = re.sub(r"(?i)(pass\w*=)[^&]*", r"\1...", shown)
        return InputError(f"link {shown!r}: {cause}")

    schemes = protocols_by_scheme()
    if not separator or scheme not in schemes:
        named = f"the protocol {scheme!r} is not supported" if separator else "it names no protocol"
        raise refusal(f"{named}; begin with one of {', '.join(f'{known}://' for known in schemes)}")
    protocol = protocols()[schemes[scheme]]
    form = protocol.schemes[scheme]
    credentials, _, rest = rest.rpartition("@")
    if credentials and not protocol.takes_credentials:
        raise refusal(f"{protocol.title} has no user name or password")
    rest, _, query = rest.partition("?")
    options = {
        unquote(k): unquote(v) for k, _, v in (pair.partition("=") for pair in query.split("&") if pair)
    }
    if any(key.lower().startswith("pass") for key in options):
        raise refusal(f"put the user before the host, and the password in {PASSWORD_VARIABLE}")
    if isinstance(form, PathScheme) and not (form.or_host and _HOST_AND_PORT.fullmatch(rest)):
        if not rest:
            raise refusal(form.if_missing)
        return Address(scheme, listens, "", 0, unquote(rest), options)
    if (place := _PLACE.fullmatch(rest)) is None:
        raise refusal("the host is neither a name nor an address")
    port = place["port"]
    if port is None:
        assert isinstance(form, HostScheme)
        port = str(form.remote_port if form.remote_port and place["name"] and not listens else form.port)
    if not re.fullmatch(r"[0-9]{1,5}", port) or int(port) > 65535:
        raise refusal("the port must be a number from 0 to 65535")
    if int(port) == 0 and not listens:
        raise refusal("port 0 is only for listening; give the port that the other end shows")
    try:
        host = _host(place["ipv6"], place["name"])
    except ValueError:
        raise refusal("the host is neither a name nor an address") from None
    user, has_password, password = credentials.partition(":")
    secret = (unquote(password) if has_password else os.environ.get(PASSWORD_VARIABLE)) if user else None
    if user and not secret:
        raise refusal(f"it names a user, so put the password in {PASSWORD_VARIABLE}")
    path = unquote((place["path"] or "").rstrip("/"))
    return Address(scheme, listens, host, int(port), path, options, unquote(user) or None, secret)


def _with_slashes(url: str) -> str:
    """Return a short URL such as `fmu:plc.fmu` in its full form. An @ in it is part of the path, and ends no user."""
    scheme, colon, rest = url.partition(":")
    forms = {name: form for protocol in protocols().values() for name, form in protocol.schemes.items()}
    if colon and not rest.startswith("//") and isinstance(forms.get(scheme.lower()), PathScheme):
        return f"{scheme}://{rest.replace('@', '%40')}"
    return url


def _host(ipv6: str | None, name: str | None) -> str:
    if ipv6 is not None:
        return str(ipaddress.IPv6Address(ipv6))
    host = (name or "127.0.0.1").encode("idna").decode()
    if re.fullmatch(r"[0-9.]+", host):  # The resolver would take `modbus://5020` for 0.0.19.156.
        ipaddress.IPv4Address(host)
    return host
