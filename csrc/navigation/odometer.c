/* Learns how an odometer errs while GPS is believed, and knows what those errors add up to once it is not:
 *
 *     GPS velocity = (GAIN + LOCAL + SWING heading + COUNTERSWING heading*) reading
 *                   + OFFSET lever + LAG acceleration + PARTING
 *
 * GAIN is scale and heading, as one complex number. LOCAL is the part of it that changes with the ground, and the two
 * SWINGs are a compass error that goes round once with the heading, as that of hard iron does.
 * PARTING is zero between honest sensors. It takes up what no error of the odometer explains, which both shows an
 * attack and keeps it out of the other states. AWAY is the error of a position that is navigated on the odometer.
 *
 * The estimate does not use an odometer while it has GPS, so a faulty one cannot mislead the other tests.
 */
#include "odometer.h"

#include "covariance.h"

static rfc_real rfc_odometer_variance_of(const rfc_odometer *o, int state) { return o->covariance.at[state][state]; }

static rfc_plane rfc_odometer_gain(const rfc_odometer *o)
{
    const rfc_plane swing = plus(turned(o->x[SWING], o->heading), turned(o->x[COUNTERSWING], conjugate(o->heading)));
    return plus(plus(o->x[GAIN], o->x[LOCAL]), swing);
}

/* The terms of the states up to LAG, whose errors do not average out, for `step_s` at this reading. */
static void lasting_terms(const rfc_odometer *o, rfc_plane reading_mps, rfc_real step_s, rfc_term *terms)
{
    const rfc_plane moved_m = scaled(reading_mps, step_s);
    terms[GAIN] = (rfc_term){GAIN, moved_m};
    terms[LOCAL] = (rfc_term){LOCAL, moved_m};
    terms[SWING] = (rfc_term){SWING, turned(moved_m, o->heading)};
    terms[COUNTERSWING] = (rfc_term){COUNTERSWING, turned(moved_m, conjugate(o->heading))};
    terms[OFFSET] = (rfc_term){OFFSET, scaled(o->lever_m, step_s)};
}

static void rfc_odometer_seed(rfc_odometer *o, rfc_plane gain, rfc_real spread)
{
    o->x[GAIN] = shortened(gain, 10);
    rfc_covariance_reset(&o->covariance, GAIN, square(spread));
    for (int i = LOCAL; i <= COUNTERSWING; i++) {
        o->x[i] = plane(0, 0);
        rfc_covariance_reset(&o->covariance, i, square(i == LOCAL ? o->local_spread : COMPASS_SPREAD));
    }
}

static void rfc_odometer_start(rfc_odometer *o, const rfc_reading *reading, rfc_real scale)
{
    *o = (rfc_odometer){.roughness = square(PARTING_MPS), .local_spread = reading->local_spread};
    rfc_odometer_seed(o, plane(scale > 0 ? scale : 1, 0), reading->unaligned ? 1 : SCALE_SPREAD / (scale > 0 ? 3 : 1));
    o->covariance.at[OFFSET][OFFSET] = square(OFFSET_RADPS);
    o->covariance.at[LAG][LAG] = square(LATENCY_S / 2);
}

static void rfc_odometer_resume(rfc_odometer *o, const rfc_reading *reading, const rfc_reference *reference)
{
    o->latest_mps = o->reading_mps = o->usual_mps = reading->velocity_mps;
    o->reference_mps = o->usual_reference_mps = reference->velocity_mps;
    o->latest_mps2 = o->acceleration_mps2 = reference->acceleration_mps2;
    o->heading = reading->heading;
    o->rotation_mps = reading->rotation_mps;
    o->x[PARTING] = o->surprise_mps = o->mean_apart_mps = plane(0, 0);
    rfc_covariance_reset(&o->covariance, PARTING, square(PARTING_MPS));
}

static rfc_plane corrected(const rfc_odometer *o, rfc_plane reading_mps, rfc_plane acceleration_mps2)
{
    return plus(plus(turned(rfc_odometer_gain(o), reading_mps), turned(o->x[OFFSET], o->lever_m)),
                turned(o->x[LAG], acceleration_mps2));
}

static rfc_plane rfc_odometer_velocity(const rfc_odometer *o) { return corrected(o, o->latest_mps, o->latest_mps2); }

static rfc_plane rfc_odometer_apart(const rfc_odometer *o)
{
    return minus(o->reference_mps, corrected(o, o->reading_mps, o->acceleration_mps2));
}

/* LOCAL is drawn anew as the vehicle flies on or turns. A surprise that comes with a turn is the compass's, which can
 * be far worse than usual. */
static void renew_local(rfc_odometer *o, const rfc_reading *reading, rfc_real step_s)
{
    const rfc_plane heading = blend(o->heading, reading->heading, weight(step_s, BRIEF_S));
    const rfc_real turned_rad = most(length(minus(heading, o->heading)) - STILL_RADPS * step_s, 0);
    const rfc_real speed_mps = length(o->reference_mps);
    const rfc_real renewed = weight(turned_rad / 8 + speed_mps * step_s / reading->local_m, 1);
    const rfc_real surprise = most(power(o->surprise_mps) - square(CREEP_MPS), 0) / (square(speed_mps) + 1);
    const rfc_term terms[] = {{LOCAL, plane(1 - renewed, 0)}};
    o->x[LOCAL] = scaled(o->x[LOCAL], 1 - renewed);
    rfc_covariance_assign(&o->covariance, LOCAL, terms, COUNT(terms));
    /* Where the scale has just become less certain, as when the rangefinder drops out, that counts at once. */
    const rfc_real usual = square(reading->local_spread), widened = most(usual - square(o->local_spread), 0);
    o->covariance.at[LOCAL][LOCAL] += renewed * (2 - renewed) * usual + turned_rad * least(surprise, 1) + widened +
                                      step_s * reading->heading_variance / COMPASS_S;
    if (reading->local_spread < o->local_spread / 2) {
        o->x[LOCAL] = plane(0, 0);
        rfc_covariance_reset(&o->covariance, LOCAL, usual);
    }
    o->local_spread = reading->local_spread;
    o->local_noise = 2 * usual * speed_mps / reading->local_m + reading->heading_variance / COMPASS_S;
    o->heading = heading;
}

static void rfc_odometer_step(rfc_odometer *o, const rfc_reading *reading, const rfc_reference *reference)
{
    const rfc_real h = reference->step_s, brief = weight(h, BRIEF_S);
    const rfc_plane read_mps = minus(reading->velocity_mps, scaled(reading->rotation_mps, o->leak));
    const rfc_plane changed_mps = minus(read_mps, o->latest_mps);
    const rfc_plane unfelt_mps =
        minus(turned(rfc_odometer_gain(o), changed_mps), scaled(reference->acceleration_mps2, h));
    /* A step of the ground's velocity is no noise. */
    o->roughness =
        towards(o->roughness, least(power(unfelt_mps) / 2, 8 * o->roughness + REAL(1e-3)), weight(h, RECENT_S));
    o->roughness = least(o->roughness, square(SHOCK_MPS2));
    o->noise = o->roughness * square(most(reading->interval_s, h)) / h + reading->noise + GPS_VELOCITY_NOISE / 4;
    o->latest_mps = read_mps;
    o->latest_mps2 = reference->acceleration_mps2;
    o->lever_m = reading->lever_m;
    blend_in(&o->rotation_mps, reading->rotation_mps, brief);
    blend_in(&o->reading_mps, read_mps, brief);
    blend_in(&o->reference_mps, reference->velocity_mps, brief);
    blend_in(&o->acceleration_mps2, reference->acceleration_mps2, brief);
    blend_in(&o->usual_mps, read_mps, weight(h, RECENT_S));
    blend_in(&o->usual_reference_mps, reference->velocity_mps, weight(h, RECENT_S));
    blend_in(&o->mean_apart_mps, rfc_odometer_apart(o), weight(h, RECENT_S));

    renew_local(o, reading, h);
    o->covariance.at[GAIN][GAIN] += h * SCALE_NOISE;
    o->covariance.at[OFFSET][OFFSET] += h * OFFSET_NOISE;
}

static void correct(rfc_odometer *o, const rfc_term *terms, int count, rfc_plane innovation, rfc_real noise)
{
    rfc_projection projection;
    rfc_covariance_project(&o->covariance, terms, count, &projection);
    projection.variance += noise;
    rfc_covariance_correct(&o->covariance, o->x, &projection, innovation, AWAY);
}

/* A camera whose scale is wrong leaves that share of the body's rotation in its flow. */
static void learn_leak(rfc_odometer *o, rfc_plane innovation, rfc_real step_s)
{
    const rfc_plane rotation_mps = turned(rfc_odometer_gain(o), o->rotation_mps);
    const rfc_real share = weight(step_s, USUAL_S);
    o->leak_power = towards(o->leak_power, power(rotation_mps), share);
    o->leak -= share * inner(innovation, rotation_mps) / (o->leak_power + o->noise / BRIEF_S);
    o->leak = clamp(o->leak, -2 * SCALE_SPREAD, 2 * SCALE_SPREAD);
}

static void rfc_odometer_learn(rfc_odometer *o, const rfc_reference *reference)
{
    const rfc_real h = reference->step_s;
    const rfc_plane innovation = minus(rfc_odometer_apart(o), o->x[PARTING]);
    learn_leak(o, innovation, h);
    blend_in(&o->surprise_mps, innovation, weight(h, 2 * BRIEF_S));
    o->covariance.at[PARTING][PARTING] += h * (PARTING_NOISE + power(o->surprise_mps) / (USUAL_S / 4));
    rfc_covariance_reset(&o->covariance, AWAY, 0);
    o->away_variance = 0;

    /* Only motion that both see tells of the gain. A spoofed hover is motion that GPS does not see. */
    const rfc_real both2 = least(power(o->reading_mps), power(o->reference_mps));
    rfc_term terms[] = {[LAG] = {LAG, o->acceleration_mps2}, [PARTING] = {PARTING, plane(1, 0)}};
    lasting_terms(o, scaled(o->reading_mps, square(weight(both2, square(CREEP_MPS) + 4 * o->noise / BRIEF_S))), 1,
                  terms);
    const rfc_real noise =
        o->noise + 2 * reference->velocity_variance + square(LATENCY_S / 4) * power(o->acceleration_mps2);
    correct(o, terms, COUNT(terms), innovation, noise / h);

    /* That they are honest counts for less the further they have parted. */
    const rfc_real parted = square(most(power(o->x[PARTING]), power(o->mean_apart_mps)) / square(PARTING_MPS / 2));
    correct(o, &terms[PARTING], 1, scaled(o->x[PARTING], -1), square(PARTING_MPS) / 2 * (1 + least(parted, 10000)) / h);

    const rfc_real largest[] = {[GAIN] = 10, [LOCAL] = 2, [SWING] = 1, [COUNTERSWING] = 1,
                                [OFFSET] = 5 * OFFSET_RADPS, [LAG] = 1, [PARTING] = 1000};
    for (int i = 0; i < COUNT(largest); i++) {
        o->x[i] = shortened(o->x[i], largest[i]);
        if (rfc_odometer_variance_of(o, i) > square(largest[i])) {
            rfc_covariance_reset(&o->covariance, i, square(largest[i]) / 2);
        }
    }
}

static rfc_real rfc_odometer_navigate(rfc_odometer *o, const rfc_reading *reading, rfc_real step_s)
{
    rfc_term terms[] = {[LAG] = {AWAY, plane(1, 0)}};
    lasting_terms(o, reading->velocity_mps, step_s, terms);
    rfc_covariance_assign(&o->covariance, AWAY, terms, COUNT(terms));
    const rfc_real added = most(rfc_odometer_variance_of(o, AWAY) - o->away_variance, 0);
    o->away_variance += added;
    return added;
}

static void project_lasting(const rfc_odometer *o, rfc_plane reading_mps, rfc_projection *projection)
{
    rfc_term terms[LAG];
    lasting_terms(o, reading_mps, 1, terms);
    rfc_covariance_project(&o->covariance, terms, COUNT(terms), projection);
}

static rfc_real rfc_odometer_lasting_variance(const rfc_odometer *o)
{
    rfc_projection projection;
    project_lasting(o, o->reading_mps, &projection);
    return projection.variance;
}

/* For a vehicle that goes on at the velocity that it has lately had. */
static rfc_growth rfc_odometer_growth(const rfc_odometer *o)
{
    rfc_projection lasting;
    project_lasting(o, o->usual_mps, &lasting);
    const rfc_real drift = (SCALE_NOISE + o->local_noise) * power(o->usual_mps) + OFFSET_NOISE * power(o->lever_m);
    return (rfc_growth){{o->noise + 2 * most(lasting.with[AWAY].n, 0), lasting.variance, drift / 3}};
}
