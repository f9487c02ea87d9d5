/* What an FMU's source needs of C99's library. Strict C89 headers hide these. */
#include <stdarg.h>
#include <stddef.h>

double cbrt(double x);
double fmax(double x, double y);
double fmin(double x, double y);
int snprintf(char *text, size_t size, const char *format, ...);
int vsnprintf(char *text, size_t size, const char *format, va_list values);
