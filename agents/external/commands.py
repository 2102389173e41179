"""The command that starts a program. No shell ever sees it."""

import os
import re
import shlex
import shutil
import sys
from collections.abc import Sequence
from pathlib import Path

from ...common.errors import InputError

Command = str | os.PathLike[str] | Sequence[str | os.PathLike[str]]
"""A line to split into words, the path of a program, or the words themselves."""


def split(line: str, windows: bool = sys.platform == "win32") -> list[str]:
    """On Windows a backslash belongs to a path, and only double quotes join words."""
    if not windows:
        return shlex.split(line)
    if line.count('"') % 2:
        raise ValueError("no closing quotation")
    return [word.replace('"', "") for word in re.findall(r'(?:"[^"]*"|[^\s"])+', line)]


def words_of(command: Command, place: str) -> list[str]:
    """The first is the full path of the program."""
    given = [command] if isinstance(command, os.PathLike) else command
    try:
        listed = split(given) if isinstance(given, str) else given
    except ValueError as error:
        raise InputError(f"{place}: cannot split {command!r} into words: {str(error).lower()}") from None
    is_list = isinstance(listed, Sequence) and all(isinstance(word, str | os.PathLike) for word in listed)
    words = [os.fspath(word) for word in listed] if is_list else []
    if not words or any("\0" in word for word in words):
        raise InputError(f"{place}: expected a command, as text or as a list of words, got {command!r}")
    if (program := shutil.which(words[0])) is None:
        cause = "is not a program on the PATH"
        if Path(words[0]).is_file():
            cause = "is a file, but no command; put its interpreter first, as in 'python member.py'"
        raise InputError(f"{place}: {words[0]!r} {cause}")
    return [str(Path(program).absolute()), *words[1:]]
