/* The one way to reach a chip: card or SAM; virtual, real or recorded. */
#ifndef TG_CORE_LINK_H
#define TG_CORE_LINK_H

#include "core/apdu.h"
#include "core/crypto.h"
#include "core/error.h"

enum {
    TG_ATR_MAX = 33,
    TG_LINK_NAME_SIZE = 256,
};

enum tg_protocol {
    TG_PROTOCOL_T1, /* whole APDUs both ways; contactless cards too */
    TG_PROTOCOL_T0, /* data goes one way in each exchange */
};

enum tg_presence {
    TG_NO_CHIP,
    TG_ONE_CHIP,
    TG_MANY_CHIPS, /* none of them is selected */
};

struct tg_link;

struct tg_link_ops {
    /* One exchange, as it is. TG_ERR_GONE leaves open whether the chip ran the command. */
    enum tg_status (*transmit)(struct tg_link *link, const struct tg_command *command,
                               struct tg_answer *answer, struct tg_error *error);
    /* Restarts the chip and writes its ATR. May be NULL. */
    enum tg_status (*reset)(struct tg_link *link, struct tg_writer *atr, struct tg_error *error);
    /* Both are NULL unless the link is to a reader. See tg_link_await and tg_link_holds. */
    enum tg_status (*await)(struct tg_link *link, int timeout_ms, enum tg_presence *presence,
                            struct tg_error *error);
    enum tg_status (*holds)(struct tg_link *link, bool *holds, struct tg_error *error);
    /* May be NULL. */
    void (*close)(struct tg_link *link);
};

/* The first member of each kind of link's own structure. */
struct tg_link {
    const struct tg_link_ops *ops;
    struct tg_link *inner; /* the link that this one stands in front of, or NULL */
    enum tg_protocol protocol;
    char name[TG_LINK_NAME_SIZE];     /* for messages: "emu:debit.sam" */
    uint8_t identity[TG_SHA256_SIZE]; /* the same however the name is spelled */
};

void tg_link_init(struct tg_link *link, const struct tg_link_ops *ops, enum tg_protocol protocol,
                  const char *name_format, ...) TG_PRINTF(4);

/* Takes the identity from a real path or a reader's full name. Until then it is from the name. */
void tg_link_identify(struct tg_link *link, const char *full_name);

/* Starts a link that stands in front of `chip`, with its protocol, name and identity. */
void tg_link_wrap(struct tg_link *link, const struct tg_link_ops *ops, struct tg_link *chip);

/* The link behind all that stand in front of it. */
struct tg_link *tg_link_innermost(struct tg_link *link);

/* One exchange on the wire: 61xx and 6Cxx are the caller's to handle. */
enum tg_status tg_link_transmit(struct tg_link *link, const struct tg_command *command,
                                struct tg_answer *answer, struct tg_error *error);

/*
 * A command and its whole answer, in either protocol: drops Le where T=0 cannot carry it, repeats
 * once on 6Cxx and follows 61xx, so neither is ever the final status. A command that has data is
 * never repeated, since it may be one that moves money. A failure leaves `answer` zeroed.
 */
enum tg_status tg_link_exchange(struct tg_link *link, const struct tg_command *command,
                                struct tg_answer *answer, struct tg_error *error);

/* As tg_link_exchange, but any status other than 9000 is TG_ERR_REFUSED, and stays in `answer`. */
enum tg_status tg_link_call(struct tg_link *link, const struct tg_command *command,
                            struct tg_answer *answer, struct tg_error *error);

/* Fails as tg_link_call does, for a caller that judges the status word itself. */
enum tg_status tg_link_refused(const struct tg_link *link, const struct tg_command *command,
                               uint16_t sw, struct tg_error *error);

/* As tg_link_call, for an answer of exactly `size` bytes. */
enum tg_status tg_link_fetch(struct tg_link *link, const struct tg_command *command, void *out,
                             size_t size, struct tg_error *error);

enum tg_status tg_link_reset(struct tg_link *link, struct tg_writer *atr, struct tg_error *error);

/* Whether chips come and go on this link. One that is not to a reader always has its one chip. */
bool tg_link_is_reader(struct tg_link *link);

/*
 * Waits up to `timeout_ms` for a chip, and starts a fresh session with it; 0 looks once. A signal
 * may end the wait early. An error means that the reader itself is lost and must be opened again.
 */
enum tg_status tg_link_await(struct tg_link *link, int timeout_ms, enum tg_presence *presence,
                             struct tg_error *error);

/* Whether the chip that was awaited is still there, with its session. Errors are as above. */
enum tg_status tg_link_holds(struct tg_link *link, bool *holds, struct tg_error *error);

/* `link` may be NULL. */
void tg_link_close(struct tg_link *link);

#endif
