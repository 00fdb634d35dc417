"""Logs that grow, with nodes that nobody has listed, while the clusters stay current. Start with `watch`.

The two parties, which know no files:

site         a site: it numbers its own nodes, and samples; `times` reads its rows' clock
site_report  what a site sends, as bytes; `receipt` is what goes back
coordinator  the coordinator: it keeps an `account` of each site, adds up their `sample`, and clusters it
clock        what time it is, when some clocks are wrong
ids          numbers for ids that come as text; `node_count` estimates how many there are
parties      the public `LiveSite` and `LiveCoordinator`, for any transport

Following files:

sources      which files are a site's
follow       what is new in them; `new_rows` reads a file on, with what `resuming` keeps of its layout
cursor       how far some content has been read
identity     which cursor a file belongs to; `locations` records which file has each cursor's content
index        the few cursors that a file need be compared with
outsiders    files that are named like rotations, and are not to be read
old_folders  a log that was rotated into a folder below its own
orphans      the cursors of dropped sites, from which another site may go on
failures     which errors are faults, and which will pass
tidying      few logs and few notes, however many the files

The command ``d2c watch``:

watch        its rounds; `progress` is what they hand on, and `page` is their report.html
exchange     a round's dealings with the sites
health       what has become of each site's rows, and its status
changes      which settings a stored watch may change
reach        how a round gets to its sites
group        sites beside their files, in this process or on a Dask worker
shares       how much each site is to send in a round
store        the output folder, which is kept safe from crashes
legacy       the states that version 1.1 stored
"""

from .parties import LiveCoordinator, LiveSite

__all__ = ["LiveCoordinator", "LiveSite"]
