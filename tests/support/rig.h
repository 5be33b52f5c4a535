/* A fixture: a site of one scheme, its gate, and a card given 10.00 by the gate's first row. */
#ifndef TG_TESTS_SUPPORT_RIG_H
#define TG_TESTS_SUPPORT_RIG_H

#include "tests/support/any_site.h"

struct rig {
    struct any_site *site;
    struct gate *gate;
    struct tg_link *card;
    int log_records; /* that a card keeps */
    bool is_sealed;  /* the card signs no receipt, so the SAM seals one */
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

struct rig_setup {
    const char *scheme;
    enum tg_protocol protocol;
};

#define RIG_SETUP(scheme, protocol) (&(struct rig_setup){ scheme, protocol })
#define rig_test(test, scheme, t)                                                                  \
    {                                                                                              \
        .name = #test " (" #scheme "_t" #t ")", .test_func = (test), .setup_func = rig_start,      \
        .teardown_func = leave_scratch, .initial_state = RIG_SETUP(#scheme, TG_PROTOCOL_T##t)      \
    }
#define cmc_test(name) rig_test(name, cmc, 1)
#define cmc_test_t0(name) rig_test(name, cmc, 0)
#define pboc_test(name) rig_test(name, pboc, 1)
#define pboc_test_t0(name) rig_test(name, pboc, 0)
#define cipurse_test(name) rig_test(name, cipurse, 1)
#define cipurse_test_t0(name) rig_test(name, cipurse, 0)
#define nrg_test(name) rig_test(name, nrg, 1)
#define nrg_test_t0(name) rig_test(name, nrg, 0)
/* Once for each scheme. */
#define gate_test(name) cmc_test(name), pboc_test(name), cipurse_test(name), nrg_test(name)
#define gate_test_t0(name)                                                                         \
    cmc_test_t0(name), pboc_test_t0(name), cipurse_test_t0(name), nrg_test_t0(name)

/* `*state` comes as a struct rig_setup, and leaves as the fixture. */
int rig_start(void **state);
void rig_finish(struct rig *fixture);

bool rig_is(const struct rig *fixture, const char *scheme);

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
