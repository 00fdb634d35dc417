"""The sampler that the flags of ``d2c cluster`` ask for."""

from __future__ import annotations

from argparse import Namespace

from ..graph.errors import InputError
from ..protocol.static import STATIC
from ..samplers import BSS, Balanced, Leverage, Sampler, Sketch
from ..samplers.catalogue import SAMPLERS, constants, name_of, with_constants
from ..simulation.budget import safe_ridge
from ..simulation.setup import default_sampler
from ..streams.stream import SimulationInput

CONSTANT_FLAGS = ("c", "ridge", "epsilon", "delta")


def sampler_from_flags(flags: Namespace, stream: SimulationInput) -> Sampler | None:
    """Return a sampler whose remaining constants `simulate` fills in, or None to leave it the choice too."""
    given = {name: getattr(flags, name) for name in CONSTANT_FLAGS if getattr(flags, name) is not None}
    if not given and not flags.sampler:
        return None
    sampler = _choose_sampler(flags, stream)
    if "epsilon" in given and "ridge" not in given and isinstance(sampler, Leverage | Sketch):
        # These two take a rate and a ridge, which line 1 of Algorithm 1 derives from ε and δ.
        delta = given.get("delta", safe_ridge(stream.weights))
        from_error = Leverage.from_error(len(stream.nodes), given["epsilon"], delta)
        given = constants(from_error)
    for name in given:
        if name not in constants(sampler):
            takes = f"the {name_of(sampler)} sampler takes {_flags_taken_by(sampler)}"
            raise InputError(f"--{name} does not go with these flags: {takes}")
    return with_constants(sampler, **given)


def _choose_sampler(flags: Namespace, stream: SimulationInput) -> Sampler:
    """Return the sampler that was named, or else one that can use the constants that were given."""
    default = default_sampler(stream, flags.algorithm, None)
    if flags.sampler:
        return SAMPLERS[flags.sampler]()
    if flags.keep is not None and flags.repeats == "sum" and flags.algorithm not in STATIC:
        return Balanced()  # This serves --keep 0.3 --ridge 1, as the default for --keep has no ridge.
    if flags.epsilon is not None and not isinstance(default, Leverage):
        return Sketch()  # The default may go by degrees, which promise no spectral error.
    return default


def _flags_taken_by(sampler: Sampler) -> str:
    if isinstance(sampler, BSS):
        return "--epsilon and --delta"
    if isinstance(sampler, Leverage | Sketch):
        return "--epsilon with --delta, or --keep or --c"
    return "--keep or --c"
