"""Bytes in and out: paths, URLs, archives, compression and safe output. It knows no format."""
