"""Sites on Dask workers. No other folder imports Dask, and this one only when it is used. Start with `pool`.

scheduler  reaching a scheduler, and asking its workers which files they see
places     where a site's files are
pool       placing sites on workers, calling them with a time-out, and moving them when a worker is lost
"""

from .scheduler import Client, connect

__all__ = ["Client", "connect"]
