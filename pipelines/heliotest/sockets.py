"""A place for the sockets by which heliotest's processes reach each other."""

import os
import tempfile

# A socket's whole path may have about 100 bytes, and the libraries add up to 40 to the folder's.
_LONGEST_FOLDER = 60


def make_room_for_sockets() -> None:
    """Leave a temporary folder whose path is too long for them, here and in child processes."""
    if os.name == "posix" and len(os.fsencode(tempfile.gettempdir())) > _LONGEST_FOLDER:
        os.environ["TMPDIR"] = tempfile.tempdir = "/tmp"
