"""What is stored or sent, as bytes. Every released format stays readable. Start with `message`.

message     a site's update with its bytes; `encoding` has their layout, and `encoding_1` that of version 1.0
packing     columns of whole numbers in few bits
archive     state as a file, written atomically
warm_start  what one clustering hands on to the next, as it is stored
"""
