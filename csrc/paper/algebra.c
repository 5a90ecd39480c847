/* The 4x4 operations that set-up and the escape time need. */
#include "algebra.h"

/* Jacobi's method converges quadratically; a 4x4 matrix takes five or six sweeps in `double`. */
#define MAX_SWEEPS 12

static mat4 rfc_mat4_diagonal(rfc_real value) {
    return (mat4){{vector(value, 0, 0, 0), vector(0, value, 0, 0), vector(0, 0, value, 0), vector(0, 0, 0, value)}};
}

static mat4 rfc_mat4_transpose(const mat4 *a) { return transpose(a); }

static mat4 rfc_mat4_add_scaled(const mat4 *a, rfc_real s, const mat4 *b) {
    mat4 sum;
    for (int j = 0; j < 4; j++) {
        sum.column[j] = add(a->column[j], scale(b->column[j], s));
    }
    return sum;
}

static mat4 rfc_mat4_add_outer(const mat4 *a, vec4 u, vec4 v) {
    mat4 sum;
    for (int j = 0; j < 4; j++) {
        sum.column[j] = add(a->column[j], scale(u, at(v, j)));
    }
    return sum;
}

static mat4 rfc_mat4_product(const mat4 *a, const mat4 *b) { return product(a, b); }

static mat4 rfc_mat4_propagate(const mat4 *a, const mat4 *p, const mat4 *q) { return symmetric(propagate(a, p, q)); }

static void swap_columns(mat4 *m, int i, int j) {
    const vec4 kept = m->column[i];
    m->column[i] = m->column[j];
    m->column[j] = kept;
}

/* Gauss-Jordan elimination on columns, with pivoting: the operations that turn a into I turn b into b a^-1. */
static mat4 rfc_mat4_divide(const mat4 *b, const mat4 *a) {
    mat4 divisor = *a;
    mat4 quotient = *b;
    for (int i = 0; i < 4; i++) {
        int pivot = i;
        for (int j = i + 1; j < 4; j++) {
            if (magnitude(at(divisor.column[j], i)) > magnitude(at(divisor.column[pivot], i))) {
                pivot = j;
            }
        }
        swap_columns(&divisor, i, pivot);
        swap_columns(&quotient, i, pivot);
        const rfc_real reciprocal = 1 / at(divisor.column[i], i);
        divisor.column[i] = scale(divisor.column[i], reciprocal);
        quotient.column[i] = scale(quotient.column[i], reciprocal);
        for (int j = 0; j < 4; j++) {
            if (j != i) {
                const rfc_real factor = at(divisor.column[j], i);
                divisor.column[j] = subtract(divisor.column[j], scale(divisor.column[i], factor));
                quotient.column[j] = subtract(quotient.column[j], scale(quotient.column[i], factor));
            }
        }
    }
    return quotient;
}

static bool rfc_mat4_is_finite(const mat4 *a) { return is_finite(total(apply(a, vector(0, 0, 0, 0)))); }

/* The pivots of an LDL' factorisation are all positive. False if an entry is NaN. */
static bool rfc_mat4_is_positive_definite(const mat4 *a) {
    mat4 rest = *a;
    for (int i = 0; i < 4; i++) {
        const rfc_real pivot = at(rest.column[i], i);
        if (!(pivot > 0)) {
            return false;
        }
        for (int j = i + 1; j < 4; j++) {
            rest.column[j] = subtract(rest.column[j], scale(rest.column[i], at(rest.column[i], j) / pivot));
        }
    }
    return true;
}

static void rotate_columns(mat4 *m, int i, int j, rfc_real cosine, rfc_real sine) {
    const vec4 first = m->column[i];
    m->column[i] = subtract(scale(first, cosine), scale(m->column[j], sine));
    m->column[j] = add(scale(first, sine), scale(m->column[j], cosine));
}

/* One Jacobi rotation, which clears entry (i, j). Returns false if that was negligible already. */
static bool clear_entry(mat4 *a, mat4 *vectors, int i, int j) {
    const rfc_real first = at(a->column[i], i);
    const rfc_real second = at(a->column[j], j);
    const rfc_real off = at(a->column[i], j);
    if (!(magnitude(off) > REAL_EPSILON * (magnitude(first) + magnitude(second)))) {
        return false;
    }
    const rfc_real ratio = (second - first) / (2 * off);
    const rfc_real tangent = (ratio < 0 ? -1 : 1) / (magnitude(ratio) + square_root(1 + ratio * ratio));
    const rfc_real cosine = 1 / square_root(1 + tangent * tangent);
    rotate_columns(vectors, i, j, cosine, tangent * cosine);
    rotate_columns(a, i, j, cosine, tangent * cosine);
    *a = rfc_mat4_transpose(a);
    rotate_columns(a, i, j, cosine, tangent * cosine);
    return true;
}

/* Returns the eigenvalues; the columns of `vectors` become the eigenvectors. */
static vec4 decompose(const mat4 *a, mat4 *vectors) {
    mat4 rest = *a;
    *vectors = rfc_mat4_diagonal(1);
    bool changed = true;
    for (int sweep = 0; changed && sweep < MAX_SWEEPS; sweep++) {
        changed = false;
        for (int i = 0; i < 3; i++) {
            for (int j = i + 1; j < 4; j++) {
                changed = clear_entry(&rest, vectors, i, j) || changed;
            }
        }
    }
    return vector(at(rest.column[0], 0), at(rest.column[1], 1), at(rest.column[2], 2), at(rest.column[3], 3));
}

static rfc_real rfc_mat4_largest_eigenvalue(const mat4 *a) {
    mat4 vectors;
    const vec4 values = decompose(a, &vectors);
    rfc_real largest = at(values, 0);
    for (int i = 1; i < 4; i++) {
        if (at(values, i) > largest) {
            largest = at(values, i);
        }
    }
    return largest;
}

static mat4 rfc_mat4_positive_part(const mat4 *a) {
    mat4 vectors;
    const vec4 values = decompose(a, &vectors);
    mat4 part = *a;
    for (int i = 0; i < 4; i++) {
        if (at(values, i) < 0) {
            part = rfc_mat4_add_outer(&part, scale(vectors.column[i], -at(values, i)), vectors.column[i]);
        }
    }
    return part;
}
