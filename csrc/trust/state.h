/* Private: what the parts that decide on trust remember. */
#ifndef RFC_TRUST_STATE_H
#define RFC_TRUST_STATE_H

#include "../monitor/geometry.h"

/* cffi begin */

typedef struct {
    uint8_t state;
    uint8_t test; /* of the latest alarm */
} rfc_machine;

/* The case against GPS, from the start of an emergency. */
typedef struct {
    uint8_t charge;
    uint8_t test;
    bool slid;             /* GPS has slipped since it stepped */
    bool blind;            /* or ignored the motion of the vehicle */
    bool asked;            /* the operator has been told */
    bool heard;            /* a fix has come since the last silence */
    bool denied;           /* the receiver has said that it has none */
    bool frozen;           /* its fix stood still in motion, which no fault of the estimate explains */
    rfc_plane offset_m;    /* what GPS was seen to carry */
    rfc_real slack_m;      /* how well that is known */
    rfc_real worst_m;      /* the most that it carried */
    rfc_real worst_mps;    /* the largest error of its velocity, if that raised the alarm */
    rfc_real unseen_m;     /* flown while the IMU was silent */
    rfc_plane latest_m;    /* between the latest fix and the estimate */
    rfc_plane slip_m;      /* since the probation began */
    rfc_real slip_variance;
    uint32_t elapsed_us;
    uint32_t unheard_us;   /* of that, without the IMU */
    uint32_t handled_us;   /* and disarmed but not at rest */
    uint32_t absent_us;    /* what it was when the probation began, less unheard_us */
    uint32_t ignored_us;   /* for how long GPS has ignored the motion */
    uint32_t probation_us; /* for how long GPS has looked sound */
    uint32_t plausible_us; /* for how long it has been within the bound */
} rfc_recovery;

typedef struct {
    rfc_real receiver_m; /* the error of GPS itself, which the filter cannot see */
    rfc_real wander_m;   /* the part of it that its steps have shown */
    rfc_real suspected_m, suspected_mps; /* how far it may lately have led the estimate astray */
    rfc_real radius_m;
    rfc_real escape_s;
} rfc_bound;

/* cffi end */

#endif
