"""The occultation, its blocks and its batch. Nothing here reads or writes a file."""
