from resilient_fc.planning.motion import Limits
from resilient_fc.planning.plan import Situation

LIMITS = Limits(
    speed_mps=8.0,
    airspeed_mps=15.0,
    accel_mps2=2.5,
    descent_speed_mps=1.5,
    final_speed_mps=0.5,
    final_height_m=3.0,
    approach_slope=0.36,
    approach_radius_m=50.0,
)
HOVER = Situation((0.0, 0.0), (0.0, 0.0), (0.0, 0.0), height_m=10.0, escape_time_s=40.0, limits=LIMITS)
