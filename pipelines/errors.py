"""Failures that a user can act on. They are shown as a message, never as a traceback."""

_DISK_FULL = ("No space left", "disk is full", "Disk quota exceeded", "File too large", "disk I/O error")


class RestockError(Exception):
    """Something went wrong, and the message says what to do."""

    exit_status = 1


class InputError(RestockError):
    """A wrong call, setting or input."""

    exit_status = 2


class HeldBackError(RestockError):
    """The day is planned, but its order was kept out of the outbox."""

    exit_status = 3


def explain_failure(error: BaseException) -> RestockError | None:
    """The user's view of `error` or of what caused it; None for a fault of ours, which needs its
    traceback.
    """
    cause: BaseException | None = error
    while cause is not None:
        if isinstance(cause, RestockError):
            return cause
        if any(sign in str(cause) for sign in _DISK_FULL):
            return RestockError(f"The disk is full ({cause}). Free some space and run again.")
        if isinstance(cause, OSError) and cause.filename:
            return RestockError(f"{cause.filename}: {cause.strerror}. Put that right and run again.")
        cause = cause.__cause__ or cause.__context__
    return None
