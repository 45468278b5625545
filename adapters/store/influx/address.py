"""Parse the address of a database, which has the form http://HOST:PORT/DATABASE."""

from typing import NamedTuple
from urllib.parse import quote, unquote, urlsplit

from twin.errors import InputError

_FORM = "give http://HOST:PORT/DATABASE"


class Address(NamedTuple):
    """A server's URL, and the name of a database on it."""

    base_url: str
    database: str  # InfluxDB 2 calls this a bucket.

    @property
    def database_and_policy(self) -> tuple[str, str]:
        """The name as InfluxQL knows it: a database, and after any slash a retention policy."""
        database, _, policy = self.database.partition("/")
        return database, policy

    def __str__(self) -> str:
        return f"{self.base_url}/{quote(self.database, safe='')}"


def parse_address(text: str) -> Address:
    """Parse the value of `--influx`. Raises `InputError` if it is malformed, or may hold a secret.

    The last part of the path is the database. Any parts before it belong to a proxy, so a slash in the name is
    written as %2F.
    """
    if "@" in text or "?" in text:  # The text may hold a secret, so the message does not repeat it.
        raise InputError(
            f"--influx: {_FORM} and no more. Secrets come from INFLUX_TOKEN and INFLUX_ORG, "
            "or from INFLUX_USERNAME and INFLUX_PASSWORD"
        )
    try:
        parts = urlsplit(text, allow_fragments=False)
        is_valid = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        is_valid = False
    if not is_valid:
        raise InputError(f"--influx: {text!r} is no address; {_FORM}")
    prefix, _, name = parts.path.rstrip("/").rpartition("/")
    database = unquote(name)
    if not database:
        raise InputError(f"--influx: {text!r} names no database; {_FORM}")
    if not database.isprintable() or "\\" in database:
        raise InputError(f"--influx: {database!r} cannot be a database's name")
    return Address(f"{parts.scheme}://{parts.netloc}{prefix}", database)
