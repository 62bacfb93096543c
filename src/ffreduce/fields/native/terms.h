/* Loops over the terms of a polynomial: evaluate, lift and print.
 *
 * A coefficient is a row of limbs in base 10^15, lowest first, all of one sign. */
#pragma once
#include "modular.h"

#define LIMB 1000000000000000
enum { LIMB_DIGITS = 15, CHUNK = 64 };

typedef struct {
    Layout layout;
    const int64_t *keys, *limbs;
    const double *powers; /* powers[variable][exponent] of the point */
    double *values;
    int64_t terms, limb_count, power_count;
    double prime;
} Weigh;

/* The value of each term at a point. Returns their sum, from 0 to p. */
INLINE int64_t weigh(const Weigh *job) {
    Modulus m = modulus(job->prime);
    double total = 0, base = reduce(LIMB, m);
    for (int64_t start = 0; start < job->terms; start += CHUNK) {
        int count = job->terms - start < CHUNK ? job->terms - start : CHUNK;
        const int64_t *limbs = job->limbs + start * job->limb_count, *keys = job->keys + start * job->layout.words;
        double value[CHUNK] = {0}, factor[CHUNK] = {0};
        for (int64_t l = job->limb_count - 1; l >= 0; l--) {
            for (int k = 0; k < count; k++) factor[k] = limbs[k * job->limb_count + l];
            for (int k = 0; k < CHUNK; k++) value[k] = reduce(multiply(value[k], base, m) + factor[k], m);
        }
        for (int i = 0; i < job->layout.variables; i++) {
            const double *powers = job->powers + i * job->power_count;
            Slot slot = job->layout.slots[i];
            if (!slot.width) continue;
            for (int k = 0; k < count; k++) factor[k] = powers[exponent(keys + k * job->layout.words, slot)];
            for (int k = 0; k < CHUNK; k++) value[k] = multiply(value[k], factor[k], m);
        }
        int64_t sum = total;
        for (int k = 0; k < count; k++) sum += (int64_t)(job->values[start + k] = value[k]);
        total = sum % (int64_t)m.p;
    }
    return total < 0 ? total + m.p : total;
}

typedef struct {
    const double *residues; /* residues[prime][term] */
    const double *primes, *scales;
    int64_t *limbs;
    double *top; /* each term's last digit in the mixed radix of the primes */
    int64_t terms, prime_count, limb_count;
} Lift;

/* Garner's algorithm: the integers of least magnitude that are scale * residue at each prime. */
INLINE int64_t lift(const Lift *job) {
    int64_t n = job->prime_count;
    double *digits = malloc(3 * n * sizeof(double)), *inverses = digits + n, *reciprocals = inverses + n;
    if (!digits) return OUT_OF_MEMORY;
    for (int64_t j = 0; j < n; j++) {
        Modulus m = modulus(job->primes[j]);
        double product = 1;
        for (int64_t i = 0; i < j; i++) product = multiply(product, reduce(job->primes[i], m), m);
        inverses[j] = invert(product, m), reciprocals[j] = m.reciprocal;
    }
    for (int64_t t = 0; t < job->terms; t++) {
        int64_t *limbs = job->limbs + t * job->limb_count, sign = 1, length = 0;
        for (int64_t j = 0; j < n; j++) {
            Modulus m = {job->primes[j], reciprocals[j]};
            double known = 0, residue = multiply(job->residues[j * job->terms + t], job->scales[j], m);
            for (int64_t i = j - 1; i >= 0; i--)
                known = reduce(multiply(known, reduce(job->primes[i], m), m) + digits[i], m);
            digits[j] = reduce(multiply(reduce(residue - known, m), inverses[j], m), m);
            if (digits[j] != 0) sign = digits[j] < 0 ? -1 : 1;
        }
        job->top[t] = digits[n - 1];
        for (int64_t j = n - 1; j >= 0; j--) {
            int64_t carry = sign * (int64_t)digits[j];
            for (int64_t l = 0; l < length; l++) {
                __int128 sum = (__int128)limbs[l] * (int64_t)job->primes[j] + carry;
                carry = sum / LIMB, limbs[l] = sum - (__int128)carry * LIMB;
                if (limbs[l] < 0) limbs[l] += LIMB, carry--;
            }
            for (; carry > 0; carry /= LIMB) limbs[length++] = carry % LIMB;
        }
        for (int64_t l = 0; l < job->limb_count; l++) limbs[l] = l < length ? sign * limbs[l] : 0;
    }
    free(digits);
    return 0;
}

typedef struct {
    Layout layout;
    const int64_t *keys, *limbs;
    const char *factors; /* factors[variable][exponent][width]: one separator, the text, zeros */
    const int64_t *lengths;
    char *text;
    int64_t terms, limb_count, power_count, width;
} Print;

static char *print_limb(char *out, int64_t limb, int digits) {
    char buffer[2 * LIMB_DIGITS + 1], *end = buffer + LIMB_DIGITS, *first = end;
    for (; limb || end - first < digits; limb /= 10) *--first = '0' + limb % 10;
    memcpy(out, first, LIMB_DIGITS + 1);
    return out + (end - first);
}

/* Write each term with " + " or " - " before it. Returns the number of bytes. */
static int64_t print_terms(const Print *job) {
    char *out = job->text;
    for (int64_t t = 0; t < job->terms; t++) {
        const int64_t *limbs = job->limbs + t * job->limb_count, *key = job->keys + t * job->layout.words;
        int64_t top = job->limb_count - 1;
        while (top && !limbs[top]) top--;
        memcpy(out, limbs[top] < 0 ? " - " : " + ", 3), out += 3;
        int bare = !top && llabs(limbs[0]) == 1;
        for (int64_t l = top; l >= 0 && !bare; l--) out = print_limb(out, llabs(limbs[l]), l < top ? LIMB_DIGITS : 1);
        for (int i = 0; i < job->layout.variables; i++) {
            int64_t e = exponent(key, job->layout.slots[i]), entry = i * job->power_count + e;
            if (!e) continue;
            for (int64_t k = 0; k < job->lengths[entry]; k += 16)
                memcpy(out + k, job->factors + entry * job->width + bare + k, 16);
            out += job->lengths[entry] - bare, bare = 0;
        }
        if (bare) *out++ = '1';
    }
    return out - job->text;
}
