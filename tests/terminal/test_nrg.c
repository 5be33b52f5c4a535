/* What is the nrg scheme's alone. The tests that walk the catalogue do the rest. */
#include <string.h>

#include "cardside/nrg/card.h"
#include "core/scheme/nrg_purse.h"
#include "issuer/scheme/nrg_cipher.h"
#include "tests/support/any_site.h"

static struct {
    struct any_site *site;
    struct gate *gate;
    struct tg_link *card;
    struct nrg_own_cipher cipher;
} the;

static int set_up(void **state)
{
    enter_scratch(state);
    the.site = any_site_new(tg_catalogue_find("nrg"), 1, 1);
    the.gate = any_site_gate(the.site, 1);
    the.card = any_site_card(the.site, 1, 0);
    assert_told(gate_run(the.gate, the.card, CREDIT(1000)), "approved 1000 1000");
    return 0;
}

static int tear_down(void **state)
{
    gate_close(the.gate);
    any_site_free(the.site);
    return leave_scratch(state);
}

static struct nrg_channel channel_to(struct tg_link *card)
{
    struct nrg_channel channel = { .card = card };
    struct tg_error error;
    bool is_nrg = false;

    the.cipher = (struct nrg_own_cipher){ the.site->issuing.keys, the.site->issuing.random, { 0 } };
    assert_ok(nrg_link_identify(card, &channel.target, &is_nrg, &error), &error);
    nrg_cipher_by_keys(&channel, &the.cipher);
    return channel;
}

static struct tg_span memory_of(struct tg_link *card)
{
    return tg_chip_memory(tg_chip_of(card));
}

static int32_t value_in(struct tg_link *card, size_t block)
{
    int32_t value = 0;
    uint8_t address = 0;

    return nrg_value_decode(&memory_of(card).data[block * NRG_BLOCK_SIZE], &value, &address) ? value
                                                                                             : -1;
}

static enum tg_status issue(struct tg_link *card, struct tg_error *error)
{
    struct tg_card_order order = { "77", ANY_SITE_FIRST_DAY, ANY_SITE_LAST_DAY, .rider = "child" };

    return the.site->system->issuer->issue_card(&the.site->issuing, card, &order, error);
}

static const struct tg_entry *run_in(struct tg_field *field, struct tg_request request)
{
    struct tg_error error;

    assert_ok(
        tg_terminal_run(the.gate->terminal, &field->link, &request, &the.gate->result, &error),
        &error);
    return &the.gate->result.entry;
}

TEST(flat_fare_leaves_both_value_blocks_alike_within_37_frames)
{
    for (int ride = 1; ride <= 6; ride++) {
        gate_wait(the.gate, 100);
        assert_int_equal(gate_run(the.gate, the.card, TAP)->balance, 1000 - 150 * ride);
        assert_string_equal(the.gate->result.detail.message, "");
        assert_in_range(the.gate->field.exchanges, 1, 37);
        assert_int_equal(value_in(the.card, NRG_VALUE_BLOCK), 1000 - 150 * ride);
        assert_int_equal(value_in(the.card, NRG_VALUE_BLOCK + 1), 1000 - 150 * ride);
    }
}

static struct tg_stamp stamp_on_card(size_t age)
{
    const uint8_t *memory = memory_of(the.card).data;
    struct nrg_head head;
    struct tg_stamp stamp;

    assert_true(nrg_head_choose(&memory[(size_t)NRG_HEAD_BLOCK * NRG_BLOCK_SIZE], &head));
    size_t block = nrg_stamp_block(head.places[age]);
    struct tg_reader in = tg_reader_of(tg_span_of(&memory[block * NRG_BLOCK_SIZE], NRG_BLOCK_SIZE));

    assert_true(tg_get_stamp(&in, &stamp));
    return stamp;
}

TEST(stamps_that_a_gate_does_not_read_stay_for_one_that_does)
{
    int64_t walls[NRG_STAMPS + 2];

    for (size_t age = TG_COUNT(walls); age-- > 0;) {
        gate_wait(the.gate, 100);
        walls[age] = tg_time_wall(gate_run(the.gate, the.card, TAP)->at.time);
        assert_int_equal(gate_run(the.gate, the.card, DEBIT(1))->outcome, TG_APPROVED);
    }
    for (size_t age = 0; age < NRG_STAMPS; age++)
        assert_int_equal(stamp_on_card(age).wall, walls[age]);
}

TEST(large_card_serves_too)
{
    struct tg_link *card = any_site_blank(the.site, &nrg_card_4k_kind);
    struct tg_error error;

    assert_ok(issue(card, &error), &error);
    assert_told(gate_run(the.gate, card, CREDIT(500)), "approved 500 500");
    assert_told(gate_run(the.gate, card, TAP), "approved -150 350");
    assert_string_equal(gate_statement(the.gate, card).product.rider, "child");
}

/* Each tear finds the card as the one before left it, so repairs are torn as well. */
TEST(one_half_written_block_after_another_loses_nothing)
{
    uint64_t seed = 7;
    struct tg_random random = tg_random_seeded(&seed);
    int64_t balance = 1000;
    size_t halves = 0;

    for (unsigned i = 0; i < 400; i += test_stride()) {
        struct tg_field field;

        gate_wait(the.gate, 100);
        tg_field_init(&field, the.card);
        tg_field_tear(&field, 15 + tg_random_below(random, 20), TG_LOSE_HALF_WAY);
        const struct tg_entry *row = run_in(&field, i % 3 ? DEBIT(i % 5) : CREDIT(7));
        int64_t moved = gate_balance(the.gate, the.card) - balance;

        assert_true(moved == row->amount || (moved == 0 && row->outcome == TG_IN_DOUBT));
        balance += moved;
        halves += field.half_written;
    }
    assert_true(halves > 0);
}

TEST(debit_key_cannot_raise_the_balance)
{
    struct nrg_channel channel = channel_to(the.card);
    struct nrg_head head = { .counter = 2, .balance = 9000 };
    uint8_t block[NRG_BLOCK_SIZE];
    struct tg_error error;

    nrg_value_encode(9000, NRG_VALUE_BLOCK, block);
    for (uint8_t to = NRG_LABEL_BLOCK; !nrg_is_trailer(to); to++) {
        assert_int_equal(nrg_write(&channel, NRG_KEY_DEBIT, to, block, &error), TG_ERR_REFUSED);
        assert_int_equal(nrg_move(&channel, NRG_KEY_DEBIT, to, 1, to, &error), TG_ERR_REFUSED);
    }
    nrg_head_encode(&head, block);
    assert_ok(nrg_write(&channel, NRG_KEY_DEBIT, nrg_head_block(&head), block, &error), &error);
    assert_told(gate_run(the.gate, the.card, TAP), "declined card_answer");
}

TEST(cancel_needs_the_credit_sam)
{
    struct tg_link **credit = &the.site->terminals[0].links[TG_ROLE_CREDIT];
    struct tg_link *sam = *credit;
    struct tg_request cancel = CANCEL;
    struct tg_error error;

    gate_run(the.gate, the.card, TAP);
    *credit = the.site->terminals[0].links[TG_ROLE_DEBIT];
    assert_int_equal(
        tg_terminal_run(the.gate->terminal, the.card, &cancel, &the.gate->result, &error),
        TG_ERR_INPUT);
    assert_contains(error.message, "no credit keys");
    *credit = sam;
    assert_told(gate_run(the.gate, the.card, CANCEL), "approved 150 1000");
    assert_told(gate_run(the.gate, the.card, CANCEL), "declined nothing_to_cancel");
}

TEST(doubt_is_settled_for_as_long_as_the_log_reaches)
{
    any_site_add_terminal(the.site);
    struct gate *other = any_site_gate(the.site, 2);

    for (int since = NRG_LOG_RECORDS - 1; since <= NRG_LOG_RECORDS; since++) {
        gate_wait(the.gate, 100);
        int64_t seq = gate_tear(the.gate, the.card, DEBIT(10), TG_LOSE_ANSWER)->seq;

        for (int i = 0; i < since; i++)
            gate_run(other, the.card, DEBIT(10));
        gate_run(the.gate, the.card, VERIFY);
        assert_int_equal(gate_row(the.gate, seq).outcome,
                         since < NRG_LOG_RECORDS ? TG_APPROVED : TG_IN_DOUBT);
    }
    gate_close(other);
}

TEST(blank_card_is_declined_and_left_alone)
{
    assert_told(gate_run(the.gate, any_site_blank(the.site, &nrg_card_kind), TAP),
                "declined authentication");
    assert_contains(the.gate->result.detail.remedy, "blank");
    assert_told(gate_run(the.gate, the.card, TAP), "approved -150 850");
}

static struct {
    struct tg_link link;
    struct tg_answer heard[64];
    size_t count;
} tapped;

static enum tg_status listen_in(struct tg_link *link, const struct tg_command *command,
                                struct tg_answer *answer, struct tg_error *error)
{
    enum tg_status status = tg_link_transmit(link->inner, command, answer, error);
    struct tg_apdu apdu;

    if (tg_apdu_parse(tg_command_bytes(command), &apdu) && apdu.data.size > 8) {
        memcpy(tapped.heard[tapped.count].data, apdu.data.data, apdu.data.size);
        tapped.heard[tapped.count++].size = apdu.data.size;
    }
    if (tg_apdu_code(&apdu) == NRG_LINK_FRAME && answer->size > 4)
        tapped.heard[tapped.count++] = *answer;
    return status;
}

/* With them, anyone who has the journal could work out the card's keys. */
TEST(journal_has_no_nonce_and_no_enciphered_frame)
{
    static const struct tg_link_ops ops = { .transmit = listen_in };
    struct tg_field field;

    tg_link_wrap(&tapped.link, &ops, the.card);
    tg_field_init(&field, &tapped.link);
    assert_told(run_in(&field, TAP), "approved -150 850");
    struct tg_span file = read_file("gate1.db-wal");

    assert_non_null(memmem(file.data, file.size, hex("00000000 10000001").data, NRG_NUMBER_SIZE));
    assert_true(tapped.count > 15);
    for (size_t i = 0; i < tapped.count; i++)
        assert_null(memmem(file.data, file.size, tapped.heard[i].data, tapped.heard[i].size));
}

static struct {
    struct tg_link link;
    size_t spoiled; /* the exchange whose answer has a bit flipped */
    size_t count;
} noisy;

static enum tg_status add_noise(struct tg_link *link, const struct tg_command *command,
                                struct tg_answer *answer, struct tg_error *error)
{
    enum tg_status status = tg_link_transmit(link->inner, command, answer, error);

    if (noisy.count++ == noisy.spoiled && answer->size > 1)
        answer->data[answer->size / 2] ^= 1;
    return status;
}

static int64_t seals_left(void)
{
    gate_run(the.gate, the.card, VERIFY);
    return the.gate->result.sam_uses_left;
}

TEST(garbled_answer_is_declined_only_if_the_purse_is_unchanged)
{
    static const struct tg_link_ops ops = { .transmit = add_noise };
    size_t outcomes[TG_IN_DOUBT + 1] = { 0 };
    int64_t seals = seals_left();

    tg_link_wrap(&noisy.link, &ops, the.card);
    for (noisy.spoiled = 0; noisy.spoiled < 42; noisy.spoiled++) {
        int64_t before = gate_balance(the.gate, the.card);

        noisy.count = 0;
        gate_wait(the.gate, 100);
        const struct tg_entry *row = gate_run(the.gate, &noisy.link, DEBIT(10));

        assert_int_equal(before - gate_balance(the.gate, the.card),
                         row->outcome == TG_DECLINED ? 0 : 10);
        outcomes[row->outcome]++;
    }
    assert_true(outcomes[TG_DECLINED] > 15 && outcomes[TG_APPROVED] > 0);
    assert_int_equal(outcomes[TG_IN_DOUBT], 2); /* the head's ACK, and its reading back */
    /* Each payment costs one seal, whether at once or when its doubt is settled. */
    assert_int_equal(seals - seals_left(), outcomes[TG_APPROVED] + outcomes[TG_IN_DOUBT]);
}

static void assert_refused(struct tg_link *card, const char *why)
{
    struct tg_link *before = any_site_clone(the.site, card);
    struct tg_error error;

    assert_int_equal(issue(card, &error), TG_ERR_INPUT);
    assert_contains(error.message, why);
    assert_true(tg_span_equal(memory_of(before), memory_of(card)));
    tg_link_close(before);
}

TEST(card_in_use_is_never_written_over)
{
    struct tg_link *card = any_site_blank(the.site, &nrg_card_kind);
    struct nrg_channel channel = channel_to(card);
    struct nrg_trailer trailer = nrg_factory_trailer;
    uint8_t block[NRG_BLOCK_SIZE] = "notes";
    struct tg_error error;

    assert_ok(nrg_write(&channel, NRG_KEY_FACTORY, 50, block, &error), &error);
    assert_refused(card, "holds data");
    trailer.key_a[0] = 0;
    nrg_trailer_encode(&trailer, block);
    channel = channel_to(card);
    assert_ok(nrg_write(&channel, NRG_KEY_FACTORY, 23, block, &error), &error);
    assert_refused(card, "neither the factory key");
    assert_refused(the.card, "already issued");
    channel = channel_to(the.card);
    assert_ok(nrg_write(&channel, NRG_KEY_CREDIT, NRG_LABEL_BLOCK, block, &error), &error);
    assert_refused(the.card, "already issued");
}

TEST(access_bits_that_would_brick_a_sector_are_not_sent)
{
    struct tg_field field;
    uint8_t block[NRG_BLOCK_SIZE];
    struct tg_error error;

    tg_field_init(&field, any_site_blank(the.site, &nrg_card_kind));
    struct nrg_channel channel = channel_to(&field.link);

    nrg_trailer_encode(&nrg_factory_trailer, block);
    block[NRG_KEY_SIZE] ^= 1;
    assert_int_equal(nrg_write(&channel, NRG_KEY_FACTORY, 7, block, &error), TG_ERR_INPUT);
    assert_int_equal(field.exchanges, 1);
}

TEST(torn_issuing_can_be_repeated_unless_a_trailer_is_half_written)
{
    struct tg_link *blank = any_site_blank(the.site, &nrg_card_kind);
    size_t lost = 0, tears = 0;

    for (bool torn = true; torn; tears++) {
        struct tg_link *card = any_site_clone(the.site, blank);
        struct tg_field field;
        struct tg_error error;

        tg_field_init(&field, card);
        tg_field_tear(&field, tears / 3, (enum tg_loss)(tears % 3));
        torn = issue(&field.link, &error) != TG_OK;
        if (torn && issue(card, &error) != TG_OK && !strstr(error.message, "already issued")) {
            assert_true(field.half_written);
            assert_contains(error.remedy, "torn away");
            lost++;
        } else {
            assert_string_equal(gate_statement(the.gate, card).card, "0000000000000077");
        }
        tg_link_close(card);
    }
    assert_in_range(lost, 1, NRG_LAST_SECTOR);
}

#define own_test(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        own_test(flat_fare_leaves_both_value_blocks_alike_within_37_frames),
        own_test(stamps_that_a_gate_does_not_read_stay_for_one_that_does),
        own_test(large_card_serves_too),
        own_test(one_half_written_block_after_another_loses_nothing),
        own_test(debit_key_cannot_raise_the_balance),
        own_test(cancel_needs_the_credit_sam),
        own_test(doubt_is_settled_for_as_long_as_the_log_reaches),
        own_test(blank_card_is_declined_and_left_alone),
        own_test(journal_has_no_nonce_and_no_enciphered_frame),
        own_test(garbled_answer_is_declined_only_if_the_purse_is_unchanged),
        own_test(card_in_use_is_never_written_over),
        own_test(access_bits_that_would_brick_a_sector_are_not_sent),
        own_test(torn_issuing_can_be_repeated_unless_a_trailer_is_half_written),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
