"""The laboratory's logo."""

import json
from dataclasses import dataclass

import typst

from heliotest_models.errors import InputError

LARGEST_LOGO = 5_000_000  # bytes
_TRIAL = b"#let logo = json(bytes(sys.inputs.logo))\n#image(bytes(logo.bytes), format: logo.format)"


@dataclass(frozen=True)
class Logo:
    content: bytes
    format: str

    def as_data(self) -> dict[str, object]:
        """Typst's inputs are text, so the bytes travel as a list of numbers."""
        return {"bytes": list(self.content), "format": self.format}


def load_logo(content: bytes, path: str | None) -> Logo:
    """The logo, once Typst has shown that it can draw it."""

    def refusal(cause: str) -> InputError:
        return InputError(
            f"{path or 'report.logo'}: the logo {cause}.\n"
            "Set report.logo in test.toml to a PNG, JPEG or SVG file of at most 5 MB, "
            "or remove the key."
        )

    if len(content) > LARGEST_LOGO:
        raise refusal("is over 5 MB")
    if content.startswith(b"\x89PNG"):
        logo = Logo(content, "png")
    elif content.startswith(b"\xff\xd8\xff"):
        logo = Logo(content, "jpg")
    elif b"<svg" in content[:10_000]:
        logo = Logo(content, "svg")
    else:
        raise refusal("is not a PNG, JPEG or SVG image" if content else "is an empty file")
    try:
        inputs = {"logo": json.dumps(logo.as_data())}
        typst.compile(_TRIAL, sys_inputs=inputs, ignore_system_fonts=True)
    except typst.TypstError as error:
        raise refusal(f"cannot be drawn ({error.message})") from None
    return logo
