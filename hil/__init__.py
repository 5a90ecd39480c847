"""Everything that tests in a loop. Internal: its interface is the command line."""
