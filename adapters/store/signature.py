"""Sign a seal, and check its signature, with OpenSSH's `ssh-keygen`.

The bench has no cryptography of its own here. A key may therefore have a passphrase, or lie in an agent or a token,
and whoever doubts the bench can run the same check without it.
"""

import re
import shutil
import subprocess
import tempfile
from pathlib import Path

from adapters.files.decoding import read_bytes
from adapters.files.safe_write import create_files
from adapters.store.folder import SIGNATURE_NAME, SUMS_NAME
from twin.errors import InputError

NAMESPACE = (
    "humpbench"  # It keeps a signature that was made for another purpose from passing as that of a seal.
)
_PROGRAM = "ssh-keygen"
_TIMEOUT_S = 60
_FINGERPRINT = re.compile(rb"SHA256:[A-Za-z0-9+/]{43}")
_PUBLIC_KEY = re.compile(rb"(?:^|\s)((?:ssh|ecdsa|sk)-\S+ +AAAA[A-Za-z0-9+/=]+)")


def can_check() -> bool:
    """Return whether this machine has `ssh-keygen`."""
    return shutil.which(_PROGRAM) is not None


def _keygen(*arguments: str, given: bytes, timeout_s: float | None = _TIMEOUT_S) -> tuple[bytes | None, str]:
    """Return the program's output, or None if it failed, and its last message."""
    if not can_check():
        raise InputError(
            f"signatures need {_PROGRAM}, from OpenSSH 8.1 or later; on Debian, install openssh-client"
        )
    try:
        done = subprocess.run(
            [_PROGRAM, *arguments], input=given, capture_output=True, timeout=timeout_s, check=False
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        raise InputError(f"{_PROGRAM} cannot be run: {error}") from None
    lines = done.stderr.decode(errors="replace").strip().splitlines()
    return done.stdout if done.returncode == 0 else None, lines[-1].strip() if lines else "it gave no reason"


def sign(folder: Path, key: Path) -> str:
    """Sign the seal in a folder with an SSH key, and return the key's fingerprint.

    Raises `InputError` if the seal is signed already, or if the key cannot be used.
    """
    if (folder / SIGNATURE_NAME).exists():
        raise InputError(
            f"{folder}: it is signed already; remove {SIGNATURE_NAME} to sign it with another key"
        )
    content = read_bytes(key)
    if b"PRIVATE KEY" not in content and not _PUBLIC_KEY.search(content):
        raise InputError(f"{key}: this is no SSH key; `ssh-keygen -t ed25519` makes one")
    arguments = ("-Y", "sign", "-n", NAMESPACE, "-f", str(key.absolute()))
    signature, message = _keygen(*arguments, given=read_bytes(folder / SUMS_NAME), timeout_s=None)
    if not signature:
        raise InputError(f"{key}: {_PROGRAM} cannot sign with it: {message}")
    create_files([(folder / SIGNATURE_NAME, signature)])
    return signer_of(folder) or ""


def signer_of(folder: Path) -> str | None:
    """Return the fingerprint of the key that signed a folder's seal, or None if the signature does not fit the seal."""
    arguments = ("-Y", "check-novalidate", "-n", NAMESPACE, "-s", str((folder / SIGNATURE_NAME).absolute()))
    output, _ = _keygen(*arguments, given=read_bytes(folder / SUMS_NAME))
    found = _FINGERPRINT.search(output or b"")
    return found[0].decode() if found else None


def fingerprints_in(path: Path) -> set[str]:
    """Return the fingerprints of the public keys in a file, which has one on each line.

    Raises `InputError` if it has none.
    """
    lines = (line for line in read_bytes(path).splitlines() if not line.lstrip().startswith(b"#"))
    keys = [found[1] for line in lines if (found := _PUBLIC_KEY.search(line.removeprefix(b"\xef\xbb\xbf")))]
    with tempfile.TemporaryDirectory() as folder:
        listed = Path(folder) / "keys.pub"
        listed.write_bytes(b"".join(key + b"\n" for key in keys))
        output, _ = _keygen("-l", "-E", "sha256", "-f", str(listed), given=b"")
    if not (fingerprints := _FINGERPRINT.findall(output or b"")):
        raise InputError(f"{path}: it holds no public SSH key; give the signer's file that ends in .pub")
    return {fingerprint.decode() for fingerprint in fingerprints}
