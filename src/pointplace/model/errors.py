"""The errors that are the user's to fix. The command line prints them and exits with 2."""


class InputError(ValueError):
    """A bad file, option or SPEC. The message gives the place, the cause and the way out."""


class RefusedError(InputError):
    """A solver does not accept this problem."""
