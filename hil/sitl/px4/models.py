"""SIH's aircraft, and the parameters that make them fly like real ones."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import NamedTuple


class Model(NamedTuple):
    name: str
    parameters: Mapping[str, float]
    needs: str | None = None
    """A parameter that marks the versions in which it flies."""


# SIH's winged models are foam toys of 200 to 300 g, which barely outfly a breeze. These weigh enough to cruise at
# 20 m/s on the same wings. Inertia, thrust and damping grow with the mass, so that PX4's gains still suit them.
_WING = {
    "SIH_KDV": 0.05,
    "FW_AIRSPD_STALL": 11,
    "FW_AIRSPD_MIN": 15,
    "FW_AIRSPD_TRIM": 20,
    "FW_AIRSPD_MAX": 26,
    "FW_THR_TRIM": 0.45,
    "FW_THR_ASPD_MIN": 0.28,
    "FW_THR_ASPD_MAX": 0.72,
    "FW_T_SINK_MIN": 5,  # They glide badly.
    "FW_T_SINK_MAX": 6,
    "FW_T_CLMB_MAX": 10,
    "MIS_TKO_LAND_REQ": 0,  # The pilot sends the approach when the mission is over.
}
_PLANE = {
    **_WING,
    "SIH_MASS": 1.2,
    "SIH_IXX": 0.016,
    "SIH_IYY": 0.058,
    "SIH_IZZ": 0.071,
    "SIH_IXZ": 0.0018,
    "SIH_F_T_MAX": 14,
    "FW_LND_USETER": 0,
}
_QUADPLANE = {
    **_WING,
    "SIH_MASS": 1.2,
    "SIH_IXX": 0.021,
    "SIH_IYY": 0.02,
    "SIH_IZZ": 0.03,
    "SIH_KDW": 0.1,
    "SIH_T_MAX": 6,
    "SIH_Q_MAX": 0.2,
    "SIH_F_CT0": 0,  # Thrust that does not fade with speed.
    "SIH_F_T_MAX": 14,
    "VT_ARSP_BLEND": 11,
    "VT_ARSP_TRANS": 16,
}
_TAILSITTER = {
    **_WING,
    "SIH_MASS": 0.6,
    "SIH_IXX": 0.0106,
    "SIH_IYY": 0.0019,
    "SIH_IZZ": 0.009,
    "SIH_KDW": 0.04,
    "SIH_F_T_MAX": 6,
    "SIH_F_Q_MAX": 0.05,
    "FW_THR_TRIM": 0.17,
    "FW_THR_ASPD_MIN": 0.13,
    "FW_THR_ASPD_MAX": 0.24,
    "FW_T_SINK_MIN": 4,
    "FW_T_CLMB_MAX": 20,
    # With no fin and the default gains, it slips through its turns at 45 degrees.
    "VT_FW_DIFTHR_S_Y": 1,
    "FW_YR_FF": 0.5,
    "FW_YR_P": 0.15,
    "FW_YR_I": 1,
    "FW_YR_IMAX": 1,
    "FW_R_LIM": 35,
    "FW_RR_I": 0.5,
    "FW_RR_IMAX": 1,
    "FW_PR_I": 0.5,
    "FW_PR_IMAX": 1,
    "VT_F_TRANS_THR": 0.5,
    # The default gains lose a hover in a breeze.
    "MC_ROLLRATE_P": 0.6,
    "MC_ROLLRATE_I": 0.6,
    "MC_PITCHRATE_P": 0.3,
    "MC_PITCHRATE_I": 0.6,
    "MC_YAWRATE_P": 0.4,
    "MC_YAWRATE_I": 0.4,
    # SIH's pitot tube points out of a tailsitter's belly, so it flies without one.
    "SYS_HAS_NUM_ASPD": 0,
    "FW_USE_AIRSPD": 0,
    "ASPD_PRIMARY": 0,
    "EKF2_ARSP_THR": 0,
}

MODELS = MappingProxyType(
    {
        # The drag per kilogram of real multicopters; the default is five times as much.
        "multicopter": Model("sihsim_quadx", {"SIH_KDV": 0.2}),
        "plane": Model("sihsim_airplane", _PLANE, "SIH_F_T_MAX"),
        "quadplane": Model("sihsim_standard_vtol", _QUADPLANE, "SIH_F_T_MAX"),
        "tailsitter": Model("sihsim_xvert", _TAILSITTER, "SIH_F_T_MAX"),
    }
)
