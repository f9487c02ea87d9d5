/* Times a native FMU: step_host GUID STEP DR_PCM MAX_SUBSTEPS EACH < inlets > seconds
 * The inlet temperatures and the times are raw doubles. It gives the time of each set, step and
 * get if EACH is 1, and otherwise their sum. It exits with 3 if the FMU cut its accuracy. */
#define _POSIX_C_SOURCE 200809L
#include <stdio.h>
#include <string.h>
#include <time.h>

#include "fmi2Functions.h"

enum { MOST_STEPS = 1 << 20 };
static double inlets[MOST_STEPS], times[MOST_STEPS];

static int has_warned;

static void logger(fmi2ComponentEnvironment environment, fmi2String name, fmi2Status status,
                   fmi2String category, fmi2String message, ...) {
    (void)environment, (void)name, (void)category;
    has_warned |= status == fmi2Warning && strstr(message, "Accuracy was cut");
}

static double now(void) {
    struct timespec t;
    clock_gettime(CLOCK_MONOTONIC, &t);
    return (double)t.tv_sec + 1e-9 * (double)t.tv_nsec;
}

int main(int argc, char **argv) {
    if (argc != 6) return 1;
    const fmi2ValueReference inlet = 0, dr_pcm = 102, max_substeps = 135, outputs[] = {10, 11};
    const double step = atof(argv[2]), thickness = atof(argv[3]);
    const int cap = atoi(argv[4]), each = atoi(argv[5]);
    const size_t count = fread(inlets, sizeof *inlets, MOST_STEPS, stdin);
    const fmi2CallbackFunctions host = {logger, calloc, free, NULL, NULL};
    const fmi2Component c = fmi2Instantiate("store", fmi2CoSimulation, argv[1], "", &host, 0, 0);
    int statuses = fmi2SetReal(c, &dr_pcm, 1, &thickness);
    double values[2];
    statuses |= fmi2SetInteger(c, &max_substeps, 1, &cap);
    statuses |= fmi2EnterInitializationMode(c);
    statuses |= fmi2ExitInitializationMode(c);
    const double first = now();
    for (size_t i = 0; i < count; i++) {
        const double start = each ? now() : 0;
        statuses |= fmi2SetReal(c, &inlet, 1, inlets + i);
        statuses |= fmi2DoStep(c, (double)i * step, step, fmi2True);
        statuses |= fmi2GetReal(c, outputs, 2, values);
        if (each) times[i] = now() - start;
    }
    if (!each) times[0] = now() - first;
    fwrite(times, sizeof *times, each ? count : 1, stdout);
    fmi2FreeInstance(c);
    return statuses != fmi2OK ? 2 : has_warned ? 3 : 0;
}
