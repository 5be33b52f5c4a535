#include "tests/support/check.h"
#include "txnlog/recorded.h"

static const struct tg_instruction instructions[] = {
    { 0x805B, 0, "Compute Debit" },
    { 0x80CA, TG_SECRET_ANSWER, "Get Key" },
};
static const struct tg_dictionary dictionary = { instructions, TG_COUNT(instructions) };
static const struct tg_scheme scheme = { .name = "test", .sam_dictionary = &dictionary };

static struct tg_error error;
static struct tg_answer answer;
static struct tg_trace trace;
static struct tg_link chip;
static struct tg_recorder recorder;
static struct tg_playback playback;
static struct tg_player player;
static int sent;

/* A T=0 chip that answers BEEF to everything, and is gone if P1 is FF. */
static enum tg_status transmit(struct tg_link *link, const struct tg_command *command,
                               struct tg_answer *out, struct tg_error *failure)
{
    (void)link;
    sent++;
    if (command->bytes[2] == 0xFF)
        return tg_fail(failure, TG_ERR_GONE, "gone");
    tg_answer_parse(hex(command->bytes[1] == 0xC0 ? "BEEF 9000" : "6102"), out);
    return TG_OK;
}

static void start_recording(int64_t (*stopwatch)(void))
{
    static const struct tg_link_ops ops = { .transmit = transmit };

    tg_link_init(&chip, &ops, TG_PROTOCOL_T0, "emu:debit.sam");
    tg_trace_start(&trace, stopwatch);
    tg_recorder_init(&recorder, &chip, TG_ROLE_DEBIT, &trace);
}

static void start_playing(struct tg_span recorded, uint8_t party)
{
    tg_playback_start(&playback, recorded);
    playback.scheme = &scheme;
    tg_player_init(&player, &playback, party);
}

static enum tg_status say(struct tg_link *link, const char *text)
{
    struct tg_command command = tg_command_of_bytes(&dictionary, hex("%s", text));

    return tg_link_exchange(link, &command, &answer, &error);
}

static int64_t ticking(void)
{
    static int64_t now = 1000;

    return now += 16;
}

TEST(whole_exchanges_are_stored_in_the_documented_form)
{
    start_recording(ticking);
    assert_string_equal(recorder.link.name, chip.name);
    assert_memory_equal(recorder.link.identity, chip.identity, sizeof chip.identity);
    assert_ok(say(&recorder.link, "805B0000 01 AA 02"), &error);
    assert_bytes(tg_trace_take(&trace),
                 "01 00000010 00000010 0010  00 00 00 0007 805B000001AA02 BEEF9000");
    assert_int_equal(say(&recorder.link, "805BFF00"), TG_ERR_GONE);
    assert_bytes(tg_trace_take(&trace), "01 00000030 00000010 0009  00 00 05 0004 805BFF00");
}

TEST(secrets_are_left_out_of_the_trace_and_match_anything)
{
    start_recording(NULL);
    assert_ok(say(&recorder.link, "00200000 02 1234"), &error);
    assert_ok(say(&recorder.link, "80CA0000 02"), &error);
    assert_bytes(tg_answer_data(&answer), "BEEF");
    assert_bytes(tg_written(&trace.out),
                 "01 00000000 00000000 0010  00 01 00 0007 0002 0020000002 BEEF9000"
                 "01 00000000 00000000 000E  00 02 00 0005 80CA000002 0002 9000");

    start_playing(tg_written(&trace.out), TG_ROLE_DEBIT);
    assert_ok(say(&player.link, "00200000 02 9999"), &error);
    start_playing(tg_written(&trace.out), TG_ROLE_DEBIT);
    assert_int_equal(say(&player.link, "00200000 03 999999"), TG_ERR_CHECK);
    assert_string_equal(playback.difference,
                        "recorded Verify to the debit SAM (0020000002****), but now sends "
                        "Verify to the debit SAM (0020000003******); they differ at byte 4");
}

static bool is_exchange(const char *payload)
{
    struct tg_event event = { .type = TG_EVENT_EXCHANGE, .payload = hex("%s", payload) };
    struct tg_traced_exchange exchange;

    return tg_trace_exchange(&event, &exchange);
}

TEST(a_secret_longer_than_its_command_or_any_answer_is_damage)
{
    assert_true(is_exchange("00 03 00 0105 00FF 00200000FF 00 0100 9000"));
    assert_false(is_exchange("00 03 00 0106 0100 00200000FF 00 0100 9000"));
    assert_false(is_exchange("00 03 00 0105 00FF 00200000FF 00 0101 9000"));
    assert_false(is_exchange("00 01 00 0006 0002 0020000002 9000"));
}

TEST(playback_gives_inputs_answers_and_failures_and_skips_asides)
{
    struct tg_span payload;

    start_recording(NULL);
    tg_trace_add(&trace, TG_EVENT_REQUEST, 0, hex("0102"));
    recorder.type = TG_EVENT_ASIDE;
    say(&recorder.link, "00A40000");
    recorder.type = TG_EVENT_EXCHANGE;
    say(&recorder.link, "805B0000");
    say(&recorder.link, "805BFF00");
    tg_trace_add(&trace, TG_EVENT_SYNC, 0, TG_NO_BYTES);

    start_playing(tg_written(&trace.out), TG_ROLE_DEBIT);
    assert_true(tg_playback_input(&playback, TG_EVENT_REQUEST, &payload));
    assert_bytes(payload, "0102");
    assert_ok(say(&player.link, "805B0000"), &error);
    assert_bytes(tg_answer_data(&answer), "BEEF");
    assert_int_equal(say(&player.link, "805BFF00"), TG_ERR_GONE);
    tg_playback_finish(&playback);
    assert_string_equal(playback.difference, "");
    assert_int_equal(say(&player.link, "805B0000"), TG_ERR_CHECK);
    assert_contains(playback.difference, "recorded nothing more, but now sends Compute Debit");
}

TEST(the_first_difference_is_decoded_and_kept)
{
    struct tg_span payload;

    start_recording(NULL);
    say(&recorder.link, "805B0000 02 0096");
    say(&recorder.link, "805B0100");
    struct tg_span recorded = tg_written(&trace.out);

    start_playing(recorded, TG_ROLE_DEBIT);
    assert_int_equal(say(&player.link, "805B0000 02 00C8"), TG_ERR_CHECK);
    assert_int_equal(say(&player.link, "805B0100"), TG_ERR_CHECK);
    assert_string_equal(playback.difference,
                        "recorded Compute Debit to the debit SAM (805B0000020096), but now sends "
                        "Compute Debit to the debit SAM (805B00000200C8); they differ at byte 6");

    start_playing(recorded, TG_PARTY_CARD);
    assert_int_equal(say(&player.link, "805B0000 02 0096"), TG_ERR_CHECK);
    assert_contains(playback.difference, "now sends Compute Debit to the card");

    start_playing(recorded, TG_ROLE_DEBIT);
    assert_false(tg_playback_input(&playback, TG_EVENT_PAST, &payload));
    assert_contains(playback.difference, "but now needs the card's past");

    start_playing(recorded, TG_ROLE_DEBIT);
    tg_playback_finish(&playback);
    assert_contains(playback.difference, "but now ends before that");
}

TEST(a_trace_cut_anywhere_is_a_difference)
{
    start_recording(NULL);
    say(&recorder.link, "805B0000");
    for (size_t size = 1; size < trace.out.size; size++) {
        start_playing(tg_span_of(trace.bytes, size), TG_ROLE_DEBIT);
        assert_int_equal(say(&player.link, "805B0000"), TG_ERR_CHECK);
        assert_contains(playback.difference, "damaged");
    }
}

TEST(a_full_trace_stops_the_command_and_loses_no_event)
{
    struct tg_event event;
    int made = 0;

    start_recording(NULL);
    for (sent = 0; say(&recorder.link, "805B0000") == TG_OK; sent = 0)
        assert_true(made++ < TG_TRACE_MAX);
    assert_int_equal(error.status, TG_ERR_STORAGE);
    assert_int_equal(sent, 0);
    tg_trace_add(&trace, TG_EVENT_PAST, 0, tg_span_of(trace.bytes, 1000));
    assert_true(trace.out.spoiled);
    struct tg_reader in = tg_reader_of(tg_trace_take(&trace));

    while (tg_trace_next(&in, &event))
        made--;
    assert_true(tg_reader_done(&in));
    assert_int_equal(made, 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(whole_exchanges_are_stored_in_the_documented_form),
        cmocka_unit_test(secrets_are_left_out_of_the_trace_and_match_anything),
        cmocka_unit_test(a_secret_longer_than_its_command_or_any_answer_is_damage),
        cmocka_unit_test(playback_gives_inputs_answers_and_failures_and_skips_asides),
        cmocka_unit_test(the_first_difference_is_decoded_and_kept),
        cmocka_unit_test(a_trace_cut_anywhere_is_a_difference),
        cmocka_unit_test(a_full_trace_stops_the_command_and_loses_no_event),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
