"""The flight monitor in NumPy. It is slow, expects valid samples, and shares only its constants with the C.

A horizontal vector is the complex number north + 1j * east. Read in this order: `kalman`, `filter`, `detector`,
`trust`. `monitor` joins the parts; each holds it as `m` to see the others, and the constants as `c`.
"""

from resilient_fc.reference.monitor.monitor import ReferenceMonitor
from resilient_fc.reference.monitor.tuning import read_tuning

__all__ = ["ReferenceMonitor", "read_tuning"]
