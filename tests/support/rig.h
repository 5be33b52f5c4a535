/* A fixture: a site of one scheme, its gate, and a card that holds 10.00 by the gate's first row.
 */
#ifndef TG_TESTS_SUPPORT_RIG_H
#define TG_TESTS_SUPPORT_RIG_H

#include "tests/support/any_site.h"
#include "tests/support/cmc_site.h"
#include "tests/support/gate.h"
#include "tests/support/pboc_site.h"

struct rig {
    /* One of these is the site, and the others NULL. */
    struct cmc_site *cmc;
    struct pboc_site *pboc;
    struct any_site *any;
    struct gate *gate;
    struct tg_link *card;
    int log_records; /* that a card keeps */
    /* Made by rig_other. */
    struct gate *other;
    struct tg_link *other_sam;
};

/* Declares a test that gets `fixture`, `gate` and `card`. */
#define GATE_TEST(name)                                                                            \
    static void name##_body(struct rig *, struct gate *, struct tg_link *);                        \
    static void name(void **state)                                                                 \
    {                                                                                              \
        struct rig *fixture = *state;                                                              \
        name##_body(fixture, fixture->gate, fixture->card);                                        \
        rig_finish(fixture);                                                                       \
    }                                                                                              \
    static void name##_body(struct rig *fixture __attribute__((unused)), struct gate *gate,        \
                            struct tg_link *card __attribute__((unused)))

#define rig_test(name, setup)                                                                      \
    {                                                                                              \
#name " (" #setup ")", name, rig_##setup, leave_scratch, NULL                              \
    }
#define cmc_test(name) rig_test(name, cmc_t1)
#define cmc_test_t0(name) rig_test(name, cmc_t0)
#define pboc_test(name) rig_test(name, pboc_t1)
#define pboc_test_t0(name) rig_test(name, pboc_t0)
#define cipurse_test(name) rig_test(name, cipurse_t1)
#define cipurse_test_t0(name) rig_test(name, cipurse_t0)
#define nrg_test(name) rig_test(name, nrg_t1)
#define nrg_test_t0(name) rig_test(name, nrg_t0)
/* Once for each scheme. */
#define gate_test(name) cmc_test(name), pboc_test(name), cipurse_test(name), nrg_test(name)
#define gate_test_t0(name)                                                                         \
    cmc_test_t0(name), pboc_test_t0(name), cipurse_test_t0(name), nrg_test_t0(name)

int rig_cmc_t1(void **state);
int rig_cmc_t0(void **state);
int rig_pboc_t1(void **state);
int rig_pboc_t0(void **state);
int rig_cipurse_t1(void **state);
int rig_cipurse_t0(void **state);
int rig_nrg_t1(void **state);
int rig_nrg_t0(void **state);
void rig_finish(struct rig *fixture);

/* Another card, empty. */
struct tg_link *rig_card(struct rig *fixture, const char *id);

/* A card for that order. */
struct tg_link *rig_card_of(struct rig *fixture, const struct tg_card_order *order);

/* A second gate, terminal 2, with SAMs and a journal of its own. */
struct gate *rig_other(struct rig *fixture);

#define assert_row(gate, seq, words)                                                               \
    do {                                                                                           \
        struct tg_entry row = gate_row(gate, seq);                                                 \
        assert_told(&row, words);                                                                  \
    } while (0)

#endif
