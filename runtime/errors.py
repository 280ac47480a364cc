"""The errors that users can mend themselves."""


class InputError(Exception):
    """A file, stream, setting or option is unusable. The message is one line with cause and remedy."""


class ChannelError(InputError):
    """Channels cannot be used as asked. A page, which has a remedy of its own, shows the cause alone."""

    def __init__(self, cause: str, remedy: str) -> None:
        super().__init__(cause, remedy)
        self.cause = cause
        self.remedy = remedy

    def __str__(self) -> str:
        return f"{self.cause}: {self.remedy}"
