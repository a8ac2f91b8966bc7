from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from heliotest_models.errors import InputError
from heliotest_models.version import VERSION

if TYPE_CHECKING:
    from heliotest.bundles.verification import Verification

_SHOWN = 20
_REPORT_CHECKS = {
    "drawn again": "Its report was drawn again, and every page is the same.",
    "figures": "Its report's number, date, identity, first-page figures and verdicts are those of "
    "its results.\nOnly the heliotest that issued it can compare every page.",
}


def command(
    bundle: Annotated[
        Path, typer.Argument(help="A folder that heliotest issue wrote, or a ZIP of it.")
    ],
    sha256: Annotated[
        str | None,
        typer.Option(metavar="HASH", help="The manifest's SHA-256, as heliotest issue printed it."),
    ] = None,
    trust: Annotated[
        list[Path] | None,
        typer.Option(metavar="CERT", help="Require a signature by, or under, this certificate."),
    ] = None,
    everything: Annotated[
        bool, typer.Option("--all", help=f"List every difference, not the first {_SHOWN}.")
    ] = False,
) -> None:
    """Check a bundle's files, compute it again, and say that it matches or what differs."""
    from heliotest.bundles.archive import bundle_folder
    from heliotest.bundles.verification import verify

    def listed(lines: list[str]) -> str:
        if len(lines) > _SHOWN and not everything:
            lines = [*lines[:_SHOWN], f"and {len(lines) - _SHOWN} more, which --all lists"]
        return "".join(f"\n  {line}" for line in lines)

    with bundle_folder(bundle) as folder:
        found = verify(folder, sha256, trust or ())
    manifest = found.manifest
    if found.altered:
        raise InputError(
            f"{bundle}: {manifest.number} does not match. Files were altered:"
            f"{listed(found.altered)}\nDo not rely on it. Restore the bundle from a copy."
        )
    if found.untrusted:
        raise InputError(f"{bundle}: {manifest.number} is not to be trusted: {found.untrusted}.")
    this = "another build of it" if manifest.version == VERSION else VERSION
    versions = f"It was issued with heliotest {manifest.version}, and this is {this}."
    if found.same_build:
        versions = "It was issued with other versions of the libraries that heliotest uses."
    if found.corrected:
        others = f"\nAlso changed:{listed(found.changes)}" if found.changes else ""
        raise InputError(
            f"{bundle}: {manifest.number} does not match. Its files are whole, but a result was "
            f"corrected by more than its standard uncertainty:{listed(found.corrected)}{others}\n"
            f"{versions} The laboratory should consider an amendment.\n"
            f"SHA-256 of its manifest.json: {found.sha256}"
        )
    files = f"its {len(manifest.sha256)} files are as issued on {manifest.date}"
    if found.changes:
        print(
            f"{manifest.number} matches: {files}, and each headline parameter comes out within its "
            f"standard uncertainty.\n{versions} Later corrections changed:{listed(found.changes)}"
        )
    else:
        print(f"{manifest.number} matches: {files}, and its results come out the same.")
    print(*_assurances(found, hash_given=sha256 is not None), sep="\n")


def _assurances(found: "Verification", hash_given: bool) -> list[str]:
    lines = [_REPORT_CHECKS[found.report_check]] if found.report_check else []
    if signature := found.signature:
        lines += [
            f"Signed by: {signature.signer}",
            f"  at {signature.time or 'an unstated time'}, by the signer's clock",
            f"  certificate from: {signature.issuer}",
            f"  certificate's SHA-256: {signature.certificate}",
            "  A certificate that you trust vouches for it."
            if signature.trusted
            else "  Anyone can make a certificate in any name. Check this one with --trust CERT.",
        ]
    advice = "It is the one given." if hash_given else "Hold it against the laboratory's record."
    return [*lines, *found.unchecked, f"SHA-256 of its manifest.json: {found.sha256}", advice]
