/* Float32 arithmetic for cores with no FPU. Each routine gives the IEEE result, bit for bit, for ordinary numbers,
   and leaves the rest to the compiler's own. That is exact too, but for a subnormal quotient, which becomes zero. */
typedef unsigned word;
#define SOFT static __attribute__((noinline, unused, const))
#define RARELY(condition) __builtin_expect(condition, 0)
static inline word bits(float x) { return __builtin_bit_cast(word, x); }
static inline float number(word x) { return __builtin_bit_cast(float, x); }
static inline word mantissa(word x) { return (x & 0x7fffff) | 0x800000; }
/* From 2^-63 to 2^63, so that a product or a quotient of two is a normal number. */
static inline int moderate(word x) { return (((x >> 23) - 64) & 255) <= 125; }

static __attribute__((noinline, used)) float rare_mul(float a, float b) {
    word x = bits(a), y = bits(b);
    if ((x << 1 == 0 && y << 1 < 0xff000000) || (y << 1 == 0 && x << 1 < 0xff000000))
        return number((x ^ y) & 0x80000000);
    return a * b;
}

static __attribute__((noinline, used)) float rare_add(float a, float b) { return a + b; }

#if defined(__thumb__)
/* In Thumb-1, which every Cortex-M runs. It is shorter than the C below compiles to, even for a Cortex-M3. */
static __attribute__((naked, noinline, unused)) float soft_mul(float a, float b) {
    __asm__(
        ".syntax unified\n"
        "push {r4, r5, lr}\n"
        "lsrs r2, r0, #23; lsrs r3, r1, #23; subs r2, #64; subs r3, #64\n"
        "adds r4, r2, r3\n" /* sign and exponent, less one for the leading bit */
        "uxtb r2, r2; cmp r2, #126; bhi 8f; uxtb r2, r3; cmp r2, #126; bhi 8f\n"
        "adds r3, #63; lsls r3, #23; subs r3, r1, r3\n" /* b's mantissa, to be multiplied by each byte of a's */
        "uxtb r2, r0; muls r2, r3; lsrs r2, #8\n"
        "lsrs r5, r0, #8; uxtb r5, r5; muls r5, r3; adds r2, r5; lsrs r2, #8\n"
        "lsls r5, r0, #9; lsrs r5, #25; adds r5, #128; muls r5, r3; adds r2, r5\n"
        "bmi 1f\n"
        "lsls r3, r2, #26; beq 2f\n"
        "lsls r0, r4, #23; lsrs r2, #7; adcs r0, r2; pop {r4, r5, pc}\n"
        "2: lsls r2, #1; b 3f\n"
        "1: adds r4, #1; lsls r3, r2, #25; beq 3f\n"
        "4: lsls r0, r4, #23; lsrs r2, #8; adcs r0, r2; pop {r4, r5, pc}\n"
        /* It may be a tie: it is one if the product's last 16 bits are zero too. Then round to even. */
        "3: muls r1, r0; lsls r1, #16; bne 4b; lsrs r3, r2, #9; bcs 4b; lsrs r2, #8; lsls r2, #8; b 4b\n"
        "8: bl %c0; pop {r4, r5, pc}\n" ::"X"(rare_mul));
}

/* The smaller is shifted, and added to the larger as it is packed. That is all, unless the exponent changes. */
static __attribute__((naked, noinline, unused)) float soft_add(float a, float b) {
    __asm__(
        ".syntax unified\n"
        "push {r4, r5, lr}\n"
        "lsls r2, r0, #1; lsls r3, r1, #1; cmp r2, r3; bhs 1f\n"
        "movs r4, r0; movs r0, r1; movs r1, r4; lsrs r4, r3, #24; lsrs r3, r2, #24; b 11f\n"
        "1: lsrs r4, r2, #24; lsrs r3, #24\n"
        "11: cmp r3, #26; blo 8f; cmp r4, #254; bhs 9f\n"
        "subs r3, r4, r3\n" /* the shift */
        "lsrs r5, r1, #23; subs r5, #1; lsls r5, #23; subs r5, r1, r5\n" /* the smaller's mantissa */
        "movs r2, #32; subs r2, r3; bls 7f\n"
        "eors r1, r0; bmi 2f\n"
        "movs r1, r5; lsls r1, r2; lsrs r5, r3; adds r5, r0\n" /* r1 holds the bits that were shifted out */
        "lsrs r2, r5, #23; uxtb r2, r2; cmp r2, r4; bne 3f\n"
        "5: movs r0, #0; lsls r1, #1; beq 6f; adcs r0, r5; pop {r4, r5, pc}\n"
        "6: adcs r0, r5; cmp r0, r5; beq 7f; lsrs r0, #1; lsls r0, #1\n" /* exact, or a tie */
        "7: pop {r4, r5, pc}\n"
        /* A carry into the exponent: halve the fraction. */
        "3: lsrs r0, #23; adds r0, #1; lsls r0, #23; subs r5, r0\n"
        "lsls r2, r5, #31; lsrs r1, #1; orrs r1, r2; lsrs r5, #1; adds r5, r0\n"
        "movs r0, #0; lsls r1, #1; beq 6b; adcs r0, r5; pop {r4, r5, pc}\n"
        "2: movs r1, r5; lsls r1, r2; lsrs r5, r3; movs r2, r0; negs r1, r1; sbcs r2, r5; movs r5, r2\n"
        "lsrs r2, #23; uxtb r2, r2; cmp r2, r4; beq 5b\n"
        /* A borrow from the exponent: unpack, and shift up until the leading bit is back. */
        "lsrs r0, #23; subs r0, #1; lsls r2, r0, #23; subs r5, r2; bne 4f; cmp r1, #0; beq 12f\n"
        "4: subs r0, #1; lsls r1, #1; adcs r5, r5; lsrs r2, r5, #23; beq 4b\n"
        "lsls r0, #23; adds r5, r0; movs r0, #0; lsls r1, #1; beq 6b; adcs r0, r5; pop {r4, r5, pc}\n"
        "12: movs r0, #0; pop {r4, r5, pc}\n"
        "8: cmp r4, #53; blo 9f; cmp r4, #255; blo 7b\n" /* zero or tiny, beside an ordinary number */
        "9: bl %c0; pop {r4, r5, pc}\n" ::"X"(rare_add));
}
#else
/* `head` is the sign and the exponent less one; `rest` is what lies below the mantissa, as a fraction of 2^32. */
static inline float rounded(word head, word mantissa, word rest) {
    return number((head << 23) + mantissa + ((rest | (mantissa & 1)) > 0x80000000));
}

SOFT float soft_mul(float a, float b) {
    word x = bits(a), y = bits(b), head = (x >> 23) + (y >> 23) - 127;
    if (RARELY(!moderate(x) || !moderate(y))) return rare_mul(a, b);
    unsigned long long product = (unsigned long long)(x << 8 | 0x80000000) * mantissa(y);
    if (!(product >> 55)) product <<= 1, head--;
    return rounded(head, product >> 32, product);
}

SOFT float soft_add(float a, float b) {
    word x = bits(a), y = bits(b);
    if (x << 1 < y << 1) x = bits(b), y = bits(a);
    word exponent = x << 1 >> 24, shift = exponent - (y << 1 >> 24), head = (x >> 23) - 1;
    if (RARELY(exponent - 53 > 200)) return rare_add(a, b);
    if (shift > 25) return number(x);
    word sum = mantissa(y) >> shift, rest = mantissa(y) << 1 << (31 - shift);
    if ((int)(x ^ y) >= 0) {
        sum += mantissa(x);
        if (sum >> 24) rest = rest >> 1 | sum << 31, sum >>= 1, head++;
    } else {
        sum = mantissa(x) - sum - (rest != 0), rest = -rest;
        if (RARELY(!(sum | rest))) return 0;
        while (!(sum >> 23)) sum = sum << 1 | rest >> 31, rest <<= 1, head--;
    }
    return rounded(head, sum, rest);
}
#endif

/* Long division in two digits of 12 bits. Each digit is guessed low from a reciprocal, and the remainder is exact. */
SOFT float soft_div(float a, float b) {
    word x = bits(a), y = bits(b), head = (x >> 23) - (y >> 23) + 126;
    if (RARELY(!moderate(x) || !moderate(y))) return a / b;
    word left = mantissa(x), divisor = mantissa(y), top = (divisor >> 8) + 1;
    if (left < divisor) left <<= 1, head--;
#if defined(__ARM_ARCH_6M__)
    word inverse = 92521 - (top * 61681 >> 16); /* 2^31 / top within 1/17, and then two steps of Newton's method */
    inverse = inverse * (-(top * inverse) >> 16) >> 15;
    inverse = inverse * (-(top * inverse) >> 16) >> 15;
#else
    word inverse = 0x80000000 / top;
#endif
    word high = (left >> 9) * inverse >> 18;
    left = (left << 12) - high * divisor;
    word low = (left >> 10) * inverse >> 17, quotient = (high << 12) + low;
    for (left = (left << 12) - low * divisor; left >= divisor; left -= divisor) quotient++;
    return number((head << 23) + ((quotient + 1) >> 1)); /* a quotient is never a tie */
}

static inline float soft_sub(float a, float b) { return soft_add(a, number(bits(b) ^ 0x80000000)); }

#if defined(__riscv)
/* In place of the compiler's own, which read bytes from a table among the code. See `Target.reads_code`. */
static __attribute__((noinline)) float from_magnitude(word size, word sign) {
    word head = sign | 157;
    if (!size) return 0;
    if (!(size >> 16)) size <<= 16, head -= 16;
    if (!(size >> 24)) size <<= 8, head -= 8;
    if (!(size >> 28)) size <<= 4, head -= 4;
    if (!(size >> 30)) size <<= 2, head -= 2;
    if (!(size >> 31)) size <<= 1, head -= 1;
    return rounded(head, size >> 8, size << 24);
}

float __floatunsisf(word x) { return from_magnitude(x, 0); }
float __floatsisf(int x) { return x < 0 ? from_magnitude(-(word)x, 256) : from_magnitude(x, 0); }
#endif
