"""Bring a photo of any depth to 8 bits a channel."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, Any

import numpy as np

from ..graph.errors import InputError

if TYPE_CHECKING:
    from PIL.Image import Image as Photo


def as_photo(image: Any) -> Photo:
    """Return a path, a PIL image or an array as an RGB image, or as RGBA if any of it is transparent."""
    from PIL import Image, ImageOps

    try:
        if isinstance(image, str | os.PathLike):
            with Image.open(image) as opened:
                image = ImageOps.exif_transpose(opened)
        if not isinstance(image, Image.Image) or image.mode[0] in "IF":  # PIL would clip those modes.
            image = Image.fromarray(_eight_bits(np.asarray(image)))
        photo = image.convert("RGBA")
    except (OSError, TypeError, ValueError, Image.DecompressionBombError) as error:
        raise InputError(f"cannot read the image: {error}") from None
    return photo if np.asarray(photo)[..., 3].min() < 255 else photo.convert("RGB")


def resampled(photo: Photo, rows: int, columns: int) -> np.ndarray:
    """Return the channels at another size. Colours fade with their opacity, so that hidden ones do not count."""
    from PIL import Image

    if photo.mode == "RGBA":
        photo = photo.convert("RGBa")
    return np.asarray(photo.resize((columns, rows), Image.Resampling.BICUBIC), float)


def _eight_bits(values: np.ndarray) -> np.ndarray:
    if values.ndim == 3 and values.shape[2] == 1:
        values = values[..., 0]
    if values.ndim not in (2, 3) or not 0 <= values.min() <= values.max() < 2**16:
        raise ValueError("it needs two or three axes, and values from 0 to 65,535")
    if values.dtype.kind in "bf" and values.max() <= 1:
        white = 1
    else:
        white = max(2 ** int(values.max()).bit_length() - 1, 255)
    return np.minimum(values * (255 / white), 255).round().astype(np.uint8)
