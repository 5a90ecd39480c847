"""MAVLink without I/O: framing, signing, and the path from bytes to the monitor's samples.

What comes out depends on the order of the bytes alone, not on how they are cut into pieces or on when they
arrive. That is why a link and its recording give the same events.
"""
