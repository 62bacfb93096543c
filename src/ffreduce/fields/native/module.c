/* The Python face of the inner loops. kernel.py shapes the arrays; long loops release the GIL. */
#define PY_SSIZE_T_CLEAN
#include <Python.h>

#include "peel.h"
#include "replay.h"
#include "terms.h"
#include "transform.h"

enum { REPLAY, ORBIT, TRANSFORM, DISCOVER, SOLVE, WEIGH, LIFT, PRINT };

INLINE int64_t run(int loop, void *job) {
    switch (loop) {
    case REPLAY: return replay(job);
    case ORBIT: return orbit(job);
    case TRANSFORM: return transform(job);
    case DISCOVER: return discover(job);
    case SOLVE: return solve(job);
    case WEIGH: return weigh(job);
    case LIFT: return lift(job);
    default: return print_terms(job);
    }
}

static struct { const char *name; int64_t (*run)(int, void *); } sets[3];
static int set_count;

static int64_t run_portable(int loop, void *job) { return run(loop, job); }
#ifdef __x86_64__
__attribute__((target("avx2,fma"))) static int64_t run_avx2(int loop, void *job) { return run(loop, job); }
#ifdef __clang__
__attribute__((target("avx512f,avx512dq,avx512vl,fma"), min_vector_width(512)))
#else
__attribute__((target("avx512f,avx512dq,avx512vl,fma,prefer-vector-width=512")))
#endif
static int64_t run_avx512(int loop, void *job) { return run(loop, job); }
#endif

/* Handing the GIL to another thread and back takes longer than a loop over this many bytes. */
enum { BRIEF = 1 << 15 };

static PyObject *call(unsigned set, int loop, Py_ssize_t bytes, void *job) {
    if (set >= (unsigned)set_count) return PyErr_Format(PyExc_ValueError, "no instruction set %u", set);
    PyThreadState *thread = bytes > BRIEF ? PyEval_SaveThread() : NULL;
    int64_t result = sets[set].run(loop, job);
    if (thread) PyEval_RestoreThread(thread);
    return result == OUT_OF_MEMORY ? PyErr_NoMemory() : PyLong_FromLongLong(result);
}

#define BUFFER(name) Py_buffer name __attribute__((cleanup(PyBuffer_Release))) = {0}
#define COUNT(buffer, type) ((buffer).len / (Py_ssize_t)sizeof(type))
#define LAYOUT ((Layout){slots.buf, COUNT(slots, Slot), words})
#define FUNCTION(name) static PyObject *py_##name(PyObject *self, PyObject *args)
#define PARSE(format, ...) unsigned set; if (!PyArg_ParseTuple(args, "I" format, &set, __VA_ARGS__)) return NULL

FUNCTION(replay) {
    BUFFER(nodes); BUFFER(terms); BUFFER(constants); BUFFER(points); BUFFER(outputs); BUFFER(values);
    long long count; double prime;
    PARSE("y*y*y*y*y*w*Ld", &nodes, &terms, &constants, &points, &outputs, &values, &count, &prime);
    return call(set, REPLAY, terms.len * count, &(Replay){nodes.buf, terms.buf, constants.buf, points.buf, outputs.buf, values.buf,
        COUNT(nodes, Node), COUNT(terms, Term), COUNT(outputs, int32_t), count, prime});
}

FUNCTION(orbit) {
    BUFFER(points); BUFFER(factors);
    long long count; double prime;
    PARSE("w*y*Ld", &points, &factors, &count, &prime);
    return call(set, ORBIT, points.len / 16, &(Orbit){points.buf, factors.buf, COUNT(points, double) / count, count, prime});
}

FUNCTION(transform) {
    BUFFER(values); BUFFER(twiddles);
    long long count; double prime;
    PARSE("w*y*Ld", &values, &twiddles, &count, &prime);
    return call(set, TRANSFORM, values.len, &(Transform){values.buf, twiddles.buf, COUNT(values, double) / count, count, prime});
}

FUNCTION(discover) {
    BUFFER(slots); BUFFER(ends); BUFFER(directions); BUFFER(buckets); BUFFER(keys); BUFFER(values); BUFFER(logs);
    long long words, known, share_bits; double prime;
    PARSE("y*Ly*y*w*w*w*LLy*d", &slots, &words, &ends, &directions, &buckets, &keys, &values, &known,
        &share_bits, &logs, &prime);
    if (words > MAX_WORDS) return PyErr_Format(PyExc_ValueError, "keys of %lld words are too long", words);
    Peel job = {LAYOUT, ends.buf, directions.buf, COUNT(ends, int64_t), buckets.buf, keys.buf, values.buf,
        known, prime, COUNT(keys, int64_t) / words, share_bits, logs.buf};
    PyObject *terms = call(set, DISCOVER, buckets.len, &job);
    return terms ? Py_BuildValue("NLLL", terms, (long long)job.singles, (long long)job.filled, (long long)job.fullest) : NULL;
}

FUNCTION(solve) {
    BUFFER(slots); BUFFER(ends); BUFFER(directions); BUFFER(buckets); BUFFER(keys); BUFFER(values);
    long long words; double prime;
    PARSE("y*Ly*y*w*y*w*d", &slots, &words, &ends, &directions, &buckets, &keys, &values, &prime);
    return call(set, SOLVE, buckets.len, &(Peel){LAYOUT, ends.buf, directions.buf, COUNT(ends, int64_t), buckets.buf,
        keys.buf, values.buf, COUNT(values, double), prime});
}

FUNCTION(weigh) {
    BUFFER(slots); BUFFER(keys); BUFFER(limbs); BUFFER(powers); BUFFER(values);
    long long words, limb_count, power_count; double prime;
    PARSE("y*Ly*y*Ly*Lw*d", &slots, &words, &keys, &limbs, &limb_count, &powers, &power_count, &values, &prime);
    return call(set, WEIGH, limbs.len, &(Weigh){LAYOUT, keys.buf, limbs.buf, powers.buf, values.buf,
        COUNT(values, double), limb_count, power_count, prime});
}

FUNCTION(lift) {
    BUFFER(residues); BUFFER(primes); BUFFER(scales); BUFFER(limbs); BUFFER(top);
    long long limb_count;
    PARSE("y*y*y*w*Lw*", &residues, &primes, &scales, &limbs, &limb_count, &top);
    return call(set, LIFT, limbs.len, &(Lift){residues.buf, primes.buf, scales.buf, limbs.buf, top.buf,
        COUNT(top, double), COUNT(primes, double), limb_count});
}

FUNCTION(print_terms) {
    BUFFER(slots); BUFFER(keys); BUFFER(limbs); BUFFER(factors); BUFFER(lengths); BUFFER(text);
    long long words, limb_count, power_count, width;
    PARSE("y*Ly*y*Ly*y*LLw*", &slots, &words, &keys, &limbs, &limb_count, &factors, &lengths, &power_count, &width, &text);
    return call(set, PRINT, limbs.len, &(Print){LAYOUT, keys.buf, limbs.buf, factors.buf, lengths.buf, text.buf,
        COUNT(keys, int64_t) / words, limb_count, power_count, width});
}

static PyObject *py_instruction_sets(PyObject *self, PyObject *unused) {
    return Py_BuildValue(set_count == 1 ? "(s)" : set_count == 2 ? "(ss)" : "(sss)",
        sets[0].name, sets[1].name, sets[2].name);
}

#define METHOD(name) {#name, py_##name, METH_VARARGS, NULL}
static PyMethodDef methods[] = {
    METHOD(replay), METHOD(orbit), METHOD(transform), METHOD(discover), METHOD(solve), METHOD(weigh),
    METHOD(lift), METHOD(print_terms), METHOD(instruction_sets), {NULL, NULL, 0, NULL},
};
static struct PyModuleDef module = {PyModuleDef_HEAD_INIT, .m_name = "_native", .m_size = -1, .m_methods = methods};

#define OFFER(set) (sets[set_count].name = #set, sets[set_count++].run = run_##set)

PyMODINIT_FUNC PyInit__native(void) {
    set_count = 0;
#ifdef __x86_64__
    if (__builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vl")) OFFER(avx512);
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) OFFER(avx2);
#endif
    OFFER(portable);
    return PyModule_Create(&module);
}
