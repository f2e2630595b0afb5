"""The names of archives' members.

A member lies below its archive, as day.tar/member does. A web address may end in a query, so there
a mark parts the two: https://host/day.tar?signature=1#/member.
"""

import re

from . import limits
from .remote import MEMBER_MARK, is_web


def member_name(archive: str, member: str) -> str:
    """Gives a name that stays below the archive's own, even when it is taken for a path."""
    limits.check(len(member), limits.MEMBER_NAME, "characters in a member's name")
    steps = (step for step in member.replace("\0", "%00").split("/") if step not in ("", "."))
    path = "/".join("%2E%2E" if step == ".." else step for step in steps)
    mark = MEMBER_MARK if is_web(archive) and MEMBER_MARK not in archive else "/"
    return f"{archive}{mark}{path}" if path else archive


def unmarked(name: str) -> str:
    """Spells a name without the mark, as the catalogues of the releases do."""
    return name.replace(MEMBER_MARK, "/", 1) if is_web(name) else name


def without_query(name: str) -> str:
    """Gives the path by which a file's name is judged, with no query and no mark."""
    if not is_web(name):
        return name
    address, mark, member = name.partition(MEMBER_MARK)
    path = re.split("[?#]", address)[0]
    return f"{path}/{member}" if mark else path
