/* Just enough of a GlobalPlatform host to put the virtual javacard through its paces. */
#ifndef TG_TESTS_SUPPORT_GP_BENCH_H
#define TG_TESTS_SUPPORT_GP_BENCH_H

#include "cli/site/javacard.h"
#include "core/scheme/gp_wire.h"
#include "core/scheme/scp02.h"
#include "tests/support/check.h"

#define BENCH_ISD "A000000003000000"
#define BENCH_DOMAINS "A0000000035350"
#define BENCH_TEST_KEY "404142434445464748494A4B4C4D4E4F"

struct gp_bench {
    struct tg_link *card;
    struct scp02_session session;
    struct tg_answer answer; /* the last */
    uint8_t channel;
    uint64_t seed;
};

/* A blank card, with a secure channel to its issuer's domain at level 01. */
void gp_bench_start(struct gp_bench *bench, enum tg_protocol protocol);
void gp_bench_reset(struct gp_bench *bench);

/* These return the status word. AIDs, keys and commands are in hex. */
uint16_t gp_bench_select(struct gp_bench *bench, const char *aid);
/* `key` is all three keys. */
uint16_t gp_bench_authenticate(struct gp_bench *bench, const char *key, enum scp02_level level);
uint16_t gp_bench_send(struct gp_bench *bench, const char *format, ...) TG_PRINTF(2);
uint16_t gp_bench_command(struct gp_bench *bench, uint16_t code, uint8_t p1, uint8_t p2,
                          struct tg_span data);
uint16_t gp_bench_install(struct gp_bench *bench, struct gp_install install);
/* A built-in package's instance; `aid` may be NULL for the usual one. */
uint16_t gp_bench_add(struct gp_bench *bench, const char *name, const char *aid,
                      uint8_t privileges);
uint16_t gp_bench_delete(struct gp_bench *bench, const char *aid);
uint16_t gp_bench_lock(struct gp_bench *bench, const char *aid, bool locked);
/* `count` times the same DES key, from identifier 1. */
uint16_t gp_bench_put_key(struct gp_bench *bench, uint8_t old, uint8_t version, const char *key,
                          size_t count);
/* Stops at the first block that is refused. */
uint16_t gp_bench_load(struct gp_bench *bench, struct tg_span file);

/* Selects a domain and opens a channel at level 01, which must work. */
void gp_bench_enter(struct gp_bench *bench, const char *aid, const char *key);

/* Makes a blank javacard into a blank chip of that kind, by installing it as the default. */
void gp_bench_host(struct tg_link *card, const struct tg_chip_kind *kind);

/* Each management command, in clear, on a card that has the test keys. All must work. */
void gp_bench_tour(struct gp_bench *bench);

#define assert_answer(bench, expected) assert_bytes(tg_answer_data(&(bench)->answer), expected)

#endif
