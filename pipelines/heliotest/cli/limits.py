from pathlib import Path
from typing import Annotated

import typer

from heliotest_models.errors import InputError


def command(
    name: Annotated[str, typer.Argument(metavar="NAME", help="The shipped limits, like iso9806.")],
    into: Annotated[Path, typer.Option(metavar="FOLDER", help="The test's folder.")] = Path(),
) -> None:
    """Copy shipped limits to our-NAME.toml, to check them against the standard or change them."""
    from heliotest.description.loading import SHIPPED_LIMITS, shipped_limits
    from heliotest.files import write_file

    if name not in shipped_limits():
        raise InputError(f'There are no limits "{name}". Use one of {", ".join(shipped_limits())}.')
    target = into / f"our-{name}.toml"
    if target.exists() or target.is_symlink():
        raise InputError(
            f"{target}: exists already, and was left as it is.\n"
            "Move it away, or choose another folder with --into."
        )
    write_file(target, (SHIPPED_LIMITS / f"{name}.toml").read_bytes())
    print(f"Wrote {target}. Check its figures, then rewrite its note, which the report prints.")
    print(f'To use it, set limits = "{target.name}" under [analysis] in test.toml.')
