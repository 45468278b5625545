"""This module checks a stored test against its seal, derives its verdict again, and signs a seal."""

import json
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from adapters.store import signature
from adapters.store.folder import RESULT_NAME, SEAL_NAME, SIGNATURE_NAME, folder_kind
from adapters.store.opening import find_record
from adapters.store.reader import read_run, read_run_meta
from adapters.store.seal import Seal, check_seal, read_facts, sealed_folder, sha256_of, sha256_of_json
from bench.assurance.derived_files import AnyResult, mismatches
from bench.shift.reporting import judge_shift
from bench.suite.manifest import is_series, is_shift, read_manifest
from bench.suite.verdict import judge_suite
from bench.verdict.estimates import Verdict
from bench.verdict.result import Document, Provenance
from bench.verdict.sealing import facts_to_seal, under_seal
from bench.verdict.verdict import judge
from bench.wording import listed
from twin.errors import InputError

_EXIT_CODES = {"intact": 0, "changed": 1, "missing": 1, "none": 3}
_IDENTITY = ("run_id", "controller", "commit", "versions", "firmware", "device_versions", "inputs")


@dataclass(frozen=True, kw_only=True)
class Verification(Document):
    """What `verify` found."""

    folder: str
    seal: Seal
    # Why an intact test is not accepted: a page shows something else, or the user's signer or file is lacking.
    objections: list[str] = field(default_factory=list)
    signer: str | None = None  # The fingerprint of the key that signed the seal.
    signer_trusted: bool = False  # It is one of the keys that the user gave.
    run_id: str | None = None
    controller: str | None = None
    commit: str | None = None
    provenance: Provenance = field(default_factory=Provenance)
    verdict: Verdict | None = None  # As it was derived again. It is inconclusive if anything was changed.
    reasons: list[str] = field(default_factory=list)
    sealed_verdict: str | None = None
    matched: list[str] = field(default_factory=list)  # What each of the user's files was in the test.
    notes: list[str] = field(default_factory=list)

    @property
    def exit_code(self) -> int:
        """0 if the test is intact, 1 if it was changed or there is an objection, and 3 if it was never sealed."""
        return 1 if self.objections else _EXIT_CODES[self.seal.state]


def verify(path: Path, signers: Path | None = None, files: Sequence[Path] = ()) -> Verification:
    """Check a stored test, and write nothing. For a case, the whole suite is checked.

    With `signers`, one of the public keys in that file must have signed the seal. Each of `files` must be one that went
    into the test. Raises `InputError` if there is no test, or if one of those files cannot be read.
    """
    trusted = None if signers is None else signature.fingerprints_in(signers)
    hashes = {file: sha256_of(file) for file in files}
    folder = sealed_folder(path) or path
    folder = path if folder == path.resolve() else folder
    seal = check_seal(folder)
    if seal.state == "none" and folder_kind(folder) in (None, "study") and (folder / RESULT_NAME).exists():
        raise InputError(f"{folder}: only a run, a suite or a shift is sealed, and this folder holds none")
    try:
        result = under_seal(_judge(folder), seal)
    except InputError as error:
        if not seal.broken:
            raise
        return Verification(folder=str(folder), seal=seal, verdict="inconclusive", notes=[str(error)])
    found = Verification(
        folder=str(folder),
        seal=result.seal,
        run_id=result.run_id,
        controller=result.controller,
        commit=result.commit,
        provenance=result.provenance,
        verdict=result.verdict,
        reasons=result.reasons,
    )
    if seal.state != "intact":
        return found
    facts = read_facts(_home(folder)) or {}
    notes = (
        []
        if folder == path or path.is_file()
        else [f"{path} is a part of this test, which is sealed as a whole"]
    )
    signer = _signer(folder, trusted is not None, notes)
    roles = {file["sha256"]: file for file in (*result.provenance.inputs, *result.provenance.firmware)}
    changes = list(_unlike_the_record(folder, facts, result, notes))
    objections = [
        *mismatches(_home(folder), facts, result, notes),
        *(
            f"{file} is none of the files that went into this test"
            for file in files
            if hashes[file] not in roles
        ),
    ]
    if trusted is not None and signer not in trusted:
        objections.append(
            f"it is signed by {signer}, which is not in {signers}" if signer else "it is not signed"
        )
    found = replace(
        found,
        signer=signer,
        signer_trusted=signer in (trusted or ()),
        sealed_verdict=facts.get("verdict"),
        matched=[
            f"{file} is {roles[h]['name']} ({roles[h]['role']})" for file, h in hashes.items() if h in roles
        ],
        objections=objections,
        notes=notes,
    )
    if changes:
        return replace(found, seal=Seal("changed", seal.sha256, changes), verdict="inconclusive", reasons=[])
    return found


def sign(path: Path, key: Path) -> Verification:
    """Sign the seal of a test that `verify` finds intact. Raises `InputError` if it is not, or if the key fails."""
    found = verify(path)
    if found.exit_code:
        cause = listed([*found.seal.changes, *found.objections]) or "it has no seal"
        raise InputError(f"{found.folder}: it cannot be signed: {cause}")
    return replace(found, signer=signature.sign(sealed_folder(path) or path, key))


def _judge(folder: Path) -> AnyResult:
    if is_series(folder):
        return judge_shift(folder) if is_shift(folder) else judge_suite(folder)
    return judge(read_run(folder))


def _home(folder: Path) -> Path:
    return folder if is_series(folder) else find_record(folder).parent


def _signer(folder: Path, needed: bool, notes: list[str]) -> str | None:
    if not os.path.lexists(_home(folder) / SIGNATURE_NAME):
        return None
    if not (needed or signature.can_check()):
        notes.append("the signature was not checked, as this machine has no ssh-keygen")
        return None
    return signature.signer_of(_home(folder))


def _unlike_the_record(
    folder: Path, facts: Mapping[str, Any], result: AnyResult, notes: list[str]
) -> Iterator[str]:
    """Yield what the seal says that the records do not. Whoever wrote new hashes may have overlooked that."""
    if is_series(folder):
        stored = json.loads((_home(folder) / read_manifest(folder).file_name).read_bytes())["criteria"]
    else:
        stored = read_run_meta(folder).criteria.model_dump()
    if not sha256_of_json(stored) == sha256_of_json(facts.get("criteria")) == facts.get("criteria_sha256"):
        yield f"the criteria in {SEAL_NAME} are not those of the record"
    if facts.get("result") is None:
        notes.append("the test was interrupted, so its seal holds no verdict")
        if result.verdict == "pass":
            yield f"{SEAL_NAME} says that the test was interrupted, and the record says that it passed"
        return
    derived = facts_to_seal(result.run_id, stored, result)
    yield from (
        f"{key} in {SEAL_NAME} is not that of the record"
        for key in _IDENTITY
        if facts.get(key) != derived[key]
    )
    if facts.get("verdict") != result.verdict:
        text = f"it was sealed as {facts.get('verdict')}, and its record gives {result.verdict}"
        if result.issued is not None and result.issued.rules != result.rules:
            notes.append(f"{text} under today's rules; `humpbench report` says why")
        else:
            yield text
