"""Rules for which edges of a batch to keep, and at what weight."""

from .base import Sampler, Uniform, View
from .degree import Degree
from .leverage import Leverage
from .sketch import Sketch

SAMPLERS: dict[str, type[Sampler]] = {
    "leverage": Leverage,
    "sketch": Sketch,
    "degree": Degree,
    "uniform": Uniform,
}

__all__ = ["SAMPLERS", "Degree", "Leverage", "Sampler", "Sketch", "Uniform", "View"]
