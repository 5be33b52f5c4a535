/* The site that most tests of the program start from. */
#ifndef TG_TESTS_CLI_FIXTURE_H
#define TG_TESTS_CLI_FIXTURE_H

#include "tests/support/program.h"

#define NUMBER "1000000000000001"
#define PIN "p1n-4321"
#define PIN_HEX "70316E2D34333231"
#define AT(time) " --at 2026-01-05T" time " "

/* A site in the working directory, whose reader holds an empty card. `more` goes to `init`. */
static inline void make_site(const char *more)
{
    assert_done(tapgate("init . --scheme cmc --set terminal.timezone=Asia/Kolkata "
                        "--set terminal.reader=card.emu --set cmc.pin=" PIN " %s",
                        more));
    assert_done(tapgate("card issue --id " NUMBER AT("07:00")));
}

static inline void make_funded_site(void)
{
    make_site("");
    assert_done(tapgate("credit 10.00" AT("07:30")));
}

static inline int64_t balance_in(struct run run)
{
    return number_in(json_line(assert_done(run), 0), "balance");
}

#endif
