"""The error that users can mend themselves."""


class InputError(Exception):
    """A file, stream, setting or option is unusable. The message is one line with cause and remedy."""
