"""What meltk raises. Every message is one line that names the cause and the way out."""


class MeltkError(Exception):
    """The input cannot be used, or the output cannot be written."""


class UsageError(MeltkError, ValueError):
    """An option is unknown, out of range, or at odds with another."""


class IgnoredOption(UsageError):
    """An option means nothing to the method that it was given to."""
