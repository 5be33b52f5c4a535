/*
 * Talks to a CMC card with no SAM and no terminal. Its keys come straight from the values of
 * keys.ini, so a card that accepts them was issued by the documented rule.
 */
#ifndef TG_TESTS_SUPPORT_CMC_TILL_H
#define TG_TESTS_SUPPORT_CMC_TILL_H

#include "tests/support/any_site.h"

/* Noon on ANY_SITE_FIRST_DAY, as the card counts. */
#define CMC_TILL_NOON ((uint32_t)(ANY_SITE_FIRST_DAY * INT64_C(86400) + 43200 - CMC_EPOCH))

struct cmc_till {
    const struct any_site *site;
    struct tg_link *card;
    /* A test may alter these between commands. */
    int generation;
    struct cmc_terms terms; /* apart from amount, options and signing key */
    size_t le;              /* of Debit and Credit */

    struct cmc_nonces nonces;
    struct cmc_key session;
    /* As of the last cmc_till_read. */
    struct cmc_purse purse;
    struct cmc_sealed sealed;
};

struct cmc_till cmc_till_of(const struct any_site *site, struct tg_link *card);
struct cmc_key cmc_till_key(const struct cmc_till *till, enum cmc_key_use use);

/* Get Challenge and an authenticated read, which must prove the card genuine. */
void cmc_till_read(struct cmc_till *till, enum cmc_key_use use);

/* Each makes the command for the challenge of the last read. */
struct tg_command cmc_till_debit_command(struct cmc_till *till, enum cmc_key_use use,
                                         int32_t amount, uint8_t options);
struct tg_command cmc_till_credit_command(struct cmc_till *till, enum cmc_key_use first,
                                          enum cmc_key_use second, int32_t amount);
struct tg_command cmc_till_update_command(const struct cmc_till *till, uint8_t offset,
                                          struct tg_span data);

/* Returns the status word. A refusal must leave the card's memory as it was. */
uint16_t cmc_till_send(const struct cmc_till *till, struct tg_command command);

/* Read, transact, check the receipt if there is one, and read again. */
uint16_t cmc_till_debit(struct cmc_till *till, enum cmc_key_use use, int32_t amount,
                        uint8_t options);
uint16_t cmc_till_credit(struct cmc_till *till, int32_t amount);

#endif
