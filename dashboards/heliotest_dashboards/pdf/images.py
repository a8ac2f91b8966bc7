"""The laboratory's logo and photographs."""

import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import typst

from heliotest_dashboards.blocks import Photo
from heliotest_models.errors import InputError

_LARGEST = {"logo": 5, "photographs": 20}  # MB, by the key of [report]


@contextmanager
def typst_folder(files: Mapping[str, bytes]) -> Iterator[Path]:
    """Typst takes images only from a folder, and sees nothing outside it."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        for name, content in files.items():
            Path(scratch, name).write_bytes(content)
        yield Path(scratch)


def load_image(content: bytes, path: str | None, key: str, caption: str = "") -> Photo:
    """The image, once Typst has shown that it can draw it."""

    def refusal(cause: str) -> InputError:
        return InputError(
            f"{path or f'report.{key}'}: the image {cause}.\n"
            f"For report.{key} in test.toml, name a PNG, JPEG or SVG file of at most "
            f"{_LARGEST[key]} MB, or remove it."
        )

    if len(content) > _LARGEST[key] * 10**6:
        raise refusal(f"is over {_LARGEST[key]} MB")
    if content.startswith(b"\x89PNG"):
        form = "png"
    elif content.startswith(b"\xff\xd8\xff"):
        form = "jpg"
    elif b"<svg" in content[:10_000]:
        form = "svg"
    else:
        raise refusal("is not a PNG, JPEG or SVG image" if content else "is an empty file")
    files = {"main.typ": f'#image("image.{form}")'.encode(), f"image.{form}": content}
    try:
        with typst_folder(files) as folder:
            typst.compile(folder / "main.typ", root=folder, ignore_system_fonts=True)
    except typst.TypstError as error:
        raise refusal(f"cannot be drawn ({error.message})") from None
    return Photo(content, form, caption)
