/* What a co-simulation FMU needs of the C interface of FMI 2.0 (its sections 2.1 and 4.2).
 * An enumeration of the standard is an int here, as it is when passed to a function.
 */
#ifndef SLEWGEN_FMI2_H
#define SLEWGEN_FMI2_H

#include <stddef.h>

typedef enum { FMI_OK, FMI_WARNING, FMI_DISCARD, FMI_ERROR } fmi_status;
enum { FMI_CO_SIMULATION = 1 };

typedef struct {
    void (*logger)(void *environment, const char *instance, fmi_status status, const char *category,
                   const char *format, ...);
    void *(*allocate)(size_t count, size_t size);
    void (*release)(void *memory);
    void (*step_finished)(void *environment, fmi_status status);
    void *environment;
} fmi_callbacks;

/* An importer that links several FMUs from their sources gives each a prefix. */
#ifndef FMI2_FUNCTION_PREFIX
#define FMI2_FUNCTION_PREFIX
#endif
#define FMI_JOIN(prefix, name) prefix##name
#define FMI_PREFIXED(prefix, name) FMI_JOIN(prefix, name)

#if defined _WIN32 || defined __CYGWIN__
#define FMI_VISIBLE __declspec(dllexport)
#elif defined __GNUC__
#define FMI_VISIBLE __attribute__((visibility("default")))
#else
#define FMI_VISIBLE
#endif

#define FMI(result, name) FMI_VISIBLE result FMI_PREFIXED(FMI2_FUNCTION_PREFIX, name)

#endif
