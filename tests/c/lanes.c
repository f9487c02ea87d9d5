/* The vector functions against the C library. It prints their largest relative errors. */
#include "prelude.h"

#include "lanes.h"

static double wide(void) { return exp(40.0 * rand() / RAND_MAX - 30); }

int main(void) {
    double worst_log = 0, worst_root = 0, worst_power = 0;
    for (int i = 0; i < 200000; i++) {
        const double b = wide(), near = b * (1 + 1e-9 * (1 + rand() % 999)), a = wide();
        const Lanes above = {a, near, b * (0.5 + 1.5 * rand() / RAND_MAX), 1e-180 * a};
        const Lanes logs = LOG_RATIO(above, ALL(b)), roots = CBRT(above);
        const Lanes exponents = {0.6, 1.4, 0.388, 0.5}, powers = POWER(above, exponents);
        for (int k = 0; k < 4; k++) {
            const long double gap = ((long double)above[k] - b) / b;
            const long double exact = fabsl(gap) < 0.5 ? log1pl(gap) : logl((long double)above[k] / b);
            worst_log = fmax(worst_log, (double)fabsl(logs[k] / exact - 1));
            worst_root = fmax(worst_root, (double)fabsl(roots[k] / cbrtl(above[k]) - 1));
            /* The rounding of n ln x grows with its size. */
            const double size = 1 + fabs(exponents[k] * log(above[k]));
            const long double off = powers[k] / powl(above[k], exponents[k]) - 1;
            worst_power = fmax(worst_power, (double)fabsl(off) / size);
        }
    }
    printf("%g %g %g\n", worst_log, worst_root, worst_power);
    return LOG_RATIO(ALL(0.3), ALL(0.3))[0] != 0;
}
