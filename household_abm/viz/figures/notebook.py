"""Figures that show themselves in a notebook, which draws Matplotlib's own only after pyplot."""

import io

from matplotlib.axes import Axes
from matplotlib.figure import Figure

Picture = tuple[bytes, dict[str, int]]
_SHARPNESS = 2


def _picture(figure: Figure) -> Picture:
    """Return a PNG that is sharp on a dense screen, and the width to show it at."""
    file = io.BytesIO()
    figure.savefig(file, format="png", dpi=_SHARPNESS * figure.dpi)
    return file.getvalue(), {"width": round(figure.bbox.width)}


class ShownFigure(Figure):
    """A figure that is a picture when it is the value of a cell."""

    def _repr_png_(self) -> Picture:
        return _picture(self)


class ShownAxes(Axes):
    """Axes that show their whole figure when they are the value of a cell."""

    def _repr_png_(self) -> Picture | None:
        figure = self.get_figure(root=True)
        return _picture(figure) if figure else None
