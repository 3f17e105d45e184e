"""The two frames of a checkerboard that reverses or appears."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from core.errors import DawsonError

USUAL_CHECK_DEG = 1.0
SMALLEST_FIELD_DEG = 15.0
_PATCH_MM = 20.0
_CROSS_DEG = 0.5
_CROSS_COLOUR = (220, 0, 0)


@dataclass(frozen=True, kw_only=True)
class Viewing:
    width_px: int
    height_px: int
    width_mm: float
    distance_mm: float  # From the eye to the screen.

    def pixels(self, degrees: float) -> float:
        """The size of what subtends that angle at the middle of the screen."""
        return 2 * self.distance_mm * math.tan(math.radians(degrees) / 2) * self.width_px / self.width_mm

    def degrees(self, pixels: float) -> float:
        return math.degrees(2 * math.atan(pixels * self.width_mm / self.width_px / (2 * self.distance_mm)))

    @property
    def field_deg(self) -> float:
        """Across the narrower side."""
        return self.degrees(min(self.width_px, self.height_px))

    def check_px(self, check_deg: float) -> int:
        pixels = round(self.pixels(check_deg))
        if not 2 <= pixels <= min(self.width_px, self.height_px) / 2:
            raise DawsonError(f"This screen cannot show checks of {check_deg:g}° at that distance. Move the patient.")
        return pixels


def frames(viewing: Viewing, check_deg: float, contrast: float, *, from_grey: bool) -> list[NDArray[np.uint8]]:
    """The two that alternate: a pattern and its reverse, or a grey of the same mean brightness and the pattern."""
    return [frame(viewing, check_deg, 0, 0.0 if from_grey else contrast), frame(viewing, check_deg, 1, contrast)]


def frame(viewing: Viewing, check_deg: float, phase: int, contrast: float = 1.0) -> NDArray[np.uint8]:
    """Rows × columns × RGB. Four checks meet at the fixation cross, so a reversal keeps the mean brightness.

    The patch for a photodiode, at the bottom left, is white in one phase and black in the other.
    """
    size, width, height = viewing.check_px(check_deg), viewing.width_px, viewing.height_px
    rows, columns = ((np.arange(count) - count // 2) // size % 2 == 1 for count in (height, width))
    # Through a display's usual gamma of 2.2, these greys lie equally far from half brightness.
    greys = np.round(255 * (0.5 + 0.5 * contrast * np.array([-1, 1])) ** (1 / 2.2)).astype(np.uint8)
    lit = rows[:, np.newaxis] ^ columns ^ bool(phase)
    picture = np.repeat(np.where(lit, greys[1], greys[0])[:, :, np.newaxis], 3, axis=2)
    patch = round(_PATCH_MM * width / viewing.width_mm)
    picture[height - min(patch, height) :, :patch] = 255 if phase else 0
    arm = max(round(viewing.pixels(_CROSS_DEG) / 2), 3)
    half = max(arm // 6, 1)
    for tall, wide in ((arm, half), (half, arm)):
        picture[height // 2 - tall : height // 2 + tall, width // 2 - wide : width // 2 + wide] = _CROSS_COLOUR
    return picture
