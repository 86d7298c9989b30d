/* The functions of math.h whose last bits differ between libraries: any value in the true range. */
#include "floats.h"

#define ANY(function) APPROXIMATE_DOUBLE("the result of " function)
/* Just above the true values, also once they are rounded to floats. */
#define HALF_PI 1.5707964
#define PI 3.1415928

double trunc(double);
double ldexp(double, int);

/* Only a result that is not a normal float can come with an error. */
static double reported(double result) {
  int may_fail = !IS_BETWEEN(exponent_of(result), -125, 126);
  int error = __triage_select_int(is_nan(result), EDOM, ERANGE);
  int fails = may_fail & (__triage_approximate("whether a function of math.h sets errno") != 0);
  __triage_errno = __triage_select_int(fails, error, __triage_errno);
  return result;
}

/* NaN outside the domain, and from `low` to `high` inside it. */
static double within(double result, int is_in_domain, double low, double high) {
  double inside = select_double((result >= low) & (result <= high), result, low);
  return reported(select_double(is_in_domain, inside, select_double(is_nan(result), result, NAN)));
}

static double larger(double x, double y) { return select_double(x > y, x, y); }

/* For a function with the sign of its argument, and a magnitude of at most `most`. */
static double odd(double result, double x, int is_in_domain, double most) {
  return within(result, is_in_domain, select_double(x < 0, -most, 0), select_double(x > 0, most, 0));
}

double sin(double x) { return within(ANY("sin"), is_finite(x), -1, 1); }
double cos(double x) { return within(ANY("cos"), is_finite(x), -1, 1); }
double tan(double x) { return within(ANY("tan"), is_finite(x), -1e19, 1e19); }
double asin(double x) { return odd(ANY("asin"), x, __builtin_fabs(x) <= 1, HALF_PI); }
double acos(double x) { return within(ANY("acos"), __builtin_fabs(x) <= 1, 0, PI); }
double atan(double x) { return odd(ANY("atan"), x, !is_nan(x), HALF_PI); }
double atan2(double y, double x) { return within(ANY("atan2"), !is_nan(x) & !is_nan(y), -PI, PI); }
double sinh(double x) { return odd(ANY("sinh"), x, !is_nan(x), INFINITY); }
double cosh(double x) { return within(ANY("cosh"), !is_nan(x), 1, INFINITY); }
double tanh(double x) { return odd(ANY("tanh"), x, !is_nan(x), 1); }
double cbrt(double x) { return odd(ANY("cbrt"), x, !is_nan(x), larger(1, __builtin_fabs(x))); }

double hypot(double x, double y) {
  double a = __builtin_fabs(x), b = __builtin_fabs(y), longer = larger(a, b);
  if ((a == INFINITY) | (b == INFINITY)) return INFINITY;
  return within(ANY("hypot"), !is_nan(x) & !is_nan(y), longer, 2 * longer);
}

/* The limits hold for the bases 2 and e, and fit in a float. */
static double exponential(double result, double x) {
  double low = select_double(x >= 0, 1, select_double(x >= -80, 1e-35, 0));
  double high = select_double(x <= 0, 1, select_double(x <= 80, 1e35, select_double(x <= 709, 1e308, INFINITY)));
  return within(result, !is_nan(x), low, high);
}

double exp(double x) { return exponential(ANY("exp"), x); }
double exp2(double x) { return exponential(ANY("exp2"), x); }

static double logarithm(double result, double x) {
  double low = select_double(x >= 1, 0, select_double(x > 0, -1075, -INFINITY));
  double high = select_double(x <= 1, 0, select_double(x < INFINITY, 1024, INFINITY));
  return within(result, x >= 0, low, high);
}

double log(double x) { return logarithm(ANY("log"), x); }
double log2(double x) { return logarithm(ANY("log2"), x); }
double log10(double x) { return logarithm(ANY("log10"), x); }

double pow(double x, double y) {
  if (y == 0) return 1;
  if ((x == 2) & (__builtin_fabs(y) < 127) & (trunc(y) == y)) return ldexp(1, y);
  int is_real = !is_nan(x) & !is_nan(y) & ((x >= 0) | (x == -INFINITY) | (trunc(y) == y));
  double low = select_double((bits_of(x) >> 63) & (y != 2), -INFINITY, 0);
  return within(ANY("pow"), is_real | (x == 1), low, INFINITY);
}

float sinf(float x) { return sin(x); }
float cosf(float x) { return cos(x); }
float tanf(float x) { return tan(x); }
float asinf(float x) { return asin(x); }
float acosf(float x) { return acos(x); }
float atanf(float x) { return atan(x); }
float atan2f(float y, float x) { return atan2(y, x); }
float sinhf(float x) { return sinh(x); }
float coshf(float x) { return cosh(x); }
float tanhf(float x) { return tanh(x); }
float cbrtf(float x) { return cbrt(x); }
float hypotf(float x, float y) { return hypot(x, y); }
float expf(float x) { return exp(x); }
float exp2f(float x) { return exp2(x); }
float logf(float x) { return log(x); }
float log2f(float x) { return log2(x); }
float log10f(float x) { return log10(x); }
float powf(float x, float y) { return pow(x, y); }
