"""This module builds the TLS context that an address's options `ca`, `cert` and `key` describe."""

import ssl
from pathlib import Path

from adapters.links.address import Address

OPTIONS = ("ca", "cert", "key")


def tls_context(address: Address) -> ssl.SSLContext | None:
    """Return the context for an mqtts:// address, or None for mqtt://. Raises `InputError` for a bad file.

    An end that listens and is given `ca` demands a certificate from each client.
    """
    files = {option: address.options[option] for option in OPTIONS if option in address.options}
    if address.scheme != "mqtts":
        if files:
            raise address.error(f"{next(iter(files))} is for TLS, so begin with mqtts://")
        return None
    for option, name in files.items():
        if not Path(name).is_file():
            raise address.error(f"{option}: there is no file {name!r}")
    if "cert" not in files and (address.listens or "key" in files):
        raise address.error("give this end's certificate and its key, as in ?cert=FILE&key=FILE")
    purpose = ssl.Purpose.CLIENT_AUTH if address.listens else ssl.Purpose.SERVER_AUTH
    try:
        context = ssl.create_default_context(purpose, cafile=files.get("ca"))
    except OSError:
        raise address.error("ca cannot be read as PEM certificates") from None
    if address.listens and "ca" in files:
        context.verify_mode = ssl.CERT_REQUIRED
    if "cert" in files:
        try:
            # Without a password of some kind, OpenSSL would prompt for one.
            context.load_cert_chain(files["cert"], files.get("key"), password="")
        except OSError:
            raise address.error("cert and key must be a matching PEM pair, with no passphrase") from None
    return context
