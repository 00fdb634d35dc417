"""Play a stream through the protocol, cluster, and score. Start with `loop.simulate`.

loop        the loop over time points
setup       the settings, checked against each other
budget      a sampler's constants, from defaults or from pilot passes
counting    each site's new rows
allocation   the sites' shares of a budget, at each time point
traffic     every byte, by kind
history     what is recorded at each time point
checkpoint  saving and resuming; `legacy` has the rules of earlier versions
backend     the interface to where the sites run; `runner` picks one
truth       the experimenter's view of the whole graph
in_process  all sites in this process
dask_*      sites on Dask workers: the `driver`, the `sites` on a worker, and their `stream`
"""

from .dask_stream import stream_on_workers
from .loop import simulate

__all__ = ["simulate", "stream_on_workers"]
