/* What is particular to the CIPURSE driver and its cards. Row 1 is the top-up of 10.00. */
#include <string.h>

#include "core/hex.h"
#include "core/scheme/cipurse_purse.h"
#include "core/scheme/cipurse_relay.h"
#include "issuer/scheme/cipurse_keys.h"
#include "tests/support/rig.h"

enum {
    EXCHANGES = 8,
    FIRST_SECURED = 4,
};

GATE_TEST(a_flat_fare_takes_eight_exchanges)
{
    assert_told(gate_run(gate, card, TAP), "approved -150 850");
    assert_int_equal(gate->field.exchanges, EXCHANGES);
}

GATE_TEST(a_short_card_shows_its_balance_and_keeps_it)
{
    assert_told(gate_run(gate, card, DEBIT(1001)), "declined funds");
    assert_int_equal(gate->result.entry.balance, 1000);
    assert_told(gate_run(gate, card, CREDIT(CIPURSE_CAPACITY - 999)), "declined limit");
    assert_told(gate_run(gate, card, CREDIT(CIPURSE_CAPACITY - 1000)),
                "approved 999998999 999999999");
    gate_run(gate, card, DEBIT(CIPURSE_CAPACITY));
    assert_told(gate_run(gate, card, CREDIT(CIPURSE_CAPACITY)), "approved 999999999 999999999");
    assert_told(gate_run(gate, card, CANCEL), "declined limit");
}

/* A faulty air interface */

enum fault {
    SOUND,
    CHANGE_COMMAND,
    CHANGE_ANSWER,
    REPEAT_COMMAND,
    SEND_OLD_COMMAND, /* the one in the same place of the last sound tap */
    GIVE_OLD_ANSWER,
    BARE_SUCCESS, /* and the card never sees the command */
};

struct air {
    struct tg_link link;
    struct tg_link *card;
    enum fault fault;
    size_t at, byte, count;
    struct tg_command commands[EXCHANGES];
    struct tg_answer answers[EXCHANGES];
};

static enum tg_status carry(struct tg_link *link, const struct tg_command *command,
                            struct tg_answer *answer, struct tg_error *error)
{
    struct air *air = (struct air *)link;
    size_t index = air->count++;
    enum fault fault = index == air->at ? air->fault : SOUND;
    struct tg_command sent = fault == SEND_OLD_COMMAND ? air->commands[index] : *command;

    /* Le, the last byte, is no part of what is secured. */
    if (fault == CHANGE_COMMAND)
        sent.bytes[air->byte % (sent.size - 1)] ^= 0x10;
    if (fault == REPEAT_COMMAND)
        assert_ok(tg_link_transmit(air->card, &sent, answer, error), error);
    if (fault == BARE_SUCCESS)
        *answer = (struct tg_answer){ .sw = TG_SW_OK };
    else if (fault == GIVE_OLD_ANSWER)
        *answer = air->answers[index];
    else
        assert_ok(tg_link_transmit(air->card, &sent, answer, error), error);
    if (fault == CHANGE_ANSWER)
        answer->data[air->byte % answer->size] ^= 0x10;
    if (air->fault == SOUND && index < EXCHANGES) {
        air->commands[index] = sent;
        air->answers[index] = *answer;
    }
    return TG_OK;
}

static const struct tg_entry *debit_through(struct gate *gate, struct air *air, enum fault fault,
                                            size_t at, size_t byte)
{
    static const struct tg_link_ops ops = { .transmit = carry };

    tg_link_wrap(&air->link, &ops, air->card);
    air->fault = fault;
    air->at = at;
    air->byte = byte;
    air->count = 0;
    gate_wait(gate, 100);
    return gate_run(gate, &air->link, DEBIT(1));
}

static void spoil_each_frame(struct gate *gate, struct tg_link *card)
{
    struct air air = { .card = card };
    int64_t balance = debit_through(gate, &air, SOUND, 0, 0)->balance;

    for (size_t at = FIRST_SECURED; at < EXCHANGES; at++) {
        for (enum fault fault = CHANGE_COMMAND; fault <= BARE_SUCCESS; fault++) {
            /* The card has then had the one true PERFORM_TRANSACTION, and it counts once. */
            bool paid = at == EXCHANGES - 1 && (fault == CHANGE_ANSWER || fault == REPEAT_COMMAND);

            for (size_t byte = 0; byte < (fault <= CHANGE_ANSWER ? 18 : 1); byte += 3) {
                assert_int_equal(debit_through(gate, &air, fault, at, byte)->outcome,
                                 paid || (fault == GIVE_OLD_ANSWER && at == EXCHANGES - 1)
                                     ? TG_IN_DOUBT
                                     : TG_DECLINED);
                assert_true(at == EXCHANGES - 1 || air.count == at + 1);
                balance -= paid;
                assert_int_equal(gate_balance(gate, card), balance);
            }
        }
    }
    assert_int_equal(debit_through(gate, &air, SOUND, 0, 0)->balance, balance - 1);
}

GATE_TEST(a_changed_or_repeated_frame_ends_the_channel_and_moves_no_money)
{
    spoil_each_frame(gate, card);
}

GATE_TEST(a_whole_tap_played_to_the_card_again_moves_no_money)
{
    struct air air = { .card = card };
    struct tg_answer answer;
    struct tg_error error;

    debit_through(gate, &air, SOUND, 0, 0);
    for (size_t i = 0; i < EXCHANGES; i++) {
        assert_ok(tg_link_exchange(card, &air.commands[i], &answer, &error), &error);
        assert_int_equal(answer.sw == TG_SW_OK, i < FIRST_SECURED - 1);
    }
    assert_int_equal(gate_balance(gate, card), 999);
}

/* READ_SESSION_KEY */

struct spy {
    struct tg_link link;
    struct tg_link *sam;
    size_t exchanges;
    uint8_t key[CIPURSE_KEY_SIZE];
};

static enum tg_status watch_sam(struct tg_link *link, const struct tg_command *command,
                                struct tg_answer *answer, struct tg_error *error)
{
    struct spy *spy = (struct spy *)link;
    enum tg_status status = tg_link_transmit(spy->sam, command, answer, error);

    spy->exchanges++;
    if (tg_load(command->bytes, 2) == CIPURSE_SAM_READ_SESSION_KEY) {
        assert_true(command->secrecy & TG_SECRET_ANSWER);
        memcpy(spy->key, answer->data, sizeof spy->key);
    }
    return status;
}

/* Terminal 2, whose SAMs are issued to give out session keys. */
static struct gate *gate_with_the_option(struct rig *fixture)
{
    ((struct cipurse_profile *)fixture->site->profile)->read_session_key = 1;
    return rig_other(fixture);
}

static size_t sam_exchanges_in_a_tap(struct gate *gate, struct tg_link *card, struct tg_link **sam,
                                     struct spy *spy)
{
    static const struct tg_link_ops ops = { .transmit = watch_sam };

    *spy = (struct spy){ .sam = *sam };
    tg_link_wrap(&spy->link, &ops, *sam);
    *sam = &spy->link;
    gate_run(gate, card, VERIFY);
    spy->exchanges = 0;
    assert_int_equal(gate_run(gate, card, DEBIT(1))->outcome, TG_APPROVED);
    assert_int_equal(gate->field.exchanges, EXCHANGES);
    *sam = spy->sam;
    return spy->exchanges;
}

static bool file_holds(const char *path, const uint8_t *bytes, size_t size)
{
    struct tg_span file = read_file(path);

    return memmem(file.data, file.size, bytes, size) != NULL;
}

GATE_TEST(the_session_key_saves_exchanges_and_stays_out_of_the_journal)
{
    struct gate *quick = gate_with_the_option(fixture);
    struct any_sams *sams = fixture->site->terminals;
    struct spy slow_spy, spy;

    assert_int_equal(sam_exchanges_in_a_tap(gate, card, &sams[0].links[TG_ROLE_DEBIT], &slow_spy),
                     12);
    assert_int_equal(sam_exchanges_in_a_tap(quick, card, &sams[1].links[TG_ROLE_DEBIT], &spy), 5);
    struct tg_entry row = quick->result.entry;

    gate_close(quick);
    fixture->other = NULL;
    assert_true(file_holds("gate2.db", row.receipt, row.receipt_size));
    assert_false(file_holds("gate2.db", spy.key, sizeof spy.key));
}

GATE_TEST(with_the_session_key_every_operation_and_recovery_works)
{
    struct gate *quick = gate_with_the_option(fixture);

    (void)gate;
    assert_told(gate_tear(quick, card, TAP, TG_LOSE_ANSWER), "in_doubt card_lost -150");
    assert_told(gate_run(quick, card, TAP), "approved 0 850");
    assert_told(gate_run(quick, card, CREDIT(50)), "approved 50 900");
    assert_told(gate_run(quick, card, CANCEL), "approved 150 1050");
    assert_told(gate_run(quick, card, UPDATE(0, 1)), "approved 0 1050");
    spoil_each_frame(quick, card);
}

static void assert_abandoned(struct gate *gate, struct tg_link *card, struct tg_request request,
                             const char *why)
{
    struct tg_error error;

    assert_int_not_equal(tg_terminal_run(gate->terminal, card, &request, &gate->result, &error),
                         TG_OK);
    assert_contains(error.message, why);
}

GATE_TEST(a_sam_that_is_unfit_for_the_job_is_named)
{
    struct tg_link **sams = fixture->site->terminals[0].links;

    sams[TG_ROLE_CREDIT] = sams[TG_ROLE_DEBIT];
    assert_abandoned(gate, card, CREDIT(1), "has no credit keys");
    sams[TG_ROLE_PRODUCT] = any_site_blank(fixture->site, fixture->site->system->sam_kind);
    assert_abandoned(gate, card, UPDATE(0, 1), "has not been issued");
    gate_set(gate, "cipurse", "read_session_key", "yes");
    assert_abandoned(gate, card, TAP, "does not give out session keys");
    gate_set(gate, "cipurse", "password", "000102030405060708090A0B0C0D0E0F");
    assert_abandoned(gate, card, TAP, "refused its password");
}

GATE_TEST(the_usage_counter_warns_and_its_last_count_is_a_good_tap)
{
    struct cipurse_profile *profile = fixture->site->profile;
    int approved = 0;

    profile->usage_limit = 4;
    profile->usage_warning = 1;
    gate = rig_other(fixture);
    do {
        assert_int_equal(gate_run(gate, card, DEBIT(1))->outcome, TG_APPROVED);
        assert_int_equal(gate->result.sam_low, gate->result.sam_uses_left <= 1);
        approved++;
    } while (gate->result.sam_uses_left > 0);
    assert_abandoned(gate, card, TAP, "has used up its keys");
    assert_int_equal(gate_balance(gate, card), 1000 - approved);
}

GATE_TEST(a_sam_that_settles_with_its_last_seals_takes_no_more_money)
{
    ((struct cipurse_profile *)fixture->site->profile)->usage_limit = 3;
    gate = rig_other(fixture);
    assert_told(gate_tear(gate, card, DEBIT(1), TG_LOSE_ANSWER), "in_doubt card_lost -1");
    gate_wait(gate, 100);
    assert_int_equal(gate_run(gate, card, DEBIT(2))->outcome, TG_DECLINED);
    assert_int_equal(gate_row(gate, 1).outcome, TG_APPROVED);
    assert_int_equal(gate_balance(gate, card), 999);
}

/* The issued card */

/* The status of one command under SM_MAC, from someone who holds that key of the card. */
static uint16_t status_with_key(struct rig *fixture, uint8_t number, uint16_t fid, const char *hex)
{
    const struct cipurse_keys *keys = fixture->site->issuing.keys;
    const struct tg_blob *masters[] = { &keys->debit, &keys->credit, &keys->admin };
    const struct cipurse_profile *profile = fixture->site->profile;
    uint8_t key[CIPURSE_KEY_SIZE], data[CIPURSE_AUTHENTICATION_SIZE], bytes[TG_COMMAND_MAX];
    const uint8_t random[CIPURSE_CHALLENGE_SIZE] = { 1 };
    struct tg_writer out = TG_WRITER(bytes);
    struct tg_command command = cipurse_select_purse(tg_blob_bytes(&profile->aid)), frame;
    struct cipurse_handshake handshake;
    struct cipurse_channel channel;
    struct tg_answer answer;
    struct tg_error error;

    assert_ok(tg_link_call(fixture->card, &command, &answer, &error), &error);
    cipurse_diversify(masters[number - 1]->bytes, ask(fixture->card, "00B09E0810").data, key);
    assert_int_equal(ask(fixture->card, "00A4000C02%04X", fid).sw, TG_SW_OK);
    cipurse_authenticate_start(&handshake, key, ask(fixture->card, "0084000016").data, random,
                               data);
    command = cipurse_relay_mutual(number, TG_SPAN(data));
    assert_ok(tg_link_call(fixture->card, &command, &answer, &error), &error);
    assert_true(cipurse_authenticate_finish(&handshake, tg_answer_data(&answer), &channel));
    assert_true(tg_hex_parse(hex, &out));
    command = tg_command_of_bytes(&cipurse_card_dictionary, tg_written(&out));
    cipurse_wrap_command(&channel, cipurse_relay_smi(&command, CIPURSE_SM_MAC), &command, &frame);
    assert_ok(tg_link_exchange(fixture->card, &frame, &answer, &error), &error);
    return answer.sw;
}

GATE_TEST(each_key_has_only_its_own_rights)
{
    static const struct {
        const char *command;
        bool allowed[3];
    } cases[] = {
        { "8030010C0400000001", { true, true, false } },                   /* decrease */
        { "8032010C0400000001", { false, true, false } },                  /* increase */
        { "803C010C04000000C8", { true, false, false } },                  /* refund the charge */
        { "803C010C04000000C9", { false, false, false } },                 /* and more */
        { "00DC010C0C000010007FFFFFFF00000000", { false, false, false } }, /* set the value */
        { "00D685000101", { false, false, true } },                        /* the product file */
        { "80DE000007030000FFFFFFFF", { false, false, false } },           /* change the rights */
        { "00E40000024301", { false, false, false } },                     /* delete the value */
    };
    static const uint16_t fids[] = { 0x4300, 0x4302, 0x4305, CIPURSE_FID_ID_INFO };

    gate_run(gate, card, DEBIT(200));
    for (size_t i = 0; i < TG_COUNT(cases); i++) {
        for (uint8_t key = 1; key <= 3; key++)
            if ((status_with_key(fixture, key, 0x4301, cases[i].command) == TG_SW_OK) !=
                cases[i].allowed[key - 1])
                fail_msg("key %d and %s", key, cases[i].command);
        gate_balance(gate, card);
        assert_int_equal(ask(card, "%s", cases[i].command).sw, TG_SW_SECURITY);
    }
    for (size_t i = 0; i < TG_COUNT(fids); i++)
        assert_int_equal(status_with_key(fixture, 3, fids[i], "80DE000007030000FFFFFFFF"),
                         TG_SW_SECURITY);
}

GATE_TEST(issuing_that_is_cut_short_anywhere_can_be_done_again)
{
    struct any_site *site = fixture->site;
    const struct tg_issuer *issuer = site->system->issuer;
    struct tg_card_order order = { "2", ANY_SITE_FIRST_DAY, ANY_SITE_LAST_DAY, .rider = "child" };
    struct tg_field field = { .torn = true };
    struct tg_statement statement;
    struct tg_error error;

    for (size_t at = 0; field.torn; at += test_stride()) {
        struct tg_link *blank = any_site_blank(site, site->system->card_kind);

        tg_field_init(&field, blank);
        tg_field_tear(&field, at, TG_LOSE_COMMAND);
        if (issuer->issue_card(&site->issuing, &field.link, &order, &error) != TG_OK)
            assert_ok(issuer->issue_card(&site->issuing, blank, &order, &error), &error);
        assert_ok(gate->driver->read_statement(blank, site->profile, &statement, &error), &error);
        assert_string_equal(statement.card, "0000000000000002");
        assert_string_equal(statement.product.rider, "child");
    }
    assert_int_equal(issuer->issue_card(&site->issuing, card, &order, &error), TG_ERR_INPUT);
    assert_contains(error.message, "already issued");
}

static enum tg_status count_enciphered(struct tg_link *link, const struct tg_command *command,
                                       struct tg_answer *answer, struct tg_error *error)
{
    struct air *air = (struct air *)link;
    struct tg_apdu apdu;

    assert_true(tg_apdu_parse(tg_command_bytes(command), &apdu));
    if (apdu.cla & CIPURSE_CLA_SECURED &&
        cipurse_command_mode(apdu.data.data[0]) == CIPURSE_SM_ENC) {
        assert_int_equal(cipurse_answer_mode(apdu.data.data[0]), CIPURSE_SM_ENC);
        air->count++;
    }
    return tg_link_transmit(air->card, command, answer, error);
}

GATE_TEST(issuing_never_follows_an_enciphered_command_with_a_clear_answer)
{
    static const struct tg_link_ops ops = { .transmit = count_enciphered };
    struct any_site *site = fixture->site;
    struct tg_card_order order = { "2", ANY_SITE_FIRST_DAY, ANY_SITE_LAST_DAY, .rider = "child" };
    struct air air = { .card = any_site_blank(site, site->system->card_kind) };
    struct tg_error error;

    (void)gate;
    tg_link_wrap(&air.link, &ops, air.card);
    assert_ok(site->system->issuer->issue_card(&site->issuing, &air.link, &order, &error), &error);
    assert_int_equal(air.count, 2);
}

GATE_TEST(a_card_of_another_site_is_declined)
{
    struct any_site *foreign = any_site_new(fixture->site->system, 1, 2);

    assert_told(gate_run(gate, any_site_card(foreign, 1, 0), TAP), "declined authentication");
    assert_told(gate_run(gate, card, TAP), "approved -150 850");
    any_site_free(foreign);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cipurse_test(a_flat_fare_takes_eight_exchanges),
        cipurse_test(a_short_card_shows_its_balance_and_keeps_it),
        cipurse_test(a_changed_or_repeated_frame_ends_the_channel_and_moves_no_money),
        cipurse_test(a_whole_tap_played_to_the_card_again_moves_no_money),
        cipurse_test(the_session_key_saves_exchanges_and_stays_out_of_the_journal),
        cipurse_test(with_the_session_key_every_operation_and_recovery_works),
        cipurse_test(a_sam_that_is_unfit_for_the_job_is_named),
        cipurse_test(the_usage_counter_warns_and_its_last_count_is_a_good_tap),
        cipurse_test(a_sam_that_settles_with_its_last_seals_takes_no_more_money),
        cipurse_test(each_key_has_only_its_own_rights),
        cipurse_test(issuing_that_is_cut_short_anywhere_can_be_done_again),
        cipurse_test(issuing_never_follows_an_enciphered_command_with_a_clear_answer),
        cipurse_test(a_card_of_another_site_is_declined),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
