#include "covariance.h"

#define LEAST_SHARE_KEPT REAL(1e-4)

static inline void rfc_covariance_project(const rfc_covariance *p, const rfc_term *terms, int count,
                                          rfc_projection *projection)
{
    for (int i = 0; i < RFC_FILTER_STATES; i++) {
        projection->with[i] = plane(0, 0);
    }
    rfc_plane *with = projection->with;
    for (int k = 0; k < count; k++) {
        const int j = terms[k].state;
        const rfc_plane factor = conjugate(terms[k].factor);
        for (int i = 0; i < j; i++) {
            with[i] = plus(with[i], turned(plane(p->at[i][j], p->at[j][i]), factor));
        }
        with[j] = plus(with[j], scaled(factor, p->at[j][j]));
        for (int i = j + 1; i < RFC_FILTER_STATES; i++) {
            with[i] = plus(with[i], turned(plane(p->at[j][i], -p->at[i][j]), factor));
        }
    }
    rfc_real variance = 0;
    for (int k = 0; k < count; k++) {
        variance += turned(terms[k].factor, with[terms[k].state]).n;
    }
    projection->variance = most(variance, 0);
}

static void set_column(rfc_covariance *p, int j, const rfc_projection *column)
{
    for (int i = 0; i < j; i++) {
        p->at[i][j] = column->with[i].n;
        p->at[j][i] = column->with[i].e;
    }
    p->at[j][j] = column->variance;
    for (int i = j + 1; i < RFC_FILTER_STATES; i++) {
        p->at[j][i] = column->with[i].n;
        p->at[i][j] = -column->with[i].e;
    }
}

static inline void rfc_covariance_assign(rfc_covariance *p, int state, const rfc_term *terms, int count)
{
    rfc_projection column;
    rfc_covariance_project(p, terms, count, &column);
    set_column(p, state, &column);
}

static void rfc_covariance_reset(rfc_covariance *p, int state, rfc_real variance)
{
    for (int i = 0; i < RFC_FILTER_STATES; i++) {
        p->at[i][state] = 0;
        p->at[state][i] = 0;
    }
    p->at[state][state] = variance;
}

static inline void rfc_covariance_correct(rfc_covariance *p, rfc_plane *x, const rfc_projection *projection,
                                          rfc_plane innovation, int free_states)
{
    const rfc_real information = 1 / projection->variance;
    unsigned spoiled = 0;
    for (int i = 0; i < free_states; i++) {
        const rfc_plane gain = scaled(projection->with[i], information);
        x[i] = plus(x[i], turned(gain, innovation));
        const rfc_real before = p->at[i][i];
        p->at[i][i] = before - inner(gain, projection->with[i]);
        for (int j = i + 1; j < RFC_FILTER_STATES; j++) {
            const rfc_plane learned = turned(gain, conjugate(projection->with[j]));
            p->at[i][j] -= learned.n;
            p->at[j][i] -= learned.e;
        }
        /* Rounding has eaten this variance, and its cross terms would grow without limit from here on. */
        if (p->at[i][i] < before * LEAST_SHARE_KEPT) {
            spoiled |= 1u << i;
            p->at[i][i] = before * LEAST_SHARE_KEPT;
        }
    }
    for (int i = 0; spoiled >> i != 0; i++) {
        if ((spoiled >> i & 1u) != 0) {
            rfc_covariance_reset(p, i, p->at[i][i]);
        }
    }
}
