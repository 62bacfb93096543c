/* Recover the terms of a polynomial from tables of buckets.
 *
 * A table adds up each term in the bucket (direction . exponents) mod size. A bucket with a single
 * term gives that term away, and subtracting it from the other tables leaves more such buckets. */
#pragma once
#include "modular.h"

enum { DIGIT_BITS = 14, DIGITS = 1 << DIGIT_BITS, BATCH = 64, MAX_WORDS = 32 };

typedef struct {
    Layout layout;
    const int64_t *ends, *directions; /* where each table ends; directions[table][variable] */
    int64_t tables;
    double *buckets;
    int64_t *keys;
    double *values;
    int64_t terms;
    double prime;
    /* For `discover` alone, whose buckets and values hold 1 + words sums each: */
    int64_t capacity;
    const double *logarithms;
    int64_t singles, filled; /* of the new table, before it is peeled: buckets of one term, and of any */
    int64_t fullest;         /* the most filled buckets that any table is left with */
} Peel;

INLINE int64_t first_bucket(const Peel *job, int64_t table) { return table ? job->ends[table - 1] : 0; }

INLINE int64_t bucket_of(const Peel *job, int64_t table, const int64_t *key) {
    const int64_t *direction = job->directions + table * job->layout.variables;
    int64_t sum = 0, first = first_bucket(job, table);
    for (int i = 0; i < job->layout.variables; i++) sum += direction[i] * exponent(key, job->layout.slots[i]);
    return first + (sum & (job->ends[table] - first - 1));
}

INLINE void subtract(double *sums, const double *values, int64_t count, Modulus m) {
    for (int k = 0; k < count; k++) sums[k] = reduce(sums[k] - values[k], m);
}

/* The rows of `logarithms`, each of DIGITS + 1 entries, for g of order DIGITS^3: the roots of unity
 * of order DIGITS in ascending order, then p; their logarithms; where each DIGITS-th of the range
 * 0..p starts among them; g^-k; and g^(-k DIGITS). */
enum { ROOTS, LOGS, STARTS, UNDO_LOW, UNDO_MIDDLE };
#define ROW(name) (job->logarithms + (name) * (DIGITS + 1))

INLINE int64_t log_digit(const Peel *job, double x, Modulus m) {
    x += x < 0 ? m.p : 0;
    int64_t k = ROW(STARTS)[(int64_t)(x * (m.reciprocal * DIGITS))];
    while (ROW(ROOTS)[k] < x) k++;
    return ROW(ROOTS)[k] == x ? ROW(LOGS)[k] : -1;
}

/* Pohlig and Hellman's logarithm of y, given y^DIGITS and y^(DIGITS^2); -1 if y is no power of g. */
INLINE int64_t logarithm(const Peel *job, double y, double y1, double y2, Modulus m) {
    int64_t low = log_digit(job, y2, m);
    if (low < 0) return -1;
    int64_t middle = log_digit(job, multiply(y1, ROW(UNDO_MIDDLE)[low], m), m);
    int64_t high = log_digit(job, multiply(multiply(y, ROW(UNDO_LOW)[low], m), ROW(UNDO_MIDDLE)[middle], m), m);
    return (high * DIGITS + middle) * DIGITS + low;
}

/* In a bucket with one term, sum 1 + w over sum 0 is g^(word w of the key). Take those terms out. */
INLINE void try_buckets(Peel *job, int64_t table, const int64_t *batch, int count, char *stale, Modulus m) {
    int64_t words = job->layout.words, sums = 1 + words, keys[BATCH][MAX_WORDS], used[MAX_WORDS] = {0};
    double inverses[2 * BATCH], y[3][BATCH];
    char single[BATCH];
    for (int i = 0; i < job->layout.variables; i++) {
        Slot slot = job->layout.slots[i];
        used[slot.word] |= (((int64_t)1 << slot.width) - 1) << slot.shift;
    }
    for (int k = 0; k < BATCH; k++) single[k] = 1, inverses[k] = k < count ? job->buckets[batch[k] * sums] : 1;
    invert_all(inverses, BATCH, m);
    for (int w = 0; w < words; w++) {
        for (int k = 0; k < BATCH; k++) y[1][k] = k < count ? job->buckets[batch[k] * sums + 1 + w] : 1;
        multiply_all(y[0], y[1], inverses, BATCH, m);
        for (int level = 1; level < 3; level++) {
            memcpy(y[level], y[level - 1], sizeof y[0]);
            for (int bit = 0; bit < DIGIT_BITS; bit++)
                for (int k = 0; k < BATCH; k++) y[level][k] = multiply(y[level][k], y[level][k], m);
        }
        for (int k = 0; k < count; k++) {
            keys[k][w] = logarithm(job, y[0][k], y[1][k], y[2][k], m);
            single[k] &= !(keys[k][w] & ~used[w]);
        }
    }
    int64_t first = job->terms;
    for (int k = 0; k < count && job->terms < job->capacity; k++) {
        if (!single[k] || bucket_of(job, table, keys[k]) != batch[k]) continue;
        for (int w = 0; w < words; w++) job->keys[job->terms * words + w] = keys[k][w];
        for (int s = 0; s < sums; s++) job->values[job->terms * sums + s] = job->buckets[batch[k] * sums + s];
        job->terms++;
    }
    for (int64_t other = 0; other < job->tables; other++) {
        int64_t hit[BATCH];
        for (int64_t t = first; t < job->terms; t++) {
            hit[t - first] = bucket_of(job, other, job->keys + t * words);
            __builtin_prefetch(job->buckets + hit[t - first] * sums, 1);
        }
        for (int64_t t = first; t < job->terms; t++) {
            subtract(job->buckets + hit[t - first] * sums, job->values + t * sums, sums, m);
            stale[hit[t - first]] = 1;
        }
    }
}

INLINE int64_t filled_buckets(const Peel *job, int64_t table) {
    int64_t count = 0;
    for (int64_t b = first_bucket(job, table); b < job->ends[table]; b++)
        count += job->buckets[b * (1 + job->layout.words)] != 0;
    return count;
}

/* Subtract the terms known so far from the last table, which is new, and peel as far as it goes.
 * Returns the number of terms now known. */
INLINE int64_t discover(Peel *job) {
    Modulus m = modulus(job->prime);
    int64_t words = job->layout.words, sums = 1 + words, last = job->tables - 1, before;
    char *stale = calloc(job->ends[last], 1);
    if (!stale) return OUT_OF_MEMORY;
    memset(stale + first_bucket(job, last), 1, job->ends[last] - first_bucket(job, last));
    for (int64_t t = 0; t < job->terms; t++)
        subtract(job->buckets + bucket_of(job, last, job->keys + t * words) * sums, job->values + t * sums, sums, m);
    job->singles = -1, job->filled = filled_buckets(job, last);
    do {
        before = job->terms;
        for (int64_t table = last; table >= 0; table--) {
            int64_t batch[BATCH];
            int count = 0;
            for (int64_t b = first_bucket(job, table); b < job->ends[table]; b++) {
                batch[count] = b;
                count += stale[b] && job->buckets[b * sums] != 0;
                stale[b] = 0;
                if (count == BATCH) try_buckets(job, table, batch, count, stale, m), count = 0;
            }
            if (count) try_buckets(job, table, batch, count, stale, m);
            if (job->singles < 0) job->singles = job->terms - before;
        }
    } while (job->terms > before);
    free(stale);
    for (int64_t table = 0, count; table <= last; table++)
        if ((count = filled_buckets(job, table)) > job->fullest) job->fullest = count;
    return job->terms;
}

/* With the keys known, find their values. Fails if they do not account for every bucket. */
INLINE int64_t solve(Peel *job) {
    Modulus m = modulus(job->prime);
    int64_t total = job->ends[job->tables - 1], words = job->layout.words, solved = 0, waiting = 0;
    struct { uint32_t count, terms; } *load = calloc(total, sizeof *load); /* terms: their XOR */
    int64_t *queue = malloc(total * sizeof *queue);
    if (!load || !queue) return free(load), free(queue), OUT_OF_MEMORY;
    for (int64_t table = 0; table < job->tables; table++)
        for (int64_t t = 0; t < job->terms; t++) {
            int64_t b = bucket_of(job, table, job->keys + t * words);
            load[b].count++, load[b].terms ^= t;
        }
    for (int64_t b = 0; b < total; b++)
        if (load[b].count == 1) queue[waiting++] = b;
    for (int64_t next = 0; next < waiting; next++) {
        if (load[queue[next]].count != 1) continue;
        int64_t t = load[queue[next]].terms;
        job->values[t] = job->buckets[queue[next]];
        solved++;
        for (int64_t table = 0; table < job->tables; table++) {
            int64_t b = bucket_of(job, table, job->keys + t * words);
            subtract(job->buckets + b, job->values + t, 1, m);
            load[b].terms ^= t;
            if (--load[b].count == 1) queue[waiting++] = b;
        }
    }
    free(load), free(queue);
    for (int64_t b = 0; b < total; b++)
        if (job->buckets[b] != 0) return FAILED;
    return solved == job->terms ? 0 : FAILED;
}
