"""Check a bundle's files, compute it again, and hold its report against its results."""

import json
import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal

from heliotest.bundles import pages
from heliotest.bundles.differences import (
    ABSOLUTE,
    IDENTITY,
    RELATIVE,
    Difference,
    differences,
    value_at,
)
from heliotest.bundles.manifest import COMPUTING, DRAWING, Manifest, read_manifest
from heliotest.bundles.signature import INSTALL, BadSignature, Signature, can_sign, check_signature
from heliotest.description.loading import WINDOWS_LITTER, TestFolder, read_description
from heliotest.description.schema import Description
from heliotest.description.toml_files import load_toml, validate
from heliotest.evaluation.estimates import MEASURED, estimates
from heliotest.evaluation.evaluate import evaluate_logs
from heliotest.files import sha256
from heliotest.store import keys
from heliotest.store.outputs import FILES, MANIFEST
from heliotest_dashboards.labels import HEADLINE
from heliotest_dashboards.view import TestView
from heliotest_models.acceptance import judge
from heliotest_models.errors import InputError
from heliotest_models.limits import Limits
from heliotest_models.results.base import Estimate
from heliotest_models.results.document import Results
from heliotest_models.results.rating import Acceptance

_STANDARDS_EQUATION = ("eta0_hem", "eta0_b", "kd", "a1", "a2")
_BEHIND_THE_FIGURES = re.compile(r"curve|covariance|budget|sensitivity|step_responses")
# Findings about the laboratory's folder, of which a bundle knows nothing.
_OF_THE_FOLDER = {"log-gone", "log-not-found", "log-overwritten", "log-replaced"}
_REPORT = FILES["report"]


@dataclass
class Verification:
    manifest: Manifest
    sha256: str  # of the manifest
    same_build: bool  # these very files of heliotest issued it
    altered: list[str] = field(default_factory=list)  # what shows that it is not as issued
    corrected: list[str] = field(default_factory=list)  # headline parameters that left their u
    changes: list[str] = field(default_factory=list)  # all else that later corrections changed
    untrusted: str | None = None  # why it lacks the signature that was asked for
    report_check: Literal["drawn again", "figures"] | None = None
    signature: Signature | None = None
    unchecked: list[str] = field(default_factory=list)

    @property
    def holds(self) -> bool:
        return not (self.altered or self.corrected or self.untrusted)


@dataclass(frozen=True)
class _BundledTest(TestFolder):
    """A test whose files lie where the bundle put them."""

    bundle: Path
    manifest: Manifest

    def logs(self, outside: Path | None = None) -> dict[str, Path]:
        return {name: self.bundle / place for name, place in self.manifest.logs.items()}

    def locate(self, name: str) -> Path:
        if name not in self.manifest.companions:
            raise InputError(f"{self.source}: names {name}, which the bundle does not hold.")
        return self.bundle / self.manifest.companions[name]


def verify(bundle: Path, recorded: str | None = None, trust: Sequence[Path] = ()) -> Verification:
    """`recorded` is the manifest's SHA-256 as `issue` printed it.

    With `trust`, the report must be signed by a certificate in those files or issued under one.
    """
    if recorded is not None and not re.fullmatch(r"[0-9a-f]{64}", recorded.strip().lower()):
        raise InputError("--sha256 takes the 64 digits and letters that heliotest issue printed.")
    manifest = read_manifest(bundle)
    found = Verification(manifest, sha256(bundle / MANIFEST), manifest.build == keys.fingerprint())
    if recorded is not None and recorded.strip().lower() != found.sha256:
        found.altered.append(f"{MANIFEST} has the SHA-256 {found.sha256}, not the one given")
    found.altered += _altered_files(bundle, manifest)
    if found.altered:
        return found
    try:
        content = json.loads((bundle / FILES["results"]).read_bytes())
        issued = Results.model_validate(content)
    except ValueError:
        found.altered.append(f"{FILES['results']} is not one that heliotest wrote")
        return found
    found.altered += _unlike_the_manifest(issued, manifest)
    if found.altered:
        return found
    try:
        test = _bundled_test(bundle, manifest)
        logs = test.logs()
        hashes = {name: manifest.sha256[place] for name, place in manifest.logs.items()}
        view = evaluate_logs(test.test, logs, lambda: hashes, lines=manifest.lines).view
    except InputError as error:
        refusals = found.altered if found.same_build else found.corrected
        refusals.append(f"its inputs are refused: {error}")
        return found
    _compare_results(content, issued, view.results, test.description, found)
    # As issued: messages name the laboratory's own paths, and the figures were just compared.
    view = replace(view, results=issued, issue=manifest.issue)
    _check_pages(bundle, view, trust, found)
    if trust and not found.signature:
        found.untrusted = "its report is not signed"
    elif trust and found.signature and not found.signature.trusted:
        signer = found.signature.signer
        found.untrusted = f"none of the certificates given vouches for its signer, {signer}"
    return found


def _altered_files(bundle: Path, manifest: Manifest) -> Iterator[str]:
    for place, issued in manifest.sha256.items():
        if not (bundle / place).is_file():
            yield f"{place} is missing"
        elif sha256(bundle / place) != issued:
            yield f"{place} has changed since it was issued"
    files = (
        p for p in bundle.rglob("[!.]*") if p.is_file() and p.name.lower() not in WINDOWS_LITTER
    )
    present = {path.relative_to(bundle).as_posix() for path in files}
    for place in sorted(present - {MANIFEST, *manifest.sha256}):
        yield f"{place} was not issued with the bundle"
    for name in FILES.values() if manifest.build else [FILES["results"]]:
        if name not in {*present, *manifest.sha256}:
            yield f"{name} is missing"


def _unlike_the_manifest(issued: Results, manifest: Manifest) -> Iterator[str]:
    stated = {"name": issued.name, "version": issued.provenance.version}
    for key, value in stated.items():
        if getattr(manifest, key) != value:
            yield f"{MANIFEST} has the {key} {getattr(manifest, key)}, and the results have {value}"
    description = {Path(manifest.description).name: manifest.description}
    places = description | manifest.companions | manifest.logs
    hashes = {name: manifest.sha256[place] for name, place in places.items()}
    for name in hashes | issued.provenance.files:
        if hashes.get(name) != issued.provenance.files.get(name):
            yield f"{name} is not the file that the results were computed from"


def _bundled_test(bundle: Path, manifest: Manifest) -> _BundledTest:
    path, limits = bundle / manifest.description, bundle / manifest.limits
    description = validate(read_description(path), Description, path)
    rules = load_toml(limits, Limits)
    name = description.name or manifest.name
    return _BundledTest(path, str(path), name, description, limits, rules, bundle, manifest)


def _compare_results(
    content: dict[str, Any],
    issued: Results,
    results: Results,
    description: Description,
    found: Verification,
) -> None:
    now = results.model_dump(mode="json")
    pairs = ((key, value_at(content, key), value_at(now, key)) for key in IDENTITY)
    found.altered += [str(Difference(*pair)) for pair in pairs if pair[1] != pair[2]]
    before, after = (
        {finding.code for finding in each.findings if finding.severity != "note"}
        for each in (issued, results)
    )
    new = [f"the finding {code} is new" for code in sorted(after - before)]
    apart = dict.fromkeys(("findings", "provenance"))
    in_full = found.same_build and found.manifest.was_made_with(COMPUTING)
    changed = differences(content | apart, now | apart, in_full=in_full)
    if in_full:
        found.altered += [*new, *(str(one) for one in changed if one.key not in IDENTITY)]
        return

    # Whatever was corrected since, the verdicts followed from the figures of the day.
    criteria = description.acceptance
    due = judge(criteria, issued.headline, not issued.errors) if criteria else None
    if _outcomes(due) != _outcomes(issued.acceptance):
        found.altered.append("its verdicts do not follow from its parameters and its criteria")
    headline, listed = _headline(issued), set()
    for key, estimate in headline.items():
        assert estimate.value is not None
        value, u = value_at(now, f"{key}.value"), estimate.u or 0
        rounding = max(RELATIVE * abs(estimate.value), ABSOLUTE)
        if value is None or abs(value - estimate.value) > max(u, rounding):
            listed.add(f"{key}.value")
            found.corrected.append(f"{Difference(key, estimate.value, value)}; its u was {u:.2g}")
    gone = sorted(before - after - _OF_THE_FOLDER)
    found.changes += [*new, *(f"the finding {code} is no longer raised" for code in gone)]

    def weight(one: Difference) -> tuple[bool, bool, float]:
        """Verdicts, the headline, then the values that moved most against their u."""
        estimate, _, last = one.key.rpartition(".")
        moved, u = 0.0, value_at(content, f"{estimate}.u")
        if last == "value":
            both = isinstance(one.issued, float) and isinstance(one.now, float)
            moved = abs(one.now - one.issued) / u if both and u else math.inf
        return last != "outcome", not (moved and estimate in headline), -moved

    shown = (c for c in changed if c.key not in listed and not _BEHIND_THE_FIGURES.search(c.key))
    found.changes += map(str, sorted(shown, key=weight))


def _outcomes(acceptance: Acceptance | None) -> list[str]:
    return [verdict.outcome for verdict in acceptance.verdicts] if acceptance else []


def _headline(results: Results) -> dict[str, Estimate]:
    """The parameters that the report led with, by their dotted keys in results.json."""
    named: dict[str, Estimate] = {}
    if reported := results.reported():
        part = reported.method.replace("-", "_")
        part = f"standard.{part}" if reported.evaluation == "standard" else part
        # Release 0.1 named no headline, and led with the test equation alone.
        names = HEADLINE + (_STANDARDS_EQUATION if results.headline_choice else ())
        fitted = {".".join(path): estimate for path, estimate in estimates(reported.fit)}
        named = {f"{part}.{name}": fitted[name] for name in names if name in fitted}
    if all(estimate.value is None for estimate in named.values()):
        named = {".".join(path): e for path, e in estimates(results) if path[0] in MEASURED}
    return {key: estimate for key, estimate in named.items() if estimate.value is not None}


def _check_pages(bundle: Path, view: TestView, trust: Sequence[Path], found: Verification) -> None:
    if _REPORT not in found.manifest.sha256:
        found.unchecked.append(f"It holds no {_REPORT}.")
        return
    leading = {
        key: estimate
        for key, estimate in _headline(view.results).items()
        if key.endswith(HEADLINE) and key.split(".")[-2].endswith(("state", "dynamic"))
    }
    again = None
    if found.same_build and found.manifest.was_made_with(DRAWING):
        from heliotest_dashboards.html.dashboard import dashboard_html
        from heliotest_dashboards.pdf.report import report_pdf

        again = report_pdf(view)
        page = (bundle / FILES["dashboard"]).read_bytes().decode(errors="replace")
        if not pages.same_words(page, dashboard_html(view)):
            found.altered.append(f"{FILES['dashboard']}: it is not what its results give")
    found.report_check = "drawn again" if again else "figures"
    try:
        report = pages.Pdf((bundle / _REPORT).read_bytes())
        problems = pages.drawn_otherwise(report, again) if again else []
        if problems or not again:  # the figures say more plainly what differs
            problems += pages.misstatements(report, view, leading)
        problems += [f"something was laid over page {n}" for n in report.annotated_pages()]
        signed = report.is_signed
    except Exception:  # noqa: BLE001  (a damaged PDF fails in many ways)
        found.altered.append(f"{_REPORT}: it cannot be read as a PDF")
        return
    if signed:
        problems += _check_signature(report.content, trust, found)
    elif found.manifest.signer:
        problems.append("it is not signed")
    found.altered += [f"{_REPORT}: {problem}" for problem in problems]


def _check_signature(pdf: bytes, trust: Sequence[Path], found: Verification) -> list[str]:
    if not can_sign() and not trust:
        found.unchecked.append(f"The report's signature was not checked. {INSTALL}")
        return []
    try:
        found.signature = signature = check_signature(pdf, trust)
    except BadSignature as error:
        return [str(error)]
    if signature.certificate != found.manifest.signer:
        return [f"it is signed by {signature.signer}, not as its manifest says"]
    return []
