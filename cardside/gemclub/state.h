/* What the GemClub card's commands share. */
#ifndef TG_CARDSIDE_GEMCLUB_STATE_H
#define TG_CARDSIDE_GEMCLUB_STATE_H

#include "cardside/gemclub/store.h"

struct gemclub_memory {
    uint8_t serial[GEMCLUB_SERIAL_SIZE];
    uint8_t issuer_reference[4];
    struct gemclub_store store;
};

struct gemclub_session {
    /* The manual's global security status: SFIs of codes that were right, or 0. */
    uint8_t pin_shown;
    uint8_t code_shown;
    /* What only a Get Response that comes next will have. */
    struct gemclub_pending {
        struct tg_answer answer;
        bool changes;
        struct gemclub_store store;
    } pending;
};

/* One command on its way through the card. */
struct gemclub_card {
    struct gemclub_memory *memory;
    struct gemclub_store *store;
    struct gemclub_session *session;
    const struct tg_apdu *apdu;
    struct tg_writer *out;
    struct gemclub_system *system; /* NULL if there is none */

    /* Of a command that ends in a MAC or code; see gemclub_split. */
    struct gemclub_request request;
    struct tg_span credential;
    struct gemclub_receipt receipt;
    bool signs; /* its MAC was right, under this key */
    struct gemclub_key key;
};

bool gemclub_is_sfi(unsigned sfi);

/* Takes the MAC or code off the end of the data. False unless `size` bytes come before it. */
bool gemclub_split(struct gemclub_card *card, size_t size);
/* Of those bytes, what follows the terminal data. */
struct tg_span gemclub_argument(const struct gemclub_card *card);

/* As gemclub_find, but 6400 on a card with no system file. */
uint16_t gemclub_open(struct gemclub_card *card, uint8_t type, uint8_t sfi,
                      struct gemclub_object **object);

/* Raises the transaction counter, for good. */
uint16_t gemclub_count(struct gemclub_card *card);

/* Whether an access condition is met, to change or to read. A wrong try counts for good. */
uint16_t gemclub_allow(struct gemclub_card *card, uint8_t access);
uint16_t gemclub_allow_read(struct gemclub_card *card, uint8_t access);

/* What the command changes from here on is undone if it fails, and else waits for Get Response. */
void gemclub_defer(struct gemclub_card *card);

/* Counts, checks the condition and, if that is met, defers. */
uint16_t gemclub_begin(struct gemclub_card *card, uint8_t access);

/* False if there is no such key. */
bool gemclub_load_key(struct gemclub_card *card, uint8_t sfi, struct gemclub_key *key);

/* Writes the receipt, with its MAC if the command had one. Returns 9000. */
uint16_t gemclub_answer(struct gemclub_card *card);

/* Under T=0 a command without data always has a length byte, and 00 asks for 256. */
size_t gemclub_le(const struct tg_apdu *apdu);

uint16_t gemclub_verify(struct gemclub_card *card);
uint16_t gemclub_create_object(struct gemclub_card *card);
uint16_t gemclub_delete_object(struct gemclub_card *card);
uint16_t gemclub_get_parameter(struct gemclub_card *card);
uint16_t gemclub_set_parameter(struct gemclub_card *card);
uint16_t gemclub_append_record(struct gemclub_card *card);
uint16_t gemclub_update_record(struct gemclub_card *card);
uint16_t gemclub_get_record(struct gemclub_card *card);
uint16_t gemclub_select(struct gemclub_card *card);
uint16_t gemclub_transact(struct gemclub_card *card);

#endif
