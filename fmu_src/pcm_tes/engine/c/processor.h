/* Whether this processor, and its operating system, run AVX2 and fused multiply-add. */
static int has_avx2(void) {
#ifdef PCM_CHOOSES_AVX2
    unsigned a, b, c, d;
    const unsigned fma_avx_and_xsave = 1u << 12 | 3u << 27, vector_registers = 6;
    __asm__("cpuid" : "=a"(a), "=b"(b), "=c"(c), "=d"(d) : "a"(0), "c"(0));
    if (a < 7) return 0;
    __asm__("cpuid" : "=a"(a), "=b"(b), "=c"(c), "=d"(d) : "a"(1), "c"(0));
    if ((c & fma_avx_and_xsave) != fma_avx_and_xsave) return 0;
    __asm__ volatile("xgetbv" : "=a"(a), "=d"(d) : "c"(0));
    if ((a & vector_registers) != vector_registers) return 0;
    __asm__("cpuid" : "=a"(a), "=b"(b), "=c"(c), "=d"(d) : "a"(7), "c"(0));
    return b >> 5 & 1;
#else
    return 0;
#endif
}

