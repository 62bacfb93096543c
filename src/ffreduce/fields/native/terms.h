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

/* From digits[j * CHUNK] in the mixed radix of the primes. */
INLINE void to_limbs(const Lift *job, const double *digits, int64_t *limbs) {
    int64_t j = job->prime_count - 1, length = 0;
    while (j && digits[j * CHUNK] == 0) j--;
    int64_t sign = 1 - 2 * (digits[j * CHUNK] < 0);
    for (; j >= 0; j--) {
        int64_t carry = sign * (int64_t)digits[j * CHUNK];
        for (int64_t l = 0; l < length; l++) {
            /* The quotient in doubles is off by one at most, and the remainder wraps exactly. */
            int64_t quotient = (limbs[l] * job->primes[j] + carry) * (1.0 / LIMB);
            int64_t rest = (uint64_t)limbs[l] * (uint64_t)job->primes[j] + carry - (uint64_t)quotient * LIMB;
            while (rest < 0) rest += LIMB, quotient--;
            while (rest >= LIMB) rest -= LIMB, quotient++;
            limbs[l] = rest, carry = quotient;
        }
        for (; carry > 0; carry /= LIMB) limbs[length++] = carry % LIMB;
    }
    for (int64_t l = 0; l < job->limb_count; l++) limbs[l] = l < length ? sign * limbs[l] : 0;
}

/* Garner's algorithm: the integers of least magnitude that are scale * residue at each prime. */
INLINE int64_t lift(const Lift *job) {
    int64_t n = job->prime_count;
    double *digits = malloc((CHUNK + 1) * n * sizeof(double)), *inverses = digits + CHUNK * n;
    if (!digits) return OUT_OF_MEMORY;
    for (int64_t j = 0; j < n; j++) {
        Modulus m = modulus(job->primes[j]);
        double product = 1;
        for (int64_t i = 0; i < j; i++) product = multiply(product, reduce(job->primes[i], m), m);
        inverses[j] = invert(product, m);
    }
    for (int64_t start = 0; start < job->terms; start += CHUNK) {
        int count = job->terms - start < CHUNK ? job->terms - start : CHUNK;
        for (int64_t j = 0; j < n; j++) {
            Modulus m = modulus(job->primes[j]);
            double known[CHUNK] = {0}, scale = job->scales[j], inverse = inverses[j];
            const double *residues = job->residues + j * job->terms + start;
            for (int64_t i = j - 1; i >= 0; i--) {
                double radix = reduce(job->primes[i], m);
                for (int k = 0; k < count; k++) known[k] = reduce(multiply(known[k], radix, m) + digits[i * CHUNK + k], m);
            }
            for (int k = 0; k < count; k++) known[k] = reduce(multiply(residues[k], scale, m) - known[k], m);
            for (int k = 0; k < count; k++) digits[j * CHUNK + k] = reduce(multiply(known[k], inverse, m), m);
        }
        memcpy(job->top + start, digits + (n - 1) * CHUNK, count * sizeof(double));
        if (job->limb_count == 1)
            for (int k = 0; k < count; k++) job->limbs[start + k] = digits[k];
        else
            for (int k = 0; k < count; k++) to_limbs(job, digits + k, job->limbs + (start + k) * job->limb_count);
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

/* With at least `digits` digits. It has no branch that depends on the number. */
INLINE char *print_limb(char *out, uint64_t limb, int digits) {
    char buffer[32];
    uint64_t halves[2] = {limb / 100000000, limb % 100000000};
    int zeros = 0;
    for (int h = 0; h < 2; h++) {
        /* Split into lanes of four digits, then two, then one, the first in the lowest byte. */
        uint64_t x = halves[h] / 10000 | halves[h] % 10000 << 32, high;
        high = x * 10486 >> 20 & 0x7F0000007F, x = high | (x - 100 * high) << 16;
        high = x * 103 >> 10 & 0x000F000F000F000F, x = high | (x - 10 * high) << 8;
        zeros += zeros < 8 * h ? 0 : x ? __builtin_ctzll(x) / 8 : 8;
        x += 0x3030303030303030;
        memcpy(buffer + 8 * h, &x, 8);
    }
    digits = 16 - zeros > digits ? 16 - zeros : digits;
    memcpy(out, buffer + 16 - digits, 16);
    return out + digits;
}

/* Write each term with " + " or " - " before it. Returns the number of bytes. */
INLINE int64_t print_terms(const Print *given) {
    const Print job = *given; /* a copy, which the text cannot alias */
    char *out = job.text;
    for (int64_t t = 0; t < job.terms; t++) {
        const int64_t *limbs = job.limbs + t * job.limb_count, *key = job.keys + t * job.layout.words;
        int64_t top = job.limb_count - 1;
        while (top && !limbs[top]) top--;
        memcpy(out, &" +  - "[3 * (limbs[top] < 0)], 3), out += 3;
        int bare = !top && llabs(limbs[0]) == 1;
        for (int64_t l = top; l >= 0 && !bare; l--) out = print_limb(out, llabs(limbs[l]), l < top ? LIMB_DIGITS : 1);
        for (int i = 0; i < job.layout.variables; i++) {
            int64_t entry = i * job.power_count + exponent(key, job.layout.slots[i]), length = job.lengths[entry];
            int skip = bare & (length != 0);
            const char *text = job.factors + entry * job.width + skip;
            memcpy(out, text, 16);
            if (length > 16) memcpy(out, text, length);
            out += length - skip, bare -= skip;
        }
        if (bare) *out++ = '1';
    }
    return out - job.text;
}
