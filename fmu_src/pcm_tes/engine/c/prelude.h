/* What the generated code and the handwritten code both need.
 * An FMU's source is C89 that is also C++, because Modelica tools include it in their own code.
 * Of C99 it needs only a few library functions. */
#include <math.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* Kernels are static, unless pcm-tes itself compiles them apart and links them hidden. */
#ifdef PCM_LINKED_KERNELS
#define PCM_KERNEL
#else
#define PCM_KERNEL static
#endif

/* For the functions that the Python API calls. */
#ifdef _WIN32
#define PCM_EXPORT __declspec(dllexport)
#else
#define PCM_EXPORT __attribute__((visibility("default")))
#endif

/* A long kernel comes in pieces; inlining them would undo the small stack frames. */
#if defined(_MSC_VER)
#define PCM_PIECE __declspec(noinline)
#elif defined(__GNUC__)
#define PCM_PIECE __attribute__((noinline))
#else
#define PCM_PIECE
#endif

/* C89 lacks these two keywords, but the common compilers have their own in every dialect. */
#if defined(_MSC_VER) || defined(__GNUC__)
#define PCM_INLINE __inline
#define PCM_RESTRICT __restrict
#elif defined(__STDC_VERSION__) && __STDC_VERSION__ >= 199901L
#define PCM_INLINE inline
#define PCM_RESTRICT restrict
#else
#define PCM_INLINE
#define PCM_RESTRICT
#endif

typedef struct {
    const char *name, *unit;
    double low, high;
    int is_temperature, is_difference, is_optional, is_tunable;
} Limits;

