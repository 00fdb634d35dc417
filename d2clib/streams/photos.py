"""Bring a photo of any depth to 8 bits a channel, and to another size."""

from __future__ import annotations

import os
import warnings
from typing import TYPE_CHECKING, Any

import numpy as np

from ..graph.errors import InputError

if TYPE_CHECKING:
    from PIL.Image import Image as Photo

FULL = 255  # the highest value of an 8-bit channel: white, or opaque
MAX_DEPTH = 16  # the most bits that a channel of the input may have
MAX_OVERSHOOT = 1.5  # Floats up to this are on the scale from 0 to 1, which noise or a filter has overshot.
NEARLY_BLACK = 32  # in 8 bits. If no pixel is this bright, the values are likely to be on another scale.


def as_photo(image: Any) -> Photo:
    """Return a path, a PIL image or an array as an RGB image, or as RGBA if any of it is transparent."""
    from PIL import Image, ImageOps

    try:
        if isinstance(image, str | os.PathLike):
            with Image.open(image) as opened:
                image = ImageOps.exif_transpose(opened)  # upright, however the camera was held
        if not isinstance(image, Image.Image) or _is_deep(image):
            image = Image.fromarray(_eight_bits(np.asarray(image)))
        photo = image.convert("RGBA")
    except (OSError, TypeError, ValueError, Image.DecompressionBombError) as error:
        raise InputError(f"cannot read the image: {error}") from None
    opacity = np.asarray(photo)[..., 3]
    if opacity.min() < FULL:
        return photo
    return photo.convert("RGB")


def resampled(photo: Photo, rows: int, columns: int) -> np.ndarray:
    """Return the channels at another size. Colours fade with their opacity, so that hidden ones do not count."""
    from PIL import Image

    if photo.mode == "RGBA":
        photo = photo.convert("RGBa")  # PIL's mode for colours that are multiplied by their opacity
    resized = photo.resize((columns, rows), Image.Resampling.BICUBIC)
    return np.asarray(resized, float)


def _is_deep(photo: Photo) -> bool:
    """Tell whether the pixels are wide integers or floats, which PIL would clip to 8 bits and not scale."""
    return photo.mode.startswith(("I", "F"))


def _eight_bits(values: np.ndarray) -> np.ndarray:
    """Scale an array of pixels so that white is 255."""
    if values.ndim == 3 and values.shape[2] == 1:  # PIL wants a grey photo without an axis of channels.
        values = values[..., 0]
    if values.ndim not in (2, 3) or not 0 <= values.min() <= values.max() < 2**MAX_DEPTH:
        raise ValueError("it needs two or three axes, and values from 0 to 65,535")
    white = _white(values)
    scale = FULL / white
    if values.min() < values.max() < NEARLY_BLACK / scale:
        warnings.warn(
            f"the image's values reach only {values.max():g} and white is taken to be {white:g}, so it is nearly "
            "black and its colours hardly count. If its range is another, pass image / image.max()",
            stacklevel=4,
        )
    return np.minimum(values * scale, FULL).round().astype(np.uint8)


def _white(values: np.ndarray) -> float:
    """Guess the value that stands for white, since the type does not tell: 12 bits are often stored in 16.

    It is 1 for values up to 1, and the brightest for floats just above. Otherwise it fills the fewest bits,
    8 or more, that hold all values.

    Examples
    --------
    >>> [_white(np.array([brightest])) for brightest in (0.5, 1.02, 90, 3_000)]
    [1, 1.02, 255, 4095]
    """
    brightest = values.max()
    if brightest <= 1:
        return 1
    if brightest <= MAX_OVERSHOOT:
        return float(brightest)
    bits = int(brightest).bit_length()
    return max(2**bits - 1, FULL)
