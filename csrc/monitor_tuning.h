/* Every tuning constant of the monitor. Private.
 *
 * "Fitted" values minimise the error after GPS is cut on a part of the real flights; docs/evaluation.md says which.
 * A variance is that of north and east together. A name with SLOW holds on links where the IMU is slow. Times end in
 * ...97 so that no sum of sample periods equals one: float and double would break such a tie differently.
 */
#ifndef RFC_MONITOR_TUNING_H
#define RFC_MONITOR_TUNING_H

#include "rfc_types.h"

#define TUNED(name, value) static const rfc_real name = (rfc_real)(value)

/* Time. */
TUNED(FILTER_STEP_S, 0.0947);                /* ten steps a second; more gain nothing on real flights */
TUNED(WITNESS_STEP_S, 0.1897);
TUNED(FAST_INTERVAL_S, 0.0597);              /* IMU samples further apart cannot carry an attitude */
TUNED(GYRO_GAP_S, 0.1497);
TUNED(HOLD_S, 1.5997);                       /* a sample stands for this long; 1 Hz links jitter */
TUNED(NOISE_MEMORY_S, 20);
TUNED(ACTIVITY_MEMORY_S, 4);                 /* about one manoeuvre */
TUNED(ROUGHNESS_MEMORY_S, 3);

/* Attitude. */
TUNED(FOLLOW_S, 4.6);                        /* fitted */
TUNED(LEVEL_S, 5);
TUNED(BELIEVED_NUDGE_MPS3, 0.074);           /* fitted; about 0.4 degrees a second, more than logged gyros drift */
TUNED(BIAS_LEARNING_LIMIT_RAD, 0.048);       /* fitted */
TUNED(GYRO_BIAS_PRIOR_S, 5);
TUNED(GYRO_BIAS_MEMORY_S, 85);               /* fitted */
TUNED(YAW_RESET_NOISE, 4.1);                 /* fitted; a yaw reset voids the learned compass error */
TUNED(UPRIGHT_COSINE, 0.45);                 /* 63 degrees; beyond it the drag model fails */

/* Motion that is not seen: a stop or a turn of 1 to 3 m/s^2 for some seconds. */
TUNED(BLIND_NOISE, 4);
TUNED(BLIND_NOISE_PER_SPEED, 0.03);
TUNED(CARRIED_NOISE, 10);                    /* a disarmed vehicle in someone's hands */

/* The filter's noise, all fitted. Effort is squared acceleration; strain is effort times the sensors' usual misfit. */
TUNED(DRAG_SAMPLING_NOISE, 0.68);
TUNED(THRUST_SAMPLING_NOISE, 0.16);
TUNED(VELOCITY_NOISE, 0.0029);
TUNED(VELOCITY_NOISE_PER_STRAIN, 0.076);
TUNED(VELOCITY_NOISE_PER_MISFIT, 0.68);
TUNED(SENSOR_MISFIT_FLOOR, 0.011);
TUNED(POSITION_NOISE, 0.02);
TUNED(GYRO_BIAS_NOISE, 8.9e-05);
TUNED(SLOW_BIAS_NOISE, 0.00043);
TUNED(AIDED_BIAS_SHARE, 0.11);
TUNED(BIAS_NOISE_PER_WANDER, 180);
TUNED(BIAS_NOISE_PER_STRAIN, 0.003);
TUNED(BIAS_NOISE_PER_MISFIT, 0.0041);
TUNED(TURN_NOISE, 9.9e-06);
TUNED(TURN_NOISE_PER_MISFIT, 0.28);
TUNED(TURN_DEAD_BAND, 0.0081);
TUNED(WIND_NOISE, 0.00013);
TUNED(WIND_NOISE_PER_MISFIT, 0.0043);
TUNED(GUST_S, 1.2);
TUNED(GUST_VARIANCE, 0.0017);
TUNED(GUST_PER_MISFIT, 3.1);
TUNED(GUST_PER_EFFORT, 0.016);
TUNED(GUST_PER_SPEED, 0.00022);
TUNED(TRIM_NOISE, 5.4e-06);
TUNED(DRAG_NOISE, 3.7e-06);
TUNED(DRAG_DEAD_BAND, 2.3);
TUNED(DRAG_CURVATURE, 0.075);
TUNED(DRAG_READING_NOISE, 0.011);
TUNED(DRAG_READING_PER_MISFIT, 0.16);
TUNED(DRAG_OUTLIER, 0.48);
TUNED(DRAG_MISFIT_MEMORY_S, 26);
TUNED(VELOCITY_MISFIT_MEMORY_S, 0.76);
TUNED(GPS_VELOCITY_NOISE, 0.0042);
TUNED(GPS_VELOCITY_PER_MISFIT, 0.23);
TUNED(GPS_POSITION_NOISE, 0.037);
TUNED(GPS_TIMING_VARIANCE, 0.003);

/* What the filter assumes at the start. */
TUNED(DRAG_PRIOR, 0.3);                      /* per second */
TUNED(DRAG_VARIANCE, 0.065);
TUNED(TRIM_VARIANCE, 0.36);
TUNED(WIND_VARIANCE, 0.4);
TUNED(BIAS_VARIANCE, 0.1);                   /* two degrees of tilt */
TUNED(TURN_VARIANCE, 0.004);                 /* a bad compass is learned through TURN_NOISE_PER_MISFIT */
TUNED(DRAG_MISFIT_PRIOR, 0.24);
TUNED(VELOCITY_MISFIT_PRIOR, 0.3);
TUNED(ADOPTED_VARIANCE, 1);
TUNED(UNKNOWN_VELOCITY_VARIANCE, 100);
TUNED(RESUMED_VELOCITY_VARIANCE, 4);

/* Limits on what can be learned, and so on what an attacker can teach. */
/* fitted; some airframes have half this, but a small k turns every gust into a large velocity error */
TUNED(LEAST_DRAG, 0.2);
TUNED(MOST_DRAG, 0.7);
TUNED(LEAST_SCALE, 0.92);                    /* of the accelerometer */
TUNED(MOST_SCALE, 1.1);
TUNED(DRAG_MISFIT_LIMIT, 2);
TUNED(VELOCITY_MISFIT_LIMIT, 9);
TUNED(SHARED_VIBRATION, 0.9);                /* below 1 / MOST_SCALE, which keeps the covariance definite */
TUNED(JUMP_LEARNED_LIMIT, 4);
TUNED(UNFELT_LEARNED_LIMIT, 1.5);
TUNED(LEAST_LATENCY_S, 0.04);
TUNED(MOST_LATENCY_S, 0.8);

/* Fixed wing, where drag is DRAG_PRIOR times the airspeed. */
TUNED(PLANE_DRAG_VARIANCE, 0.0001);
TUNED(PLANE_TRIM_VARIANCE, 16);              /* an unmeasured airspeed of about 13 m/s */
TUNED(PLANE_TRIM_NOISE, 0.005);
TUNED(PLANE_READING_NOISE, 0.25);

/* The receiver. */
TUNED(LATENCY_PRIOR_S, 0.2);                 /* of its velocity; ArduPilot assumes 0.12 to 0.22 s for u-blox */
TUNED(LATENCY_MEMORY_S, 15);
TUNED(LATENCY_DEAD_BAND, 0.5);
TUNED(POSITION_LATENCY_S, 0.1);
TUNED(UNUSABLE_HDOP, 20);
TUNED(SHORTEST_SILENCE_S, 1.9997);
TUNED(LONGEST_SILENCE_S, 4.4997);            /* telemetry often pauses for 4 s; a loss must be told within 5 */
TUNED(SILENT_FIXES, 3.47);
TUNED(FLAGGED_GAIN, 1.3);

/* Jump. Clean flights step by under 1 m on fast logs and under 9 m on slow ones. */
TUNED(JUMP_M, 7);
TUNED(SLOW_JUMP_M, 20);
TUNED(GROUND_JUMP_M, 25);
TUNED(JUMP_TIMING_S, 0.2);
TUNED(SLOW_JUMP_TIMING_S, 1);
TUNED(JUMP_SPEED_MARGIN, 25);
TUNED(JUMP_UNSEEN, 0.5);
TUNED(JUMP_UNSEEN_PER_ACTIVITY, 0.5);
TUNED(JUMP_NO_VELOCITY, 9);
TUNED(JUMP_PER_LEARNED, 6);

/* Slip. Receivers with few satellites slip by 10 m in a minute and by 5 m in 2 s, but creep by little more than 2 m. */
TUNED(SLIP_M, 18);
TUNED(SLOW_SLIP_M, 32);
TUNED(SLIP_MEMORY_S, 50);
TUNED(SLIP_PER_UNSEEN, 0.3);
TUNED(SLIP_LATENCY_S, 0.6);
TUNED(SLIP_MPS, 3.4);
TUNED(SLIP_RATE_MEMORY_S, 1.5);
TUNED(SLIP_RATE_PER_ACTIVITY, 0.3);
TUNED(LONGEST_SLIP_MPS, 12);                 /* so that one step below the jump threshold is not taken for a rate */
TUNED(CREEP_M, 4);
TUNED(SLOW_CREEP_M, 12);
TUNED(CREEP_ALLOWED_MPS, 0.48);
TUNED(CREEP_COUNTED_MPS, 0.6);
TUNED(CREEP_PER_SPEED, 0.01);
TUNED(CREEP_SMOOTHING_S, 0.3);
TUNED(CREEP_LATENCY_S, 0.2);
TUNED(SLOW_SLIP_SCALE, 2);

/* Velocity. Fitted to part a ramp of 5 m/s from all the clean fast flights; it has the least margin of the tests. */
TUNED(UNFELT_MPS, 0.96);
TUNED(SLOW_UNFELT_MPS, 4.8);
TUNED(UNFELT_MEMORY_S, 1);
TUNED(UNFELT_SMOOTHING_S, 0.78);
TUNED(UNFELT_PRIOR, 0.77);
TUNED(UNFELT_LEARNED_S, 68);
TUNED(UNFELT_PER_LEARNED, 2.3);
TUNED(UNFELT_PER_VARIANCE, 3.2);
TUNED(UNFELT_PER_MANOEUVRE, 0.0045);
TUNED(UNFELT_PER_TURN, 0.17);
TUNED(UNFELT_PER_ACTIVITY, 0.05);            /* old receivers trail badly in manoeuvres of 1 g */
TUNED(SLOW_UNFELT_PER_ACTIVITY, 5);
TUNED(MANOEUVRE_MEMORY_S, 0.46);
TUNED(STEADY_BIAS_MEMORY_S, 0.4);
TUNED(TUMBLING_NOISE, 10);
TUNED(DRAG_SAY, 0.17);
TUNED(DRAG_SAY_NOISE, 0.35);
TUNED(DRAG_SMOOTHING_S, 0.55);
TUNED(EARLIER_S, 15);

/* Drift. Errors without GPS have heavy tails: these are 6 and 7 standard deviations. */
TUNED(WITNESS_PERIOD_S, 7.9997);
TUNED(DRIFT_M, 20);
TUNED(DRIFT_PER_VARIANCE, 49);
TUNED(DRIFT_MPS, 4);
TUNED(SLOW_DRIFT_MPS, 8);
TUNED(DRIFT_SPEED_PER_VARIANCE, 36);
TUNED(VELOCITY_ATTACK_AGE_S, 3.9997);        /* the velocity test answers within this time, if at all */
TUNED(CLEAR_ODDS, 2);
TUNED(CLEAR_DOUBT, 0.25);

/* Altitude. Airflow moves the barometer by up to 15 m. */
TUNED(ALTITUDE_STEP_M, 45);
TUNED(ALTITUDE_MEMORY_S, 5);
TUNED(BARO_STEP_M, 15);
TUNED(BARO_STEP_MPS, 30);

/* On the ground or in the air. */
TUNED(STILL_AFTER_S, 1.9997);
TUNED(STILL_RATE_RADPS, 0.05);
TUNED(STILL_FORCE_MPS2, 1.5);
TUNED(STILL_ROUGHNESS, 0.1);
TUNED(STANDSTILL_MPS, 4);                    /* above what a receiver reports while it settles */
TUNED(STANDSTILL_S, 2.4997);
TUNED(LIFTED_M, 1.5);
TUNED(LIFTED_MPS, 3);
TUNED(GROUND_MEMORY_S, 20);
TUNED(PLANE_FLYING_MPS, 8);
TUNED(PLANE_STOPPED_MPS, 4);
TUNED(PLANE_HIGH_M, 20);

/* The bound: radii per root of the position variance, set so that 99% of real errors lie within it. */
TUNED(BOUND_SPREAD, 2.3);
TUNED(SLOW_BOUND_SPREAD, 2.8);
TUNED(BOUND_FLOOR_M, 3);
TUNED(BOUND_LATENCY_S, 0.3);
TUNED(SLOW_BOUND_LATENCY_S, 0.6);
TUNED(ACCURACY_TO_BOUND, 2);
TUNED(MOST_ACCURACY_M, 10);

/* The escape time. */
TUNED(LONGEST_ESCAPE_S, 3600);
TUNED(FORECAST_EFFORT, 1);                   /* getting away takes some manoeuvring, even from a hover */
/* set so that the bound of real flights reaches the tolerance about when foretold */
TUNED(FORECAST_MARGIN, 5);
TUNED(SLOWEST_COUNTDOWN, 0.5);

/* The way back to normal mode. */
TUNED(RETURN_FITS, 1.2);                     /* in bounds */
TUNED(RETURN_ALARM, 1.5);
TUNED(RETURN_MARGIN_M, 5);
TUNED(RETURN_MARGIN_MPS, 2);
TUNED(HIDDEN_OFFSET_PER_TOLERANCE, 1.6);
TUNED(LEAST_HIDDEN_OFFSET_M, 30);
TUNED(MOST_HIDDEN_OFFSET_M, 80);             /* well short of a 100 m spoof */
TUNED(PLANE_BOUND_SHARE, 0.5);               /* a plane's bound outgrows that limit in any outage */
TUNED(UNPROVEN_OFFSET_M, 50);                /* allowed where there is other evidence than the bound */
TUNED(RETURN_ROUGHNESS, 2);                  /* in jump thresholds */
TUNED(HANDLED_S, 4.9997);                    /* longer than rotors take to stop */
TUNED(LINK_GAP_HEARD_S, 7.9997);
TUNED(FADING_S, 14.9997);
TUNED(ENDED_SHARE, 0.5);
TUNED(NEAR_SHARE, 0.4);
TUNED(PROBATION_S, 1.8997);                  /* longer than a flickering fix lasts */
TUNED(ALARM_PROBATION_S, 2.8997);
TUNED(ASK_OPERATOR_S, 4.9997);

/* The paper's rules: its delta, chi^2 for alpha = 0.01 in two dimensions, and noise typical of the real logs. */
TUNED(PAPER_DELTA, 0.15);
TUNED(PAPER_CHI_SQUARED, 9.21034);
TUNED(GAUSSIAN_SPREAD, 2.146);               /* the root of half that */
TUNED(PAPER_VELOCITY_NOISE, 0.5);
TUNED(PAPER_GPS_VARIANCE, 2);

#endif
