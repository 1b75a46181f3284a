"""The fixed text of the exported C. `c_code` fills in the fields."""

HEADER = """\
/* The virtual constraints of one model, and the law u* that gives d(mu)/dt = -gain * mu.
 * C99, with no allocation, no state and no dependency beyond libm. Units are the model's.
 *
 * These parameters are baked in:$parameters$impacts
 */
#ifndef ${NAME}_H
#define ${NAME}_H

#ifdef __cplusplus
extern "C" {
#endif

/* The index of each entry of an array, then the array's length. */
$indices
/* With any status but OK, every output is zero. */
typedef enum {
    ${NAME}_OK = 0,
    ${NAME}_SINGULAR = 1,      /* C is singular: the inputs cannot move every constraint. */
    ${NAME}_INVALID_INPUT = 2, /* An argument is not finite, or is out of its range. */
    ${NAME}_UNDEFINED = 3      /* The model has no finite value at this state. */
} ${name}_status;

/* ${about_time}state:       the coordinates, then their velocities.
 * references:  one per reference, or NULL for the values at export.
 * rates:       the rate of change of each reference, or NULL for zero.
 * gains:       one per constraint, in 1/s, or NULL for 1.
 */

/* Write the value of each virtual constraint to mu. */
${name}_status ${name}_mu(
    ${time}const double *state, const double *references, const double *rates, const double *gains,
    double *mu);

/* Write u* to effort, one entry per input. It is not limited. */
${name}_status ${name}_law(
    ${time}const double *state, const double *references, const double *rates, const double *gains,
    double *effort);

typedef struct {
    int converged; /* If 0, the effort is u* at the equivalent gain: shorten the period. */
    int saturated; /* Whether a limit changed the effort. */
} ${name}_report;

/* Write the effort to hold for the next `period` seconds, which puts mu on its exponential at the
 * next sample. It takes at most $iterations iterations.
 *
 * limits:  a positive bound on the size of each input, or NULL for none. Where they bind, earlier
 *          constraints have priority.
 * report:  where to say how it went, or NULL.
 */
${name}_status ${name}_step(
    ${time}const double *state, const double *references, const double *rates, const double *gains,
    double period, const double *limits, double *effort, ${name}_report *report);

#ifdef __cplusplus
}
#endif

#endif
"""

PIECEWISE = """
/* Each cubic holds from its knot on. Beyond the knots they repeat, or with no period they go on. */
static double piecewise(
    const double *knots, const double (*cubics)[4], int count, double period, double s)
{
    int low = 0, high = count;
    if (period > 0.0) s -= floor((s - knots[0]) / period) * period;
    while (high - low > 1) {
        const int middle = (low + high) / 2;
        if (s < knots[middle]) high = middle;
        else low = middle;
    }
    s -= knots[low];
    return ((cubics[low][0] * s + cubics[low][1]) * s + cubics[low][2]) * s + cubics[low][3];
}
"""

SPLINE = """
static double $name(double s)
{
    static const double knots[] = {
$knots
    };
    static const double cubics[][4] = {
$cubics
    };
    return piecewise(knots, cubics, $count, $period, s);
}
"""

SOURCE = """\
#include "$name.h"

#include <math.h>

#if defined(__FINITE_MATH_ONLY__) && __FINITE_MATH_ONLY__
#error "Build this file without -ffast-math, which would remove its tests for NaN."
#endif

static inline double sign(double x) { return x > 0.0 ? 1.0 : x < 0.0 ? -1.0 : 0.0 * x; }
$splines
static const double default_references[] = $references;
static const double default_rates[${NAME}_NUM_REFERENCES + 1] = {0.0};
static const double default_gains[] = $gains;

#define ARGUMENTS \\
    ${time}const double *state, const double *references, const double *rates, const double *gains

static inline int usable(ARGUMENTS)
{
    (void)sign; /* Not every model needs these three. */
    (void)references;
    (void)rates;
    return $usable;
}

static inline int all_finite(const double *values, int count)
{
    double sum = values[0];
    for (int i = 1; i < count; ++i) sum += values[i];
    return isfinite(sum);
}

static ${name}_status fail(${name}_status status, double *output, int count)
{
    for (int i = 0; i < count; ++i) output[i] = 0.0;
    return status;
}

static inline ${name}_status deliver(const double *result, double *output, int count)
{
    if (!all_finite(result, count)) return fail(${NAME}_UNDEFINED, output, count);
    for (int i = 0; i < count; ++i) output[i] = result[i];
    return ${NAME}_OK;
}

/* A low margin means a singular C only where mu and C themselves are defined. */
static ${name}_status diagnose(ARGUMENTS)
{
    $defined
    const double result[] = $defined_results;
    const int count = (int)(sizeof result / sizeof result[0]);
    return all_finite(result, count) ? ${NAME}_SINGULAR : ${NAME}_UNDEFINED;
}

${name}_status ${name}_mu(ARGUMENTS, double *mu)
{
    if (!references) references = default_references;
    if (!rates) rates = default_rates;
    if (!gains) gains = default_gains;
    if (!usable(${t}state, references, rates, gains))
        return fail(${NAME}_INVALID_INPUT, mu, ${NAME}_NUM_CONSTRAINTS);
    $mu
    const double result[] = $mu_results;
    return deliver(result, mu, ${NAME}_NUM_CONSTRAINTS);
}

${name}_status ${name}_law(ARGUMENTS, double *effort)
{
    if (!references) references = default_references;
    if (!rates) rates = default_rates;
    if (!gains) gains = default_gains;
    if (!usable(${t}state, references, rates, gains))
        return fail(${NAME}_INVALID_INPUT, effort, ${NAME}_NUM_INPUTS);
    $law
    const int transversal = $transversal;
    if (!transversal)
        return fail(diagnose(${t}state, references, rates, gains), effort, ${NAME}_NUM_INPUTS);
    const double result[] = $law_results;
    return deliver(result, effort, ${NAME}_NUM_INPUTS);
}
"""
