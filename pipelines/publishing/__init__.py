"""Hands an order to the outbox exactly once, and keeps the record of it.

1. Every file is staged beside the outbox.
2. Copies go to published/, the manifest last. That rename is the commitment.
3. The staged files are renamed into the outbox, the manifest last.

After a crash, staged files without a commitment are dropped, and those with one are moved on. A file that
has left the stage has been delivered, whether or not the consumer has taken it since.
"""
