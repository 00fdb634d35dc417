"""The protocol's sites and coordinator, fitted for a real transport. Start with `site`.

site         the public `Site`
coordinator  the public `Coordinator` and `Blackboard`
ledger       the one place where messages and bytes are counted; `sequence` tells new ones from repeats
rates        how much each site is to send, under a budget
saved        a party's state as plain data; `legacy` completes that of earlier versions
"""

from ..formats.message import Message
from .coordinator import Blackboard, Coordinator
from .site import Site

__all__ = ["Blackboard", "Coordinator", "Message", "Site"]
