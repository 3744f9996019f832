"""A figure as an SVG, PDF or PNG file, drawn by Kaleido in a browser that is already installed."""

from pathlib import Path

import plotly.graph_objects as go

from base.errors import GlycoloopError, InputError

FORMATS = (".svg", ".pdf", ".png")
_PNG_SCALE = 3  # about 300 dpi across a page


def render_image(figure: go.Figure, out: Path, width_px: int) -> bytes:
    kind = out.suffix.lower()
    if kind not in FORMATS:
        raise InputError(f"end {out} in one of: {', '.join(FORMATS)}")
    try:
        import kaleido
        from kaleido.errors import ChromeNotFoundError
    except ImportError:
        raise InputError("saving a figure needs Kaleido: pip install 'kaleido>=1'") from None
    size = {
        "width": width_px,
        "height": figure.layout.height,
        "scale": _PNG_SCALE if kind == ".png" else 1,
    }
    try:
        return kaleido.calc_fig_sync(figure, size | {"format": kind[1:]}, kopts={"mathjax": False})
    except ChromeNotFoundError:
        raise GlycoloopError("saving a figure needs Chrome or Chromium: install either") from None
