/* Steps many instances of a native FMU in turn: fleet_host GUID STEP COUNT < table > results
 * The table's first row is each instance's dr_pcm, and each later row has a step's inlets. The
 * results are the CPU seconds of all steps, and then each last SOC. All are raw doubles. */
#define _POSIX_C_SOURCE 200809L
#include <stdio.h>
#include <time.h>

#include "fmi2Functions.h"

enum { MOST_VALUES = 1 << 22, MOST_INSTANCES = 1 << 14 };
static double table[MOST_VALUES], socs[MOST_INSTANCES];
static fmi2Component instances[MOST_INSTANCES];

static void logger(fmi2ComponentEnvironment environment, fmi2String name, fmi2Status status,
                   fmi2String category, fmi2String message, ...) {
    (void)environment, (void)name, (void)status, (void)category, (void)message;
}

int main(int argc, char **argv) {
    if (argc != 4) return 1;
    const fmi2ValueReference inlet = 0, dr_pcm = 102, soc = 10;
    const fmi2CallbackFunctions host = {logger, calloc, free, NULL, NULL};
    const double step = atof(argv[2]);
    const size_t count = (size_t)atol(argv[3]);
    if (count == 0 || count > MOST_INSTANCES) return 1;
    const size_t rows = fread(table, count * sizeof *table, MOST_VALUES / count, stdin);
    int statuses = fmi2OK;
    for (size_t k = 0; k < count; k++) {
        instances[k] = fmi2Instantiate("store", fmi2CoSimulation, argv[1], "", &host, 0, 0);
        statuses |= fmi2SetReal(instances[k], &dr_pcm, 1, table + k);
        statuses |= fmi2EnterInitializationMode(instances[k]);
        statuses |= fmi2ExitInitializationMode(instances[k]);
    }
    const clock_t start = clock();
    for (size_t row = 1; row < rows; row++)
        for (size_t k = 0; k < count; k++) {
            statuses |= fmi2SetReal(instances[k], &inlet, 1, table + row * count + k);
            statuses |= fmi2DoStep(instances[k], (double)(row - 1) * step, step, fmi2True);
            statuses |= fmi2GetReal(instances[k], &soc, 1, socs + k);
        }
    const double seconds = (double)(clock() - start) / CLOCKS_PER_SEC;
    fwrite(&seconds, sizeof seconds, 1, stdout);
    fwrite(socs, sizeof *socs, count, stdout);
    return statuses != fmi2OK ? 2 : 0;
}
