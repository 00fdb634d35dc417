"""The words that every other folder uses: edges, coins and errors. Start with `edges`.

edges      a batch of weighted edges, as arrays
batch      a batch whose rows belong to sites
growing    a graph that is only ever added to
coins      randomness as a pure function of an edge's identity
adjacency  checks of a user's matrix
errors     `InputError`, checks of arguments, and limits
compiled   the decorator that compiles an inner loop
"""

from .edges import Edges
from .errors import InputError

__all__ = ["Edges", "InputError"]
