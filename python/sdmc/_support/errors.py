"""The exceptions that sdmc raises for input it cannot use."""


class InputError(ValueError):
    """Data, a file or a setting cannot be used. The message names the cause and the remedy."""


class MissingExtraError(InputError, ImportError):
    """An optional package is needed. The message gives the command that installs it."""
