"""`humpbench verify` and `humpbench sign`: check a stored test against its seal, and sign that seal."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Exit, Option

from bench.cli.shared.arguments import Json, RunFolder
from bench.cli.shared.printing import print_each, printable

if TYPE_CHECKING:
    from bench.assurance.verifying import Verification

_STATES = {
    "intact": "INTACT",
    "changed": "CHANGED; this test is no evidence",
    "missing": "CHANGED; this test was sealed, and its seal has been taken away",
    "none": "UNSEALED; nothing shows that this test is unchanged",
}


def verify(
    folder: RunFolder,
    signer: Annotated[
        Path | None,
        Option(metavar="FILE", help="Demand a signature by one of the public SSH keys in this file."),
    ] = None,
    file: Annotated[
        list[Path] | None,
        Option(
            metavar="FILE", help="Demand that this firmware or input file went into the test. Repeatable."
        ),
    ] = None,
    json: Json = False,
) -> None:
    """Check that a test is as it was sealed, and derive its verdict again.

    Exit codes: 0 intact, whatever the verdict; 1 changed, or not as demanded; 3 never sealed.
    """
    from bench.assurance import verifying

    found = verifying.verify(folder, signer, file or ())
    if json:
        print(found.as_json())
    else:
        _print_verification(found)
    raise Exit(found.exit_code)


def sign(
    folder: RunFolder,
    key: Annotated[
        Path, Option(metavar="FILE", help="Your private SSH key, or the public one of a key in your agent.")
    ],
    json: Json = False,
) -> None:
    """Verify a test, and sign its seal with a key of your own. `ssh-keygen -Y verify` checks the signature too."""
    from bench.assurance import verifying

    found = verifying.sign(folder, key)
    if json:
        print(found.as_json())
    else:
        _print_verification(found, just_signed=True)


def _print_verification(found: "Verification", just_signed: bool = False) -> None:
    made = found.provenance
    if found.run_id is not None:
        commit = f", commit {found.commit}" if found.commit else ""
        print(
            printable(
                f"Run {found.run_id}, by humpbench {made.versions.get('humpbench', 'of an unknown version')}"
            )
        )
        print(printable(f"Tested: {found.controller}{commit}"))
        files = (
            f"{file['sha256']}  {file['name']} ({file['role']})" for file in (*made.firmware, *made.inputs)
        )
        print_each("  ", map(printable, files))
        print_each("  The controller gave its version as ", map(printable, made.device_versions))
        eased = (setting for setting in made.settings if setting["eased"])
        print_each(
            "EASED: ", (printable(f"{one['key']} is {one['value']}, not {one['default']}") for one in eased)
        )
    print(f"Seal: {_STATES[found.seal.state]}")
    print_each("  - ", map(printable, found.seal.changes))
    if found.seal.state == "intact":
        print(f"  {found.seal.sha256}")
        print_each("  ", map(printable, found.matched))
        print(f"Signature: {_describe_signature(found, just_signed)}")
    if not found.seal.broken:
        print(f"Verdict, derived again: {(found.verdict or 'none').upper()}")
        print_each("  - ", map(printable, found.reasons if found.verdict != "pass" else ()))
    print_each("NOT ACCEPTED: ", map(printable, found.objections))
    print_each("Note: ", map(printable, found.notes))


def _describe_signature(found: "Verification", just_signed: bool) -> str:
    if found.signer is None:
        return "none checked; anyone who changed this test could have sealed it again"
    if found.signer_trusted or just_signed:
        return f"by {found.signer}, {'which is your key' if just_signed else 'which is a key that you gave'}"
    return f"by {found.signer}; add --signer FILE to check whose key that is"
