"""Sites on Dask workers. No other folder imports Dask, and this one only when it is used. Start with `pool`.

scheduler   reaching a scheduler, again if it restarts, and running a function on its workers
places      where a site's files are: a path, which may be pinned to a named worker
lookout     what a worker is asked about itself and its files; this code travels, and needs no d2clib there
roll        asking the workers who they are, and whether they see the same files under a path
placing     which workers suit each site, or why none does
pool        placing sites on workers, calling them with a time-out, and moving them when a worker is lost
round_pool  the same for one round of a watch, which waits for no one and leaves nothing on the scheduler
"""

from .scheduler import Client, connect

__all__ = ["Client", "connect"]
