/* Segments side by side, as the lanes of a vector.
 * By default a "vector" is one double, in plain C89. In the C99 of GCC or Clang, -DPCM_LANES=4
 * gives four, and 8 gives eight. */
#ifndef PCM_LANES
#define PCM_LANES 1
#endif
/* The name of a kernel in lanes: one binary holds it for several instruction sets. */
#ifndef PCM_OWN
#define PCM_OWN(name) name
#endif

/* How many of 15 joints are not above x. They lie in the order of a bisection, as in a heap. */
static PCM_INLINE double interval_of(double x, const double *joints) {
    int at = 1;
    while (at < 16) at = 2 * at + !(x < joints[at]);
    return at - 16;
}

#if PCM_LANES == 1

typedef double Lanes;
typedef int Mask;
#define ALL(x) (x)
#define NOT(a) (!(a))
#define ANY(a) (a)
#define PICK(mask, a, b) ((mask) ? (a) : (b))
#define ABS fabs
#define SQRT sqrt
#define CBRT cbrt
#define POWER pow
#define LOG_RATIO(a, b) log((a) / (b))
#define INTERVAL interval_of
#define ENTRY(interval, table) (table)[(int)(interval)]
#define RECEIVED(incoming, offset, gain, order) ((void)(offset), (void)(gain), (incoming))

#elif PCM_LANES == 4 || PCM_LANES == 8

#define PCM_ALWAYS_INLINE static inline __attribute__((always_inline, unused))
#ifdef __clang__
#define PCM_VECTOR __attribute__((ext_vector_type(PCM_LANES), aligned(8), may_alias))
#define PICK(mask, a, b) ((mask) ? (a) : (b))
#else
#define PCM_VECTOR __attribute__((vector_size(8 * PCM_LANES), aligned(8), may_alias))
#define PICK(mask, a, b) ((Lanes)(((Mask)(mask) & (Mask)(a)) | (~(Mask)(mask) & (Mask)(b))))
#endif
typedef double Lanes PCM_VECTOR;
typedef __typeof__((Lanes){0} < (Lanes){0}) Mask;
typedef unsigned long long Bits PCM_VECTOR;

#if PCM_LANES == 4
#define ALL(x) ((Lanes){x, x, x, x})
#else
#define ALL(x) ((Lanes){x, x, x, x, x, x, x, x})
#endif
#define NOT(a) (~(a))
#define ABS(x) ((Lanes)((Bits)(x) & 0x7fffffffffffffffULL))

PCM_ALWAYS_INLINE int ANY(Mask a) {
#ifdef __clang__
    return __builtin_reduce_or(a) < 0;
#else
    for (int i = 1; i < PCM_LANES; i++) a[0] |= a[i];
    return a[0] < 0;
#endif
}

PCM_ALWAYS_INLINE Lanes SQRT(Lanes x) {
#ifdef __clang__
    return __builtin_elementwise_sqrt(x);
#else
    for (int i = 0; i < PCM_LANES; i++) x[i] = sqrt(x[i]);
    return x;
#endif
}

/* A whole number below 2^52 is the low bits of itself plus 2^52. */
#define PCM_2_52 4503599627370496.0
PCM_ALWAYS_INLINE Lanes from_low_bits(Bits n) {
    return (Lanes)(n | 0x4330000000000000ULL) - PCM_2_52;
}

/* For positive a and b. With b scaled by 2^k to lie near a, it is k ln 2 + 2 atanh(s), where
 * s = (a - b) / (a + b) is at most 0.2. */
PCM_ALWAYS_INLINE Lanes LOG_RATIO(Lanes a, Lanes b) {
    const Bits biased = ((Bits)a - (Bits)b + 0x4008000000000000ULL) >> 52; /* k + 1024 */
    const Lanes near = (Lanes)((Bits)b + (biased << 52) - 0x4000000000000000ULL);
    const Lanes s = (a - near) / (a + near), z = s * s, z2 = z * z, z4 = z2 * z2;
    /* (2 atanh(s) / s - 2) / z, interpolated at Chebyshev's nodes. */
    const Lanes low = (0.6666666666666666 + 0.40000000000008523 * z) +
                      (0.2857142856701462 + 0.2222222309164114 * z) * z2;
    const Lanes high = (0.18181734246400322 + 0.1538900212516573 * z) +
                       (0.13207080082069364 + 0.13629110721861268 * z) * z2;
    const Lanes series = low + high * z4;
    return (from_low_bits(biased) - 1024.0) * 0.6931471805599453 + s * (2.0 + z * series);
}

/* For positive x: e^y with y = n ln x, as 2^k e^r. Then |r| < 0.35, and Taylor's series serves. */
PCM_ALWAYS_INLINE Lanes POWER(Lanes x, Lanes n) {
    const Lanes y = n * LOG_RATIO(x, ALL(1.0));
    const Lanes biased = y * 1.4426950408889634 + (1023.0 + PCM_2_52); /* low bits: k + 1023 */
    const Lanes r = y - (biased - (1023.0 + PCM_2_52)) * 0.6931471805599453;
    const Lanes r2 = r * r, r4 = r2 * r2;
    const Lanes low = (1.0 + r) + (1.0 / 2 + 1.0 / 6 * r) * r2;
    const Lanes middle = (1.0 / 24 + 1.0 / 120 * r) + (1.0 / 720 + 1.0 / 5040 * r) * r2;
    const Lanes high = (1.0 / 40320 + 1.0 / 362880 * r) + (1.0 / 3628800 + 1.0 / 39916800 * r) * r2;
    return (low + (middle + (high + 1.0 / 479001600 * r4) * r4) * r4) * (Lanes)((Bits)biased << 52);
}

/* For positive x. A guess r of x^(-1/3) is made of the exponent's bits, and is twice corrected by
 * the series of (1 - e)^(-1/3), where e = 1 - x r^3. */
PCM_ALWAYS_INLINE Lanes CBRT(Lanes x) {
    const Lanes high = (1430188267.0 + PCM_2_52) - from_low_bits((Bits)x >> 32) * (1.0 / 3);
    Lanes r = (Lanes)((Bits)high << 32);
    for (int i = 0; i < 2; i++) {
        const Lanes e = 1.0 - (x * r) * (r * r);
        r += (r * e) * (1.0 / 3 + e * (2.0 / 9 + e * (14.0 / 81)));
    }
    return x * r * r;
}

/* In vectors, an interval is held in the low four bits of a whole number. */
#if PCM_LANES == 8 && defined(__AVX512F__) && defined(__clang__)

PCM_ALWAYS_INLINE Lanes ENTRY(Lanes interval, const double *table) {
    const Lanes *const halves = (const Lanes *)table;
    return __builtin_ia32_vpermi2varpd512(halves[0], (Mask)interval, halves[1]);
}

PCM_ALWAYS_INLINE Lanes INTERVAL(Lanes x, const double *joints) {
    Bits one = 1, at = x < ALL(joints[1]) ? (Bits)2 : (Bits)3;
    __asm__("" : "+v"(one)); /* or Clang turns one masked addition into three instructions */
    for (int level = 1; level < 4; level++) {
        const Lanes joint = __builtin_ia32_permvardf512(((const Lanes *)joints)[level / 3], (Mask)at);
        at += at;
        at = x < joint ? at : at + one;
    }
    return (Lanes)at;
}

#else

PCM_ALWAYS_INLINE Lanes ENTRY(Lanes interval, const double *table) {
    Lanes entries = interval;
    for (int i = 0; i < PCM_LANES; i++) entries[i] = table[((Bits)interval)[i]];
    return entries;
}

/* Without a quick lookup, counting is faster than bisection. A true comparison is -1. */
PCM_ALWAYS_INLINE Lanes INTERVAL(Lanes x, const double *joints) {
    Bits above = {0};
    for (int i = 1; i < 16; i++) above -= (Bits)(x < ALL(joints[i]));
    return (Lanes)(15 - above);
}

#endif

/* What each lane receives, when each passes on offset + gain * received. `order` is the number of
 * lanes in use, and negative against their order. A lane beyond them repeats the last. */
PCM_ALWAYS_INLINE Lanes RECEIVED(Lanes incoming, Lanes offset, Lanes gain, int order) {
    double value = incoming[0];
    if (order > 0)
        for (int i = 1; i < PCM_LANES; i++)
            incoming[i] = value = i < order ? offset[i - 1] + gain[i - 1] * value : value;
    else
        for (int i = PCM_LANES - 1; i > 0; i--)
            incoming[i - 1] = value = i < -order ? offset[i] + gain[i] * value : value;
    return incoming;
}

#else
#error "PCM_LANES must be 1, 4 or 8."
#endif

