/* A PN532's commands as an initiator, and all that it remembers (NXP UM0701-02, section 7). */
#ifndef TG_READERS_PN532_CHIP_H
#define TG_READERS_PN532_CHIP_H

#include "core/scheme/crypto1.h"
#include "readers/served.h"

/* How every card looks on the radio. */
struct tg_pn532_cards {
    bool type_b;
    bool random_uid;
};

enum tg_pn532_state {
    TG_PN532_UNPOWERED,
    TG_PN532_ACTIVE,
    TG_PN532_HALTED, /* deaf to a search until the field has been off */
    TG_PN532_MUTE,
};

struct tg_pn532_card {
    struct tg_link *link; /* NULL in a free place */
    enum tg_pn532_state state;
    uint8_t number; /* the host's name for it, from 1; 0 unless the last search listed it */
    uint8_t uid[7];
    bool is_nrg; /* then it has no ISO 14443-4, and `target` instead */
    struct nrg_target target;
};

/* Starts zeroed, but for `looks`. */
struct tg_pn532_chip {
    struct tg_pn532_cards looks;
    struct tg_pn532_card cards[TG_SERVED_CHIPS_MAX];
    uint8_t registers[256]; /* of the contactless interface, from 6300 */
    uint8_t parameters;
    struct crypto1 cipher;
    bool gives_up; /* a search ends even if it finds nothing */
    bool flickers; /* a card fades at each presence check, and is missed by the next search */
    bool faded;
    /* Chained parts: of a command so far, and of an answer still to be fetched. */
    uint8_t command[TG_COMMAND_MAX];
    size_t command_size;
    uint8_t answer[TG_ANSWER_MAX + 2];
    struct tg_reader unfetched;
    int64_t patience_ms; /* of the search that waits; 0 for ever */
};

enum tg_pn532_result {
    TG_PN532_ANSWERED,
    TG_PN532_WAITING, /* run it again when a card comes; after `patience_ms`, answer with `out` */
    TG_PN532_MALFORMED,
};

/* `command` starts with its code, and so does the answer. */
enum tg_pn532_result tg_pn532_run(struct tg_pn532_chip *chip, struct tg_span command,
                                  struct tg_writer *out);

#endif
