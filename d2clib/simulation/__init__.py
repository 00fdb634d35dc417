"""Play a stream through the protocol, cluster, and score. Start with `loop`.

A run
    loop         the loop over time points, and `simulate`
    setup        what the sites and the coordinator agree on
    request      what else the user asks for: which clusters, when, and with what score
    counting     each site's new rows
    allocation   the sites' shares of a budget, at each time point
    history      what is recorded at each time point
    truth        the experimenter's view of the whole graph
    traffic      every byte, by kind
    outcome      the `Run` that is returned, and its settings

Before a run
    budget       a sampler's constants, from the defaults or from a budget
    pilots       trial passes, to find the rate that meets a budget

Stopping and going on
    checkpoint   saving and resuming
    legacy       the rules of earlier versions, for their checkpoints
    growth       copies of the sites and the coordinator for a graph that has gained nodes

Where the sites run
    backend      the interface that the loop sees
    runner       picks a back end
    in_process   all sites in this process
    dask_driver  sites on Dask workers, driven from this process
    dask_stream  a stream whose files stay on the workers
    dask_sites   the sites on one worker
    dask_board   a worker's copy of the blackboard, and its rows that wait for their turn
"""

from .dask_stream import stream_on_workers
from .loop import simulate

__all__ = ["simulate", "stream_on_workers"]
