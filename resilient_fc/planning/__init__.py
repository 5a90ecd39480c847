"""Where to fly without GPS. Plain geometry in metres north and east of any fixed point; see docs/responses.md.

It uses no NumPy, because the daemon cannot wait for that import in the middle of an emergency.
"""
