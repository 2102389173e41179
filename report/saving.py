"""Saving a figure as an image, in the installed browser and without the network."""

from pathlib import Path
from typing import TYPE_CHECKING

from ..common.errors import InputError

if TYPE_CHECKING:
    from plotly import graph_objects

_PIXELS_A_POINT = {".png": 2, ".svg": 1}


def save_figure(figure: "graph_objects.Figure", path: str | Path, width: int = 900, height: int | None = None) -> Path:
    """Write a `.png` or `.svg` file. A PNG gets twice `width` and `height` in pixels, so that it prints well."""
    if not hasattr(figure, "layout") and not isinstance(figure, dict):
        raise InputError(f"expected a figure, as `figure(results, name)` returns it, got {type(figure).__name__}")
    path = Path(path)
    suffix = path.suffix.lower()
    if suffix not in _PIXELS_A_POINT:
        raise InputError(f"{path}: expected a name that ends in .png or .svg")
    if not path.parent.is_dir():
        raise InputError(f"{path}: the folder {path.parent} does not exist")
    try:
        import kaleido
        from choreographer.browsers import Chromium
        from kaleido.errors import ChromeNotFoundError
    except ImportError:
        raise InputError("saving a figure needs the extra 'images': pip install 'wattpool[images]'") from None

    class Offline(Chromium):
        def get_cli(self) -> list[str]:
            return [*super().get_cli(), "--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND"]

    options = {"format": suffix[1:], "scale": _PIXELS_A_POINT[suffix], "width": width}
    options["height"] = height or figure.layout.height or 500
    try:
        # Kaleido would otherwise fetch MathJax from the network.
        image = kaleido.calc_fig_sync(figure, opts=options, kopts={"mathjax": False, "browser_cls": Offline})
    except ChromeNotFoundError:
        raise InputError("saving a figure needs Chromium or Chrome: install one, or set BROWSER_PATH to it") from None
    path.write_bytes(image)
    return path
