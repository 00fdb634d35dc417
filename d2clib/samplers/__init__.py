"""Rules for which edges of a batch to keep, and at what weight."""

from .balanced import Balanced
from .base import Sampler, Uniform, View
from .bss import BSS
from .degree import Degree
from .leverage import Leverage
from .sketch import Sketch
from .spanner import Spanner

SAMPLERS: dict[str, type[Sampler]] = {
    kind.__name__.lower(): kind for kind in (Leverage, Sketch, BSS, Degree, Balanced, Uniform, Spanner)
}

__all__ = ["BSS", "Balanced", "Degree", "Leverage", "Sampler", "Sketch", "Spanner", "Uniform", "View"]
