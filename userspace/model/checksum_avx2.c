// SPDX-License-Identifier: GPL-2.0
/*
 * XXH3 of exactly one block. The Makefile has this file alone compiled for AVX2.
 *
 * XXH3 has eight lanes of 64 bits. Each stripe of 64 bytes adds two things to a lane: the product of
 * the halves of that lane's word mixed with a key, and its neighbour's word as it is. After 16 stripes
 * the lanes are scrambled. Sums commute, so the plain words are summed apart here and change places
 * once for each scramble. With the loop unrolled, most keys stay in registers too.
 */
#define XXH_INLINE_ALL
#include <xxhash.h>

#include "model/descriptor.h"

#ifdef __AVX2__
#include <immintrin.h>

#define STRIPE_BYTES 64
#define HALF_BYTES (STRIPE_BYTES / 2)
#define STRIPES 16
/* Places in the secret. */
#define KEY_STEP 8
#define SCRAMBLE_KEY (XXH3_kSecret + sizeof(XXH3_kSecret) - STRIPE_BYTES)
#define LAST_KEY (SCRAMBLE_KEY - XXH_SECRET_LASTACC_START)
#define SCRAMBLE_SHIFT 47
/* A processor's own prefetching stops at the end of each page, and a few hints restart it. */
#define PREFETCH_BYTES (2 * KIB)
#define PREFETCH_STRIPES 4

/* Four lanes, which take one half of each stripe. */
struct half {
	__m256i products, words;
};

static inline __m256i load(const void *bytes)
{
	return _mm256_loadu_si256(bytes);
}

static inline struct half add(struct half sums, const u8 *data, const u8 *key)
{
	__m256i mixed = load(data) ^ load(key);
	__m256i product = _mm256_mul_epu32(mixed, _mm256_srli_epi64(mixed, 32));
	__m256i products = _mm256_add_epi64(sums.products, product);
	__m256i words = _mm256_add_epi64(sums.words, load(data));

	/* Otherwise the compiler puts the sums off, and keeps their terms on the stack. */
	asm("" : "+x"(products), "+x"(words));
	return (struct half){ products, words };
}

static inline struct half begin(__m256i sums)
{
	return (struct half){ sums, _mm256_setzero_si256() };
}

static inline __m256i total(struct half sums)
{
	return _mm256_add_epi64(sums.products,
				_mm256_shuffle_epi32(sums.words, _MM_SHUFFLE(1, 0, 3, 2)));
}

static inline __m256i scramble(__m256i sums, const u8 *key)
{
	__m256i prime = _mm256_set1_epi32((int)XXH_PRIME32_1);
	__m256i mixed = sums ^ _mm256_srli_epi64(sums, SCRAMBLE_SHIFT) ^ load(key);
	__m256i upper = _mm256_mul_epu32(_mm256_srli_epi64(mixed, 32), prime);

	return _mm256_add_epi64(_mm256_mul_epu32(mixed, prime), _mm256_slli_epi64(upper, 32));
}

u32 block_checksum_avx2(const void *block)
{
	u64 sums[] = XXH3_INIT_ACC;
	struct half low = begin(load(sums)), high = begin(load((u8 *)sums + HALF_BYTES));
	const u8 *data = block, *last = data + BLOCK_BYTES - STRIPE_BYTES, *key;

	for (;; data += STRIPE_BYTES) {
		key = XXH3_kSecret;
#pragma GCC unroll 16
		for (int i = 0; i < STRIPES - 1; i++, data += STRIPE_BYTES, key += KEY_STEP) {
			if (i % PREFETCH_STRIPES == 0)
				__builtin_prefetch(data + PREFETCH_BYTES);
			low = add(low, data, key);
			high = add(high, data + HALF_BYTES, key + HALF_BYTES);
		}
		if (data == last)
			break;
		low = add(low, data, key);
		high = add(high, data + HALF_BYTES, key + HALF_BYTES);
		low = begin(scramble(total(low), SCRAMBLE_KEY));
		high = begin(scramble(total(high), SCRAMBLE_KEY + HALF_BYTES));
	}
	_mm256_storeu_si256((void *)sums, total(add(low, last, LAST_KEY)));
	_mm256_storeu_si256((void *)sums + HALF_BYTES,
			    total(add(high, last + HALF_BYTES, LAST_KEY + HALF_BYTES)));
	return (u32)XXH3_mergeAccs(sums, XXH3_kSecret + XXH_SECRET_MERGEACCS_START,
				   BLOCK_BYTES * XXH_PRIME64_1);
}
#endif
