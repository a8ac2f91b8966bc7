"""The one error that blames the input."""


class InputError(Exception):
    """Input that heliotest refuses. The message gives the file, the place, the cause and the mend.

    The command line prints it without a traceback and exits with status 2; Dagster does not retry.
    """
