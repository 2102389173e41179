"""Getting a folder ready for the files of a study."""

import json
from collections.abc import Sequence
from pathlib import Path

from ..common.errors import InputError


def claim(folder: Path, files: Sequence[str], manifest: str, noun: str) -> None:
    """Earlier files of this kind stay until the new ones are ready, and nobody else's are replaced."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        in_the_way = [name for name in files if (folder / name).exists()]
        if in_the_way and not (folder / manifest).is_file():
            raise InputError(
                f"{folder} already holds {', '.join(in_the_way)}, which no {noun} put there; expected another folder"
            )
        (folder / manifest).write_text(json.dumps({"files": files}), encoding="utf-8")
    except OSError as error:
        raise InputError(f"cannot write the {noun} to {folder}: {error.strerror}") from None
