/*
 * The part of a card's product file that bears on fares: bytes 16 to 47, in every scheme. The
 * layout is tapgate's own, and the rest of the file is the operator's.
 *
 *     A5, first day 2, last day 2    a period pass; days count from 1970-01-01
 *     A6, text 26                    a rider_category_id, filled with zeros
 *
 * Either is absent if its first byte is anything else.
 */
#ifndef TG_CORE_PRODUCT_H
#define TG_CORE_PRODUCT_H

#include "core/bytes.h"
#include "core/error.h"

enum {
    TG_PRODUCT_OFFSET = 16,
    TG_PRODUCT_SIZE = 32,
    TG_PASS_SIZE = 5, /* it comes first */
    TG_RIDER_SIZE = 27,
};

struct tg_pass {
    bool held;
    int64_t first_day, last_day;
};

struct tg_product {
    struct tg_pass pass;
    char rider[TG_RIDER_SIZE]; /* empty for the feed's default category */
};

/* Whether a card can hold that rider category. NULL is none. */
enum tg_status tg_rider_check(const char *rider, struct tg_error *error);

/* A day that does not fit spoils the cursor. */
void tg_put_pass(struct tg_writer *out, const struct tg_pass *pass);
/* All TG_PRODUCT_SIZE bytes of a new card: no pass, and `rider`, which may be NULL. */
void tg_put_new_product(struct tg_writer *out, const char *rider);
struct tg_product tg_get_product(struct tg_reader *in);

bool tg_pass_covers(const struct tg_pass *pass, int64_t day);

#endif
