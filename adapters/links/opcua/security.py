"""This module handles a link's security options, its own certificate, and the certificates that it trusts."""

import os
import socket
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from ipaddress import ip_address
from pathlib import Path

from asyncua import ua
from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import rsa
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

from adapters.links.address import Address

OPTIONS = ("security", "mode", "cert", "key", "trust")
POLICY = "Basic256Sha256"
_REJECTED_KEPT = 20
_VALID = timedelta(days=3650)
_CLOCK_SKEW = timedelta(days=1)  # A PLC's clock is often set to local time.


@dataclass(frozen=True)
class Identity:
    """This end's certificate and private key."""

    certificate: x509.Certificate
    key: rsa.RSAPrivateKey
    uri: str  # Peers insist that the application has the URI that its certificate gives.


class Security:
    """The security of one end. Making it checks the options and may raise `InputError`, but touches no file."""

    def __init__(self, address: Address, role: str) -> None:
        self._address = address
        self.role = role
        options = address.options
        implied = [key for key in OPTIONS[1:] if key in options]
        self.on = address.choice("security", ("None", POLICY), POLICY if implied else "None") == POLICY
        if implied and not self.on:
            raise address.error(f"{implied[0]} needs security={POLICY}")
        if self.on and not (options.get("cert") and options.get("key")):
            raise address.error("security needs cert=FILE and key=FILE; if neither exists, both are made")
        if options.get("trust") == "":
            raise address.error("trust must name a folder of certificates")
        mode = address.choice("mode", ("Sign", "SignAndEncrypt"), "SignAndEncrypt")
        self.mode = ua.MessageSecurityMode[mode] if self.on else ua.MessageSecurityMode.None_
        self._trust = Path(options["trust"]).expanduser() if "trust" in options else None
        self.uri = f"urn:humpbench:{role}"

    def warnings(self) -> list[str]:
        """Return what the user should know about weak settings."""
        if self.on and self._trust is None:
            return ["the link accepts any certificate; name a folder of trusted ones with trust=DIR"]
        if not self.on and self._address.user is not None and not self._address.on_loopback:
            return [f"the password may cross the network in clear; add security={POLICY}"]
        return []

    def identity(self) -> Identity | None:
        """Return this end's identity, or None if security is off.

        If neither the certificate nor the key exists, both are made. Raises `InputError` if a file cannot be used.
        """
        if not self.on:
            return None
        error = self._address.error
        cert_file, key_file = (Path(self._address.options[name]).expanduser() for name in ("cert", "key"))
        try:
            if self._trust is not None and not self._trust.is_dir():
                raise error(f"trust: {self._trust} is not a folder")
            if not cert_file.exists() and not key_file.exists():
                self._generate(cert_file, key_file)
            cert_bytes = cert_file.read_bytes()
            key_bytes = key_file.read_bytes()
        except OSError as cause:
            raise error(f"{cause.filename}: {cause.strerror}") from None
        if not (certificates := _certificates(cert_bytes)):
            raise error(f"{cert_file} is not a certificate in PEM or DER form")
        pem = b"-----BEGIN" in key_bytes
        try:
            key = (serialization.load_pem_private_key if pem else serialization.load_der_private_key)(
                key_bytes, None
            )
        except (ValueError, TypeError, UnsupportedAlgorithm):
            raise error(f"{key_file} is not an unencrypted private key in PEM or DER form") from None
        if not isinstance(key, rsa.RSAPrivateKey) or key.public_key() != certificates[0].public_key():
            raise error(f"{key_file} is not the RSA key of {cert_file}")
        uris = []
        with suppress(x509.ExtensionNotFound):
            names = certificates[0].extensions.get_extension_for_class(x509.SubjectAlternativeName).value
            uris = names.get_values_for_type(x509.UniformResourceIdentifier)
        if not uris:
            raise error(f"{cert_file} has no application URI among its alternative names")
        return Identity(certificates[0], key, uris[0])

    def why_untrusted(self, peer: bytes) -> str | None:
        """Return why a peer's certificate is not trusted, or None if it is trusted.

        The folder of trusted certificates is read anew each time. An unknown certificate is copied to its subfolder
        `rejected`, from which the user can move it.
        """
        if not (chain := _certificates(peer)):
            return "its certificate cannot be read"
        if self._trust is None:
            return None
        certificate = chain[0]
        thumbprint = chain[0].fingerprint(hashes.SHA1()).hex()
        named = f"its certificate {certificate.subject.rfc4514_string()[:100]!r} (thumbprint {thumbprint})"
        for file in self._trust.glob("*"):
            with suppress(OSError):
                if file.is_file() and certificate in _certificates(file.read_bytes()):
                    expired = certificate.not_valid_after_utc < datetime.now(UTC)
                    return f"{named} has expired" if expired else None
        copy = self._trust / "rejected" / f"{thumbprint}.der"
        hint = ""
        with suppress(OSError):
            copy.parent.mkdir(exist_ok=True)
            if copy.exists() or len(list(copy.parent.iterdir())) < _REJECTED_KEPT:
                copy.write_bytes(certificate.public_bytes(serialization.Encoding.DER))
                hint = f"; to trust it, move {copy} there"
        return f"{named} is not in {self._trust}{hint}"

    def _generate(self, cert_file: Path, key_file: Path) -> None:
        key = rsa.generate_private_key(65537, 2048)
        now = datetime.now(UTC)
        name = x509.Name([x509.NameAttribute(NameOID.COMMON_NAME, f"humpbench {self.role}")])
        names: list[x509.GeneralName] = [x509.UniformResourceIdentifier(self.uri)]
        for host in (socket.gethostname(), *([self._address.host] if self._address.listens else [])):
            try:
                names.append(x509.IPAddress(ip_address(host)))
            except ValueError:
                names.append(x509.DNSName(host.encode("idna").decode()))
        uses = [ExtendedKeyUsageOID.SERVER_AUTH, ExtendedKeyUsageOID.CLIENT_AUTH]
        # Signatures, non-repudiation, key and data encipherment, and signing itself, as OPC UA part 6 asks.
        usage = x509.KeyUsage(True, True, True, True, False, True, False, False, False)
        public = key.public_key()
        serial = x509.random_serial_number()
        certificate = (
            x509.CertificateBuilder(name, name, public, serial)
            .not_valid_before(now - _CLOCK_SKEW)
            .not_valid_after(now + _VALID)
            .add_extension(x509.SubjectAlternativeName(names), critical=False)
            .add_extension(x509.BasicConstraints(ca=False, path_length=None), critical=True)
            .add_extension(usage, critical=True)
            .add_extension(x509.ExtendedKeyUsage(uses), critical=False)
            .add_extension(x509.SubjectKeyIdentifier.from_public_key(public), critical=False)
            .add_extension(x509.AuthorityKeyIdentifier.from_issuer_public_key(public), critical=False)
            .sign(key, hashes.SHA256())
        )
        for file in (cert_file, key_file):
            file.parent.mkdir(parents=True, exist_ok=True)
        secret = key.private_bytes(
            _encoding(key_file), serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
        )
        with open(key_file, "xb", opener=lambda path, flags: os.open(path, flags, 0o600)) as stream:
            stream.write(secret)
        cert_file.write_bytes(certificate.public_bytes(_encoding(cert_file)))


def _encoding(file: Path) -> serialization.Encoding:
    return (
        serialization.Encoding.DER if file.suffix.lower() in (".der", ".cer") else serialization.Encoding.PEM
    )


def _certificates(content: bytes) -> list[x509.Certificate]:
    """Return the certificates of a PEM file, or the first of a DER chain. Anything else gives none."""
    try:
        if content[:2] == b"\x30\x82":  # DER begins with a sequence, and then its length in two bytes.
            return [x509.load_der_x509_certificate(content[: 4 + int.from_bytes(content[2:4])])]
        return x509.load_pem_x509_certificates(content)
    except ValueError:
        return []


def first_of_chain(chain: bytes) -> x509.Certificate:
    """Return the peer's own certificate, from a chain that `why_untrusted` has accepted."""
    return _certificates(chain)[0]
