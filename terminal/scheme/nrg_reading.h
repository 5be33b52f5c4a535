/* What an NRG card holds, read with the debit key. Reading never writes, nor needs a repair. */
#ifndef TG_TERMINAL_SCHEME_NRG_READING_H
#define TG_TERMINAL_SCHEME_NRG_READING_H

#include "core/scheme/nrg_channel.h"
#include "core/scheme/nrg_purse.h"
#include "terminal/statement.h"

struct nrg_reading {
    struct nrg_channel channel;
    char id[TG_CARD_ID_SIZE]; /* empty until the label is read */
    struct nrg_label label;
    struct nrg_head head;
    /* A value block that holds the balance, and the other, which may hold anything. */
    uint8_t good_block, other_block;
    bool other_agrees;
    uint8_t stamps[NRG_STAMPS][NRG_BLOCK_SIZE]; /* as the head orders them */
    struct nrg_record log[NRG_LOG_RECORDS];     /* newest first */
    size_t log_read;
};

/* Starts the channel but for its cipher. TG_ERR_REFUSED for a card of any other kind. */
enum tg_status nrg_identify(struct tg_link *card, struct nrg_channel *channel,
                            struct tg_error *error);

/* The label, the head and the value blocks. The rest need this first. */
enum tg_status nrg_read_purse(struct nrg_reading *card, struct tg_error *error);
enum tg_status nrg_read_stamps(struct nrg_reading *card, struct tg_error *error);

size_t nrg_log_count(const struct nrg_reading *card);
/* Makes sure of the newest `count` records, which the log must have. */
enum tg_status nrg_read_log(struct nrg_reading *card, size_t count, struct tg_error *error);

/* Whole blocks of the product file. */
enum tg_status nrg_read_product(struct nrg_reading *card, size_t offset, size_t size, uint8_t *out,
                                struct tg_error *error);

enum tg_status nrg_read_statement(struct tg_link *card, const void *profile,
                                  struct tg_statement *statement, struct tg_error *error);
enum tg_status nrg_read_keyed_statement(struct tg_link *card, struct tg_link *sam,
                                        struct tg_statement *statement, struct tg_error *error);

#endif
