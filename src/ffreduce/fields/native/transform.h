/* Points on orbits of roots of unity, and the number-theoretic transform that undoes them. */
#pragma once
#include "modular.h"

typedef struct {
    double *points;        /* points[row][count], with points[row][0] given */
    const double *factors; /* factors[row][bit] */
    int64_t rows, count;
    double prime;
} Orbit;

/* Point k of a row is its first point times the factors of the bits of k. */
INLINE int64_t orbit(const Orbit *job) {
    Modulus m = modulus(job->prime);
    const double *factor = job->factors;
    for (double *row = job->points; row < job->points + job->rows * job->count; row += job->count)
        for (int64_t half = 1; half < job->count; half *= 2, factor++) {
            double *restrict upper = row + half, f = *factor;
            for (int64_t k = 0; k < half; k++) upper[k] = multiply(row[k], f, m);
        }
    return 0;
}

typedef struct {
    double *values;         /* values[row][count] */
    const double *twiddles; /* the inverses of every second root of unity, in bit-reversed order */
    int64_t rows, count;
    double prime;
} Transform;

INLINE void butterflies(double *restrict x, int64_t count, int64_t half, const double *twiddles, Modulus m) {
    for (int64_t b = 0; b < count / (2 * half); b++)
        for (int64_t k = 0; k < half; k++) {
            double u = x[2 * b * half + k], v = x[(2 * b + 1) * half + k];
            x[2 * b * half + k] = reduce(u + v, m);
            x[(2 * b + 1) * half + k] = multiply(reduce(u - v, m), twiddles[b], m);
        }
}

/* From values at the roots of unity, in bit-reversed order, to coefficients; count >= 8. */
INLINE int64_t transform(const Transform *job) {
    Modulus m = modulus(job->prime);
    int64_t count = job->count;
    double scale = invert(count, m);
    for (double *row = job->values; row < job->values + job->rows * count; row += count) {
        /* A constant width lets the compiler vectorise these three across blocks. */
        butterflies(row, count, 1, job->twiddles, m);
        butterflies(row, count, 2, job->twiddles, m);
        butterflies(row, count, 4, job->twiddles, m);
        for (int64_t half = 8; half < count; half *= 2) butterflies(row, count, half, job->twiddles, m);
        for (int64_t k = 0; k < count; k++) row[k] = reduce(multiply(row[k], scale, m), m);
    }
    return 0;
}
