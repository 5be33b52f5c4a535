/* What the files of the NRG driver share. */
#ifndef TG_TERMINAL_SCHEME_NRG_WORK_H
#define TG_TERMINAL_SCHEME_NRG_WORK_H

#include "core/scheme/nrg_channel.h"
#include "core/scheme/nrg_purse.h"
#include "terminal/driver.h"

struct nrg_sam_cipher {
    struct tg_link *sam;
    bool failed; /* the channel's failure was the SAM's, and not the card's */
};

struct nrg_reading {
    struct nrg_channel channel;
    char id[TG_CARD_ID_SIZE]; /* empty until the label is read */
    struct nrg_label label;
    struct nrg_head head;
    /* A value block that holds the balance, and the other, which may hold anything. */
    uint8_t good_block, other_block;
    bool other_agrees;
    uint8_t stamps[NRG_STAMPS][NRG_BLOCK_SIZE]; /* as the head orders them */
    size_t stamps_read;
    struct nrg_record log[NRG_LOG_RECORDS]; /* newest first */
    size_t log_read;
};

struct nrg_change {
    struct nrg_head head;
    int32_t amount;
    /* Blocks that the card's present head does not count. */
    struct nrg_draft {
        uint8_t block;
        enum nrg_key key;
        uint8_t data[NRG_BLOCK_SIZE];
    } drafts[NRG_STAMPS + 1];
    size_t draft_count;
};

struct nrg_work {
    struct nrg_sam_cipher cipher;
    struct nrg_reading card;
    struct nrg_change change;
};

_Static_assert(sizeof(struct nrg_work) <= TG_WORK_SIZE, "the tap's work area holds this");

/* nrg.c */

/* Makes sure that the tap's trail has the card's newest `count` stamps. */
enum tg_reason nrg_need_stamps(struct tg_tap *tap, size_t count);

/* nrg_card.c */

/* Starts the channel but for its cipher. TG_ERR_REFUSED for a card of any other kind. */
enum tg_status nrg_identify(struct tg_link *card, struct nrg_channel *channel,
                            struct tg_error *error);

/* The label, the head and the value blocks. The rest need this first. */
enum tg_status nrg_read_purse(struct nrg_reading *card, struct tg_error *error);
/* Makes sure of the newest `count` stamps. */
enum tg_status nrg_read_stamps(struct nrg_reading *card, size_t count, struct tg_error *error);

size_t nrg_log_count(const struct nrg_reading *card);
/* Makes sure of the newest `count` records, which the log must have. */
enum tg_status nrg_read_log(struct nrg_reading *card, size_t count, struct tg_error *error);

/* Whole blocks of the product file. */
enum tg_status nrg_read_product(struct nrg_reading *card, size_t offset, size_t size, uint8_t *out,
                                struct tg_error *error);

/* nrg_sam.c */

enum tg_status nrg_ready_sam(const struct tg_sam_setup *setup, struct tg_sam_state *state,
                             struct tg_error *error);
/* `cipher` must outlive the channel. */
void nrg_cipher_by_sam(struct nrg_channel *channel, struct nrg_sam_cipher *cipher);
/* The reason for a failure of the tap's channel, which may be the card's or the SAM's. */
enum tg_reason nrg_reason_of(struct tg_tap *tap, enum tg_status status);
/* Makes the entry's receipt from its evidence. */
enum tg_reason nrg_seal(struct tg_tap *tap, struct tg_entry *entry);

/* nrg_change.c */

/* Of the stamps that have been read. */
void nrg_trail_of(const struct nrg_reading *card, struct tg_trail *trail);
/* `trail` takes the place of those stamps, and the unread ones stay behind it. */
struct nrg_change nrg_change_money(const struct nrg_reading *card, const struct nrg_record *record,
                                   const struct tg_trail *trail);

struct nrg_change nrg_change_product(const struct nrg_reading *card,
                                     const uint8_t file[NRG_PRODUCT_SIZE]);

/* Writes the head last, and reads it back. */
enum tg_status nrg_change_commit(struct nrg_reading *card, const struct nrg_change *change,
                                 struct tg_error *error);

/* Afterwards, makes both value blocks alike. The purse is sound without this. */
enum tg_status nrg_change_back_up(struct nrg_reading *card, const struct nrg_change *change,
                                  struct tg_error *error);

/* nrg_update.c */

enum tg_reason nrg_prepare_update(struct tg_tap *tap, struct nrg_evidence *evidence);
enum tg_reason nrg_examine_update(struct tg_tap *tap, const struct nrg_evidence *evidence,
                                  enum tg_verdict *verdict);

/* nrg_verdict.c */

enum tg_reason nrg_examine(struct tg_tap *tap, struct tg_entry *doubt, enum tg_verdict *verdict);

/* nrg_statement.c */

enum tg_status nrg_read_statement(struct tg_link *card, const void *profile,
                                  struct tg_statement *statement, struct tg_error *error);
enum tg_status nrg_read_keyed_statement(struct tg_link *card, struct tg_link *sam,
                                        struct tg_statement *statement, struct tg_error *error);

#endif
