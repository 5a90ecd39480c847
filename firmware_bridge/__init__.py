"""Everything that knows an autopilot. Internal: its interface is the command line."""
