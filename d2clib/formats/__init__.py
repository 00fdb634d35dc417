"""What is stored or sent, as bytes. Every released format stays readable. Start with `message`.

message     a site's update with its bytes
encoding    the layout of those bytes
encoding_1  their layout in version 1.0, which is only read
packing     columns of whole numbers in few bits
archive     state as a file, written atomically
warm_start  what one clustering hands on to the next, as it is stored
"""
