/* A virtual CIPURSE SAM on the bench, and the host's end of a secure channel to it. */
#ifndef TG_TESTS_SUPPORT_CIPURSE_SAM_BENCH_H
#define TG_TESTS_SUPPORT_CIPURSE_SAM_BENCH_H

#include "core/random.h"
#include "core/scheme/cipurse_crypto.h"
#include "core/scheme/cipurse_sam_wire.h"
#include "tests/support/check.h"

#define SAM_DELIVERY_KEY "73737373737373737373737373737373"
#define SAM_DELIVERY_PASSWORD "FFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFF"

struct sam_bench {
    struct tg_link *link;
    struct cipurse_channel channel;
    uint64_t seed;
    struct tg_reader script; /* what the SAM draws next, before it goes back to the seed */
};

/* A delivered SAM, or one with this memory. Closes the one before. */
void sam_bench_start(struct sam_bench *bench, enum tg_protocol protocol, const void *memory);
void sam_bench_restart(struct sam_bench *bench);
void sam_bench_close(struct sam_bench *bench);

void sam_bench_select(struct sam_bench *bench, enum cipurse_sam_type type);
/* Selects the application and gives it the delivery password. */
void sam_bench_ready(struct sam_bench *bench, enum cipurse_sam_type type);

/* Opens the channel with key 1 of the current DF. */
void sam_bench_authenticate(struct sam_bench *bench, const char *key);
/* Sends a command in the channel, and returns the verified answer. */
struct tg_answer sam_bench_secure(struct sam_bench *bench, enum cipurse_mode mode,
                                  struct tg_span command);

/* These need the delivered rights. The key is counted by the record of its own number. */
void sam_bench_load(struct sam_bench *bench, uint8_t set, uint8_t number, uint8_t algorithm,
                    const char *key, uint8_t use);
void sam_bench_write(struct sam_bench *bench, uint16_t fid, uint8_t offset, const char *data);
void sam_bench_write_record(struct sam_bench *bench, uint16_t fid, uint8_t number,
                            const char *record);
void sam_bench_set_use(struct sam_bench *bench, enum cipurse_sam_use use);

#endif
