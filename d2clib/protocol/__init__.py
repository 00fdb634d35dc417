"""The protocol: who sends what to whom. Start with `dynamic`, which holds D²-CAMP and D²-CABL.

dynamic      D²-CAMP, D²-CABL and CNTRL
static       the baselines STMP and STBL
site         what a site knows, and its steps: admit, sample, post
coordinator  the receiving end, where traffic is counted; `sequence` tells new messages from repeats
message      what travels; `encoding` and `packing` turn it into bytes, and `encoding_1` reads the old ones
rates        how much each site is to send, under a budget
deletions    retracting edges
repeats      one edge seen at several sites
saved        a party's state as plain data; `archive` writes it to a file
parties      the public `Site`, `Coordinator` and `Blackboard`, which check arguments and call the above
"""

from .message import Message
from .parties import Blackboard, Coordinator, Site

__all__ = ["Blackboard", "Coordinator", "Message", "Site"]
