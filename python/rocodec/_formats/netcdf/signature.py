"""Finds where HDF5 starts in a file."""

_SIGNATURE = b"\x89HDF\r\n\x1a\n"


def hdf5_start(head: bytes) -> int | None:
    """The length of the user block, which is 0 or a power of two from 512, if `head` passes it."""
    start = 0
    while start < len(head):
        if head.startswith(_SIGNATURE, start):
            return start
        start = max(2 * start, 512)
    return None
