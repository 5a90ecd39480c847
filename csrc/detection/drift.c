/* GPS against a witness, over tens of seconds. */
#include "detection.h"

static rfc_real rfc_drift_test(const rfc_fix *fix, const rfc_witness *source, const rfc_outlook *witness,
                               rfc_suspicion *suspicion)
{
    const rfc_plane away_m = minus(fix->position_m, witness->position_m);
    const rfc_plane apart_mps = minus(fix->velocity_mps, witness->velocity_mps);
    const rfc_real velocity_variance = witness->velocity_variance + fix->velocity_variance;

    const rfc_real unlikely =
        power(apart_mps) / (square(CREEP_MPS * fix->scatter) + square(BOUND_SPREAD) * velocity_variance);
    const rfc_real share = least(square(unlikely), 1);
    if (square(share) * power(away_m) > power(suspicion->position_m)) {
        *suspicion = (rfc_suspicion){scaled(away_m, share), scaled(apart_mps, share)};
    }

    const rfc_real unproven = source->heading_unproven;
    const rfc_plane felt_mps = minus(witness->velocity_mps, source->start_mps);
    const rfc_real sigmas2 = square(DRIFT_SIGMAS);
    const rfc_real away2 = square(SLIP_M * fix->scatter) + fix->timing_variance + sigmas2 * witness->position_variance;
    const rfc_real apart2 = square(DRIFT_MPS) * fix->scatter + sigmas2 * velocity_variance;
    return root(
        most(heading_proof(away_m, source->coasted_m, unproven) / (away2 + unproven * power(source->coasted_m) / 4),
             heading_proof(apart_mps, felt_mps, unproven) / (apart2 + unproven * power(felt_mps) / 4)));
}
