/* Which of the features that kernels are built for this processor has, and its system allows. */
#if defined __x86_64__
#define HAS(feature) __builtin_cpu_supports(feature)
#else
#define HAS(feature) 0
#endif

static int has_avx2(void) { return HAS("avx2") && HAS("fma"); }
static int has_avx512(void) { return has_avx2() && HAS("avx512f") && HAS("avx512dq") && HAS("avx512vl"); }
