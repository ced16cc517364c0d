"""Which piece of the map a widget shows."""

from dataclasses import dataclass, replace

import numpy as np

from spl_engine.geo.projection import Bounds

_LEAST_SCALE, _MOST_SCALE = 0.004, 2000.0


@dataclass(frozen=True)
class Viewport:
    """`x` and `y` are its centre in map km, `scale` is pixels a km, and `density` is device pixels a pixel."""

    x: float = 0.0
    y: float = 0.0
    scale: float = 1.0
    width: int = 1
    height: int = 1
    density: float = 1.0

    def extent(self, margin: float = 0.0) -> Bounds:
        across, up = ((side / 2 + margin) / self.scale for side in (self.width, self.height))
        return self.x - across, self.y - up, self.x + across, self.y + up

    def to_screen(self, xy: np.ndarray) -> np.ndarray:
        at = np.empty(np.shape(xy))  # Axis by axis, which numpy does several times faster than in pairs.
        at[..., 0] = (xy[..., 0] - self.x) * self.scale + self.width / 2
        at[..., 1] = (self.y - xy[..., 1]) * self.scale + self.height / 2
        return at

    def to_map(self, x: float, y: float) -> tuple[float, float]:
        return self.x + (x - self.width / 2) / self.scale, self.y - (y - self.height / 2) / self.scale

    def sees(self, at: np.ndarray, margin: float = 0.0) -> np.ndarray:
        """The mask of screen points that lie in view."""
        x, y = at[..., 0], at[..., 1]
        return (x >= -margin) & (x <= self.width + margin) & (y >= -margin) & (y <= self.height + margin)

    def panned(self, right: float, down: float) -> "Viewport":
        return replace(self, x=self.x - right / self.scale, y=self.y + down / self.scale)

    def zoomed(self, factor: float, x: float, y: float) -> "Viewport":
        """Closer by `factor`, with the ground at this screen point held still."""
        scale = min(max(self.scale * factor, _LEAST_SCALE), _MOST_SCALE)
        held_x, held_y = self.to_map(x, y)
        share = self.scale / scale
        return replace(
            self, x=held_x + (self.x - held_x) * share, y=held_y + (self.y - held_y) * share, scale=scale
        )

    def fitted(self, bounds: Bounds, margin: float = 22.0) -> "Viewport":
        x0, y0, x1, y1 = map(float, bounds)
        across, up = (x1 - x0, y1 - y0) if x1 > x0 or y1 > y0 else (20.0, 20.0)
        room = (
            max(self.width - 2 * margin, 20) / max(across, 1e-6),
            max(self.height - 2 * margin, 20) / max(up, 1e-6),
        )
        return replace(self, x=(x0 + x1) / 2, y=(y0 + y1) / 2, scale=min(*room, _MOST_SCALE))
