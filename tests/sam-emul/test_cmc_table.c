/*
 * The manual's table of commands, SAM types and states, a test for each row. Each tries its command
 * on all six types in all four life-cycle states, having done all that it can to earn the right.
 */
#include "tests/support/cmc_bench.h"

enum {
    MASTER = 1 << CMC_SAM_MASTER,
    PERSONALIZATION = 1 << CMC_SAM_PERSO,
    CREDIT = 1 << CMC_SAM_CREDIT,
    DEBIT = 1 << CMC_SAM_DEBIT,
    PRODUCT = 1 << CMC_SAM_PRODUCT,
    COMBO = 1 << CMC_SAM_COMBO,
    OTHERS = PERSONALIZATION | CREDIT | DEBIT | PRODUCT | COMBO,
    MANUFACTURED = 1 << CMC_STATE_MANUFACTURED,
    PERSO = 1 << CMC_STATE_PERSO,
    USAGE = 1 << CMC_STATE_USAGE,
};

/* What is done before the command. A test also leaves out each one that its row needs. */
enum {
    AUTHENTICATED = 1 << 0,
    PIN_VERIFIED = 1 << 1,
};

#define ZEROS8 "0000000000000000"

struct row {
    const char *name;
    uint16_t (*attempt)(struct bench *bench);
    unsigned types, states, needs;
};

static uint16_t initialize_update(struct bench *bench)
{
    return bench_send(bench, "80500000 08" ZEROS8 "00");
}

static uint16_t get_host_cryptogram(struct bench *bench)
{
    bench->type = CMC_SAM_MASTER;
    return bench_open_channel(bench);
}

static uint16_t external_authenticate(struct bench *bench)
{
    initialize_update(bench);
    struct cmc_channel channel =
        cmc_channel_of(hex(BENCH_MASTER_KEY), hex(ZEROS8).data, bench->answer.data);

    return bench_send(bench, "80820000 08 %s", hex_of(TG_SPAN(channel.host_cryptogram)));
}

static uint16_t put_key(struct bench *bench)
{
    struct cmc_key_record key = bench_key(6);

    return bench_put_key(bench, &key);
}

static uint16_t get_key(struct bench *bench)
{
    return bench_send(bench, "805E1502 20");
}

/* A PIN that is not there is refused first, as bad data. Before PERSO there is none. */
static uint16_t change_pin(struct bench *bench)
{
    uint16_t sw = bench_write_pin(bench, CMC_P1_PIN_CHANGE, 1, "5678");

    return sw == TG_SW_WRONG_DATA || sw == TG_SW_SECURITY ? TG_SW_CONDITIONS : sw;
}

static uint16_t lock_key(struct bench *bench)
{
    return bench_send(bench, "80640000 02 1502");
}

static uint16_t set_diversification(struct bench *bench)
{
    uint8_t block[] = { 2, CMC_ALGORITHM_ECB, 1, 2, 3, 4, 5, 6 };

    if (bench->type != CMC_SAM_MASTER)
        tg_des_ecb(TG_ENCRYPT, TG_SPAN(bench->channel.key.bytes), TG_SPAN(block), block);
    return bench_send(bench, "80660000 08 %s", hex_of(TG_SPAN(block)));
}

static uint16_t get_diversification(struct bench *bench)
{
    return bench_send(bench, "806E1502 08");
}

static uint16_t set_state(struct bench *bench)
{
    return bench_send(bench, "80680100 01 04");
}

/* A blocked SAM has a refusal of its own. */
static uint16_t get_card_info(struct bench *bench)
{
    uint16_t sw = bench_send(bench, "806A0000 00");

    return sw == TG_SW_BLOCKED ? TG_SW_CONDITIONS : sw;
}

static uint16_t set_counter(struct bench *bench)
{
    return bench_send(bench, "806C0000 04 00000010");
}

static uint16_t diversify_key(struct bench *bench)
{
    return bench_send(bench, "80541502 12" BENCH_CAN BENCH_CSN "1502");
}

static uint16_t verify_pin(struct bench *bench)
{
    return bench_verify_pin(bench, 1, BENCH_PIN1);
}

static uint16_t get_challenge(struct bench *bench)
{
    return bench_send(bench, "00840000 08");
}

static uint16_t verify_read_purse(struct bench *bench)
{
    return bench_read_purse(bench, BENCH_SIGNING);
}

static uint16_t compute_credit(struct bench *bench)
{
    verify_read_purse(bench);
    return bench_compute_credit(bench, CMC_TYPE_TOP_UP, 100);
}

static uint16_t compute_debit(struct bench *bench)
{
    verify_read_purse(bench);
    return bench_compute_debit(bench, 0, BENCH_DEBIT, -100);
}

static uint16_t verify_credit(struct bench *bench)
{
    bool computed = compute_credit(bench) == TG_SW_OK;

    return bench_send(bench, "805A0000 18 %s",
                      computed ? bench_card_pays(bench) : ZEROS8 ZEROS8 ZEROS8);
}

static uint16_t verify_debit(struct bench *bench)
{
    bool computed = compute_debit(bench) == TG_SW_OK;

    return bench_send(bench, "805D0000 18 %s",
                      computed ? bench_card_pays(bench) : ZEROS8 ZEROS8 ZEROS8);
}

static uint16_t compute_update_mac(struct bench *bench)
{
    verify_read_purse(bench);
    return bench_send(bench, "808C0500 01 AA 00");
}

static uint16_t verify_update_mac(struct bench *bench)
{
    uint8_t mac[2 * CMC_MAC_SIZE];

    compute_update_mac(bench);
    cmc_update_mac(&bench->read_key, 5, 0, hex("AA"), mac);
    return bench_send(bench, "808E0000 04 %s", hex_of(tg_span_of(&mac[4], 4)));
}

/* clang-format off */
static struct row rows[] = {
    { "initialize_update_is_for_other_sams",     initialize_update,     OTHERS,          PERSO | USAGE, 0 },
    { "get_host_cryptogram_is_for_the_master",   get_host_cryptogram,   MASTER,          USAGE,         0 },
    { "external_authenticate_is_for_other_sams", external_authenticate, OTHERS,          PERSO | USAGE, 0 },
    { "put_key_ends_with_perso",                 put_key,               MASTER | OTHERS, PERSO,         AUTHENTICATED },
    { "get_key_is_for_the_master",               get_key,               MASTER,          USAGE,         AUTHENTICATED },
    { "pin_change_needs_channel_and_pin",        change_pin,            MASTER | OTHERS, USAGE,         AUTHENTICATED | PIN_VERIFIED },
    { "lock_key_needs_the_channel",              lock_key,              MASTER | OTHERS, PERSO | USAGE, AUTHENTICATED },
    { "set_diversification_needs_the_channel",   set_diversification,   MASTER | OTHERS, PERSO | USAGE, AUTHENTICATED },
    { "get_diversification_is_for_the_master",   get_diversification,   MASTER,          USAGE,         AUTHENTICATED },
    { "set_state_needs_the_master_key",          set_state,             MASTER | OTHERS, MANUFACTURED | PERSO | USAGE, AUTHENTICATED },
    { "get_card_info_is_free_in_usage",          get_card_info,         MASTER | OTHERS, USAGE,         0 },
    { "set_counter_ends_with_perso",             set_counter,           MASTER | OTHERS, PERSO,         AUTHENTICATED },
    { "diversify_key_is_for_personalization",    diversify_key,         PERSONALIZATION, USAGE,         AUTHENTICATED },
    { "verify_pin_is_for_all",                   verify_pin,            MASTER | OTHERS, PERSO | USAGE, 0 },
    { "get_challenge_is_for_all",                get_challenge,         MASTER | OTHERS, MANUFACTURED | PERSO | USAGE, 0 },
    { "verify_read_purse_is_for_terminals",      verify_read_purse,     CREDIT | DEBIT | COMBO | PRODUCT, USAGE, PIN_VERIFIED },
    { "compute_credit_is_for_credit_sams",       compute_credit,        CREDIT | COMBO,  USAGE,         PIN_VERIFIED },
    { "compute_debit_is_for_debit_sams",         compute_debit,         DEBIT | COMBO,   USAGE,         PIN_VERIFIED },
    { "verify_credit_is_for_credit_sams",        verify_credit,         CREDIT | COMBO,  USAGE,         PIN_VERIFIED },
    { "verify_debit_is_for_debit_sams",          verify_debit,          DEBIT | COMBO,   USAGE,         PIN_VERIFIED },
    { "compute_update_mac_is_for_product_sams",  compute_update_mac,    PRODUCT | COMBO, USAGE,         PIN_VERIFIED },
    { "verify_update_mac_is_for_product_sams",   verify_update_mac,     PRODUCT | COMBO, USAGE,         PIN_VERIFIED },
};
/* clang-format on */

static void attempt(const struct row *row, uint8_t type, uint8_t state, unsigned earned)
{
    bool allowed = (row->types >> type & 1) && (row->states >> state & 1) &&
                   (earned & row->needs) == row->needs;
    struct bench bench;

    bench_issue(&bench, TG_PROTOCOL_T1, type, state);
    if ((earned & AUTHENTICATED) && bench_open_channel(&bench) != TG_SW_OK)
        bench_authenticate(&bench, hex(BENCH_MASTER_KEY));
    if ((earned & PIN_VERIFIED) && state != CMC_STATE_MANUFACTURED)
        verify_pin(&bench);
    uint16_t sw = row->attempt(&bench);

    bench_close(&bench);
    if (sw != (allowed ? TG_SW_OK : TG_SW_CONDITIONS))
        fail_msg("%s SAM in state %u, earned %u: %04X", cmc_sam_type_name(type), state, earned, sw);
}

static void row_holds(void **row_state)
{
    const struct row *row = *row_state;

    for (unsigned type = CMC_SAM_MASTER; type <= CMC_SAM_COMBO; type++) {
        for (unsigned state = CMC_STATE_MANUFACTURED; state <= CMC_STATE_BLOCKED; state++) {
            bool offered = (row->types >> type & 1) && (row->states >> state & 1);

            for (unsigned earned = offered ? 0 : 3; earned <= 3; earned++)
                attempt(row, (uint8_t)type, (uint8_t)state, earned);
        }
    }
}

int main(void)
{
    struct CMUnitTest tests[TG_COUNT(rows)];

    for (size_t i = 0; i < TG_COUNT(rows); i++)
        tests[i] = (struct CMUnitTest){ .name = rows[i].name,
                                        .test_func = row_holds,
                                        .initial_state = &rows[i] };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
