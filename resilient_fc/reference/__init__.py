"""Second derivations of the C core in dense NumPy, written from the equations, for reading and for testing it.

`estimator` is the paper's estimator. `kalman`, `filter`, `detection` and `bound` are the flight monitor's mathematics.
They hold none of its constants and none of its rules for when to do what.
"""
