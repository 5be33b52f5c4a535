/* The card's application memory: objects of six types, packed one after another. */
#ifndef TG_CARDSIDE_GEMCLUB_STORE_H
#define TG_CARDSIDE_GEMCLUB_STORE_H

#include "core/scheme/gemclub_crypto.h"

enum {
    GEMCLUB_STORE_SIZE = 1024,
    GEMCLUB_ANY_SFI = 0,
};

struct gemclub_store {
    uint8_t bytes[GEMCLUB_STORE_SIZE];
};

/* How every object starts. A record file goes on with records, each behind its length. */
struct gemclub_object {
    uint8_t type; /* 0 ends the store */
    uint8_t sfi;
    uint8_t size[2];
    uint8_t attribute; /* a file's descriptor, a counter's options, a rule's number of macros */
    uint8_t failures;  /* of a code or key, since it was last right */
    uint8_t update_access;
    uint8_t read_access;
};

struct gemclub_system {
    struct gemclub_object object;
    uint8_t create_access;
    uint8_t pin;
    uint8_t directory;
    uint8_t ctc[2];
};

struct gemclub_dates {
    uint8_t first[GEMCLUB_DATE_SIZE];
    uint8_t last[GEMCLUB_DATE_SIZE];
};

struct gemclub_counter {
    struct gemclub_object object;
    uint8_t proof_key;
    uint8_t award_access;
    uint8_t redeem_access;
    uint8_t balance[3];
    uint8_t cumulative[3];
    uint8_t visits[2];
    struct gemclub_dates award_dates;
    struct gemclub_dates redeem_dates;
    uint8_t rules_allowed[4];
    uint8_t label[GEMCLUB_LABEL_SIZE];
};

struct gemclub_rule {
    struct gemclub_object object;
    uint8_t proof_key;
    uint8_t use_access;
    uint8_t version;
    uint8_t macros[][GEMCLUB_MACRO_SIZE];
};

/* A code or a key. */
struct gemclub_secret {
    struct gemclub_object object;
    uint8_t tries;
    uint8_t value[];
};

/* The object after `object`, or the first if that is NULL. NULL past the last. */
struct gemclub_object *gemclub_next(struct gemclub_store *store, struct gemclub_object *object);

/* 9000, 6A82, or 6400 for an object whose size does not suit it. `*found` is NULL unless 9000. */
uint16_t gemclub_find(struct gemclub_store *store, uint8_t type, uint8_t sfi,
                      struct gemclub_object **found);

/* A new object is zeros, so free to all. `*made` is set only with 9000. */
uint16_t gemclub_add(struct gemclub_store *store, uint8_t type, uint8_t sfi,
                     struct tg_span attributes, struct gemclub_object **made);

/* The objects behind it move up. */
void gemclub_remove(struct gemclub_store *store, struct gemclub_object *object);

#endif
