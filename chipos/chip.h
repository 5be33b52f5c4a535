/*
 * A virtual chip: memory that survives, a session that does not, and a command handler between
 * them. The chip takes the APDU apart, speaks T=0 or T=1, and makes each command atomic.
 */
#ifndef TG_CHIPOS_CHIP_H
#define TG_CHIPOS_CHIP_H

#include "core/link.h"
#include "core/random.h"

/* What a handler works on. */
struct tg_chip_context {
    void *memory;
    void *session;
    struct tg_random random;
    enum tg_protocol protocol;
};

struct tg_chip_kind {
    const char *name; /* "cmc-sam" */
    bool is_sam;
    const struct tg_dictionary *dictionary;
    struct tg_span historical_bytes; /* of its ATR; at most 15 */
    /*
     * Empty, or the whole ATR of a chip that speaks only T=0, whatever is asked for. It does so by
     * itself: `process` gets every command, GET RESPONSE too, and answers 61xx and 6Cxx.
     */
    struct tg_span t0_atr;
    /* For a chip that hosts others: whether the command is for one of that sort. May be NULL. */
    bool (*passes_t0_on)(struct tg_chip_context *chip, const struct tg_apdu *apdu);
    /*
     * Memory goes into the image as it is, so its structure holds only uint8_t and arrays and
     * structures of them, and any change to it is a new layout. An image is checksummed but not
     * signed, so a handler trusts no index or size that it finds there.
     */
    uint16_t layout;
    size_t memory_size;
    size_t session_size;
    /* Turns zeroed memory into a factory-blank chip. */
    void (*manufacture)(struct tg_chip_context *chip);
    /* Starts a zeroed session. May be NULL. */
    void (*power_up)(struct tg_chip_context *chip);
    /*
     * Runs one command and returns its status word. Whatever it changed in memory is stored as a
     * whole before the answer leaves, a refusal's too, which is how retry counters bite.
     */
    uint16_t (*process)(struct tg_chip_context *chip, const struct tg_apdu *apdu,
                        struct tg_writer *out);
    /* Hears of bytes that are no APDU, which get 6700. Changes only the session. May be NULL. */
    void (*garbled)(struct tg_chip_context *chip);
    /*
     * NULL if the chip's writes are atomic. Otherwise it turns the memory that a command has just
     * changed into what a loss of power in the middle would have left.
     */
    void (*interrupt)(struct tg_chip_context *chip, struct tg_span before);
    /* Whether a change is one that ends a transaction. NULL if every one is. */
    bool (*commits)(struct tg_span before, struct tg_span after);
};

/* The protocol that a chip of that kind speaks when `wanted` is asked for. */
enum tg_protocol tg_chip_protocol(const struct tg_chip_kind *kind, enum tg_protocol wanted);

/* Whether the command asks for `le` bytes. Always so under T=0, which has its own rules for Le. */
bool tg_chip_le_is(const struct tg_chip_context *chip, const struct tg_apdu *apdu, size_t le);

/* Where a chip's memory is kept between runs. The first member of a store's own structure. */
struct tg_chip_store {
    /* All or nothing, and durable on return. */
    enum tg_status (*save)(struct tg_chip_store *store, struct tg_span memory,
                           struct tg_error *error);
    void (*close)(struct tg_chip_store *store);
};

struct tg_chip;

/*
 * A powered chip that lives in RAM: factory-blank, or with a copy of `memory` if that is not NULL.
 * Returns NULL when out of memory.
 */
struct tg_chip *tg_chip_new(const struct tg_chip_kind *kind, enum tg_protocol protocol,
                            struct tg_random random, const void *memory);

/* From now on each change is saved to `store`, which the chip then owns. */
void tg_chip_keep_in(struct tg_chip *chip, struct tg_chip_store *store);

/*
 * The chip as a link; closing that frees the chip. If a change cannot be saved, the exchange fails
 * with the store's error and the chip restarts with its memory as it was.
 */
struct tg_link *tg_chip_link(struct tg_chip *chip);

/* The chip behind a link; NULL if the link is of another kind. */
struct tg_chip *tg_chip_of(struct tg_link *link);

/* Tries the command on a copy of the chip. It may draw on the chip's randomness. */
bool tg_chip_would_commit(const struct tg_chip *chip, const struct tg_command *command);

/* If `command` would change a chip whose writes are not atomic: true, and it will stop half way. */
bool tg_chip_interrupt_next(struct tg_chip *chip, const struct tg_command *command);

/* Takes over and saves the memory of a copy of it, which has run in RAM in its place. */
enum tg_status tg_chip_catch_up(struct tg_chip *chip, const struct tg_chip *copy,
                                struct tg_error *error);

const struct tg_chip_kind *tg_chip_kind_of(const struct tg_chip *chip);
struct tg_span tg_chip_memory(const struct tg_chip *chip);

#endif
