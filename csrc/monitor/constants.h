/* The constants that are chosen, each with its unit and its source. Those that are fitted are in fitted.h.
 *
 * A variance is that of north and east together. "The logs" are the real flights of docs/evaluation.md, and "the
 * targets" are the attacks that it says must be caught.
 */
#ifndef RFC_MONITOR_CONSTANTS_H
#define RFC_MONITOR_CONSTANTS_H

#include "arithmetic.h"

#define CHOSEN(name, value) static const rfc_real name = (rfc_real)(value)
#define DURATION(name, value) static const uint32_t name = (value)
#ifndef FITTED /* The fitting tool makes these variables. */
#define FITTED CHOSEN
#endif

#include "fitted.h"

/* A test fails above this. The fitting tool raises it, to see whole attacks without an alarm. */
FITTED(ALARM_RATIO, 1);

/* Time. */
DURATION(STEP_US, 100000);            /* of the filter; more than ten a second gain nothing on the logs */
DURATION(GYRO_GAP_US, 150000);        /* three lost samples at 25 Hz; a longer gap loses the gyro's attitude */
DURATION(HOLD_US, 1600000);           /* a sample stands for this long: 1 Hz telemetry jitters by half a period */
DURATION(SETTLE_US, 2000000);         /* ten fixes at 5 Hz: outlasts a flickering fix, and a bounce at touchdown */
DURATION(SILENCE_US, 4500000);        /* telemetry often pauses for 4 s, and a loss must be told within 5 */
DURATION(WITNESS_US, 8000000);        /* twice the time in which the velocity test answers */
CHOSEN(GYRO_INTERVAL_S, 0.06);        /* a multicopter's attitude loop has 5 Hz or so; slower samples alias it */
CHOSEN(BRIEF_S, 0.4);                 /* memories of running means: two fixes, */
CHOSEN(RECENT_S, 3);                  /* one manoeuvre, */
CHOSEN(USUAL_S, 20);                  /* and one leg of a mission */

/* The IMU and the attitude. */
CHOSEN(SHOCK_MPS2, 40);               /* 4 g: more thrust than a working drone has, and where old IMUs clip */
CHOSEN(TUMBLE_RADPS, 7);              /* 400 degrees a second, which the logs reach only in a flip or a crash */
CHOSEN(VIBRATION_MPS2, 7);            /* rms; most logs stay under 3, and those with errors from it are above 7 */
CHOSEN(QUIET_MPS2, 0.25);             /* rms; in the logs, stopped motors leave under 0.1 and flight over 0.4 */
CHOSEN(STILL_RADPS, 0.05);            /* above a calibrated gyro's bias, and below what hands do */
CHOSEN(UPRIGHT_COSINE, 0.45);         /* 63 degrees: beyond any position controller's limit of tilt */
CHOSEN(ATTITUDE_STEP_RAD, 0.35);      /* 20 degrees: beyond any gyro's drift, and under the logs' heading resets */
CHOSEN(GYRO_DRIFT_RADPS, 0.0075);     /* 0.4 degrees a second: more than any gyro in the logs drifts */
CHOSEN(UNSEEN_MPS2, 2.5);             /* what a vehicle may do unseen: ArduCopter's WPNAV_ACCEL */

/* The air. The drag coefficient is per second; PX4's EKF2_MCOEF is the same quantity. A fit would choose it too large:
 * that pulls the estimate towards a hover, which pays only because the logged vehicles kept their place with GPS. */
CHOSEN(DRAG_PRIOR, 0.23);             /* until it is learned: the logs that show it have 0.08 to 0.25 */
CHOSEN(LEAST_DRAG, 0.11);             /* below this, every gust becomes a large error of velocity */
CHOSEN(DRAG_CURVATURE, 0.05);         /* s^2/m; the frame's drag, less what the tilt hides; a fit would choose 0.15 */
CHOSEN(MOST_DRAG, 0.7);               /* well above any in the logs; it limits what an attacker can teach */
CHOSEN(AIRSPEED_MPS, 13);             /* a plane's speed until it is learned: the logs cruise at 12 to 25 */
CHOSEN(PLANE_FLYING_MPS, 8);          /* below any stall speed, above taxiing */
CHOSEN(LIFTED_M, 1.5);                /* more than a barometer's noise */
CHOSEN(AIRFLOW_M, 15);                /* the most by which airflow moves a barometer in the logs */

/* The receiver. */
CHOSEN(LATENCY_S, 0.2);               /* of its velocity until learned; ArduPilot assumes 0.12 to 0.22 s for u-blox */
CHOSEN(UNUSABLE_HDOP, 20);            /* where the usual scale of dilution turns from fair to poor */
CHOSEN(RECEIVER_M, 3);                /* its own error: u-blox gives 1.5 to 2.5 m CEP */
CHOSEN(HELD_COURSE_MPS, 2);           /* the logs repeat a course up to 1.7 m/s */
CHOSEN(ROUGH_SCATTER, 1.6);           /* how much more honest fixes scatter on slow links, as the targets allow */
CHOSEN(FLAGGED_GAIN, 1.25);           /* a receiver's own suspicion takes away about the tests' margin */

/* The position tests are as wide as the targets allow, since honest receivers have heavy tails. */
CHOSEN(JUMP_M, 7.5);                  /* 10 m must be caught at once */
CHOSEN(CREEP_MPS, 0.45);              /* 1 m/s must be caught within 15 s */
CHOSEN(CREEP_M, 4);
CHOSEN(SLIP_M, 20);                   /* with few satellites, the logs slip by 10 m in a minute */

/* The way back. */
CHOSEN(RETURN_ALARM, 1.5);            /* in bounds; the error of the logs passes this once in 500 */
CHOSEN(REACH_M, 50);                  /* half the 100 m that must not be accepted after a 10 s outage */
CHOSEN(REACH_MPS, 11);                /* and after 30 s, under half of 500 m */
CHOSEN(STRICT_OFFSET_M, 80);          /* short of those 100 m */

#endif
