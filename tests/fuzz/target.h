/* What a fuzz target supplies, and what the targets share. */
#ifndef TG_TESTS_FUZZ_TARGET_H
#define TG_TESTS_FUZZ_TARGET_H

#include "cli/site/catalogue.h"

struct fuzz_target {
    char name[64];
    unsigned brief_runs; /* about half a second's worth */
    const void *subject; /* the chip kind, scheme or parser */
    /* Offers its seeds with fuzz_seed, and returns the state for `run`, which is never freed. */
    void *(*start)(const void *subject);
    /* The same input must do the same, whatever ran before. */
    void (*run)(void *state, struct tg_span input);
};

/* Each family adds its targets with this. */
void fuzz_offer(struct fuzz_target target, const char *name_format, ...) TG_PRINTF(2);

void fuzz_offer_chips(void);
void fuzz_offer_terminals(void);
void fuzz_offer_replays(void);
void fuzz_offer_parsers(void);
void fuzz_offer_readers(void);

void fuzz_seed(struct tg_span input);

/* Aborts, which libFuzzer takes as a finding. */
_Noreturn void fuzz_fail(const char *format, ...) TG_PRINTF(1);

#define REQUIRE(claim) ((claim) ? (void)0 : fuzz_fail("%s:%d: %s", __FILE__, __LINE__, #claim))
#define REQUIRE_OK(call, error)                                                                    \
    ((call) == TG_OK ? (void)0 : fuzz_fail("%s:%d: %s", __FILE__, __LINE__, (error)->message))

/* Zeroed, and never NULL. */
void *fuzz_allocate(size_t size);

/* A piece is a length byte and that many bytes, or as many as are left. */
struct tg_span fuzz_get_piece(struct tg_reader *in);
void fuzz_put_piece(struct tg_writer *out, struct tg_span piece);

#endif
