"""How large a scenario may be. Counts are checked before any member is drawn or any series is read."""

from typing import Any

from ..common.errors import InputError

MOST_MEMBERS = 500_000
MOST_MEMBERS_ON_WORKERS = 2_000_000
"""Of a population that workers draw."""
MOST_MEMBER_STEPS = 200_000_000
MOST_DEVICE_STEPS = 3 * MOST_MEMBER_STEPS


class TooLargeError(InputError):
    """Checking the rest of such a scenario would exhaust the memory."""


def check_size(members: int, devices: int, steps: int, *, on_workers: bool = False) -> None:
    if members > (most := MOST_MEMBERS_ON_WORKERS if on_workers else MOST_MEMBERS):
        hint = "; a population that workers draw may be larger" * (members <= MOST_MEMBERS_ON_WORKERS)
        raise TooLargeError(f"expected at most {most:,} members, got {members:,}{hint}")
    for what, count, most in (("members", members, MOST_MEMBER_STEPS), ("devices", devices, MOST_DEVICE_STEPS)):
        if count * steps > most:
            raise TooLargeError(
                f"expected at most {most:,} {what} times steps, got {count:,} {what} and {steps:,} steps; "
                "shorten the run or lengthen the step"
            )


def count_devices(members: list[Any]) -> int:
    return sum(len(each["devices"]) for each in members if isinstance(each, dict) and type(each.get("devices")) is list)
