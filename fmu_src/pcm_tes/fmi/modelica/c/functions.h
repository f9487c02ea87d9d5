/* What the package needs of the FMU. */
#include <math.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "fmi2FunctionTypes.h"

/* Every C library has these, but its headers hide them from strict C89. */
#if defined(__STRICT_ANSI__) && !defined(__STDC_VERSION__) && !defined(__cplusplus)
double cbrt(double), log2(double), fmin(double, double), fmax(double, double);
int snprintf(char *, size_t, const char *, ...), vsnprintf(char *, size_t, const char *, va_list);
#endif

#define Package_EACH_FUNCTION(DO)                                                      \
    DO(Instantiate) DO(FreeInstance) DO(SetupExperiment) DO(EnterInitializationMode)   \
    DO(ExitInitializationMode) DO(DoStep) DO(GetReal) DO(GetInteger) DO(GetBoolean)    \
    DO(SetReal) DO(SetInteger) DO(SetBoolean) DO(GetFMUstate) DO(SetFMUstate) DO(FreeFMUstate)

#define Package_DECLARE(name) fmi2##name##TYPE *name;
typedef struct {
    Package_EACH_FUNCTION(Package_DECLARE)
} Package_Functions;
#define Package_FIND(name) found->name = fmi2##name;

typedef struct {
    fmi2ValueReference reference;
    char type; /* R, I or B */
    const char *unit;
    int is_optional;
    double start;
} Package_Variable;

/* Where a circuit's variables lie among the inputs and the outputs. In a loop, T_in is -1. */
typedef struct {
    int T_in, m_flow, T_out, E_fluid, dp;
} Package_Circuit;
