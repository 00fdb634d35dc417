"""The protocol: who sends what to whom. Start with `dynamic`, which holds D²-CAMP and D²-CABL.

dynamic      D²-CAMP, D²-CABL and CNTRL
static       the baselines STMP and STBL
site         what a site knows, and its steps: admit, sample, post
coordinator  the receiving end, which adds up the sample
update       what passes from a site to the coordinator
deletions    retracting edges (section 3)
repeats      one edge seen at several sites (section 1)
"""

from .._moved import on_first_use

# These names were released here, and now live in `parties`.
__getattr__ = on_first_use(
    __name__, dict.fromkeys(("Blackboard", "Coordinator", "Message", "Site"), "parties")
)
