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
        options = size | {"format": kind[1:]}
        return kaleido.calc_fig_sync(figure, opts=options, kopts={"mathjax": False})
    except ChromeNotFoundError:
        raise GlycoloopError("saving a figure needs Chrome or Chromium: install either") from None
    except Exception as error:  # of many kinds, by how far the browser got
        cause = " ".join(str(error).split())[:300] or type(error).__name__
        raise GlycoloopError(f"the browser could not draw the figure: {cause}") from error
