"""Failures that a user can act on. They are shown as a message, never as a traceback."""


class RestockError(Exception):
    """Something went wrong, and the message says what to do."""

    exit_status = 1


class InputError(RestockError):
    """A wrong call, setting or input."""

    exit_status = 2


class HeldBackError(RestockError):
    """The day is planned, but its order was kept out of the outbox."""

    exit_status = 3
