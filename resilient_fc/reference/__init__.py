"""NumPy versions of the C core, written from the equations, for reading and for testing it."""
