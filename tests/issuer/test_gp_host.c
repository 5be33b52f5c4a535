/* The GlobalPlatform host against answers that real cards and other programs gave. */
#include <jansson.h>
#include <string.h>

#include "issuer/gp_manage.h"
#include "tests/support/scratch.h"

/* Samsung S3CC9P9 Technical Manual 1.2, section 5.1.2. */
#define MANUAL_CHALLENGE "1122334455667788"
#define MANUAL_GREETING "00006172012723909945FF0200003D029C31C789109159B69DD1E8F7"
#define MANUAL_PROOF "84820000106CABF34ACFAA6CCBF3463EBD51AE8A55"

/* Gives its answers in turn, and then 9000. */
struct script {
    struct tg_link link;
    struct gp_host host;
    const char *challenge;
    const char *answers[16];
    struct tg_command sent[16];
    size_t count;
};

static enum tg_status transmit(struct tg_link *link, const struct tg_command *command,
                               struct tg_answer *answer, struct tg_error *error)
{
    struct script *script = (struct script *)link;

    (void)error;
    assert_true(script->count < TG_COUNT(script->sent));
    const char *text = script->answers[script->count];

    script->sent[script->count++] = *command;
    assert_true(tg_answer_parse(hex("%s", text ? text : "9000"), answer));
    return TG_OK;
}

static void give_challenge(void *script, uint8_t *out, size_t size)
{
    memcpy(out, hex("%s", ((struct script *)script)->challenge).data, size);
}

static void start(struct script *script, const char *challenge, const char *first_answer)
{
    static const struct tg_link_ops ops = { .transmit = transmit };

    *script = (struct script){ .challenge = challenge, .answers = { first_answer } };
    tg_link_init(&script->link, &ops, TG_PROTOCOL_T1, "script");
    script->host = (struct gp_host){ &script->link,
                                     { give_challenge, script },
                                     .card.domain = gp_issuer_domain };
}

static const char *sent(const struct script *script, size_t index)
{
    return hex_of(tg_command_bytes(&script->sent[index]));
}

static void open_as_the_manual_does(struct script *script)
{
    struct gp_login login = { scp02_test_keys(), .level = SCP02_CLEAR };
    struct tg_error error;

    start(script, MANUAL_CHALLENGE, MANUAL_GREETING "9000");
    assert_ok(gp_host_open(&script->host, &login, &error), &error);
}

TEST(manual_example_reproduces_over_t0)
{
    struct gp_login login = { scp02_test_keys(), .level = SCP02_CLEAR };
    struct script script;
    struct tg_error error;

    start(&script, MANUAL_CHALLENGE, "611C");
    script.link.protocol = TG_PROTOCOL_T0;
    script.answers[1] = MANUAL_GREETING "9000";
    assert_ok(gp_host_open(&script.host, &login, &error), &error);
    assert_int_equal(script.count, 3);
    assert_string_equal(sent(&script, 0), "8050000008" MANUAL_CHALLENGE);
    assert_string_equal(sent(&script, 1), "00C000001C");
    assert_string_equal(sent(&script, 2), MANUAL_PROOF);
}

static const char *text(const json_t *object, const char *key)
{
    assert_true(json_is_string(json_object_get(object, key)));
    return json_string_value(json_object_get(object, key));
}

static struct tg_span bytes(const json_t *object, const char *key)
{
    return hex("%s", text(object, key));
}

static void open_vector(struct script *script, const json_t *session)
{
    struct gp_login login = { .level = bytes(session, "external_authenticate").data[2] };
    const json_t *derived = json_object_get(session, "derived");
    char greeting[80];
    uint8_t r_mac[SCP02_KEY_SIZE];
    struct tg_error error;

    memcpy(login.keys.enc, bytes(session, "enc").data, SCP02_KEY_SIZE);
    memcpy(login.keys.mac, bytes(session, "mac").data, SCP02_KEY_SIZE);
    memcpy(login.keys.dek, bytes(session, "dek").data, SCP02_KEY_SIZE);
    snprintf(greeting, sizeof greeting, "%s9000", text(session, "initialize_update_response"));
    start(script, text(session, "host_challenge"), greeting);
    assert_ok(gp_host_open(&script->host, &login, &error), &error);
    script->answers[0] = NULL;
    assert_string_equal(sent(script, 1), text(session, "external_authenticate"));
    assert_string_equal(hex_of(TG_SPAN(script->host.session.keys.enc)), text(derived, "s_enc"));
    assert_string_equal(hex_of(TG_SPAN(script->host.session.keys.mac)), text(derived, "s_mac"));
    assert_string_equal(hex_of(TG_SPAN(script->host.session.keys.dek)), text(derived, "s_dek"));
    scp02_derive(login.keys.mac, SCP02_FOR_R_MAC,
                 (uint16_t)tg_load(hex("%s", greeting).data + 12, 2), r_mac);
    assert_string_equal(hex_of(TG_SPAN(r_mac)), text(derived, "s_rmac"));
}

static json_t *load_vectors(void)
{
    json_t *vectors = json_load_file(outside_data("vectors/globalplatform.json"), 0, NULL);

    assert_int_equal(json_array_size(json_object_get(vectors, "sessions")), 4);
    return vectors;
}

TEST(published_sessions_reproduce)
{
    json_t *vectors = load_vectors();
    const json_t *sessions = json_object_get(vectors, "sessions");
    struct script script;
    struct tg_answer answer;
    struct tg_error error;

    for (size_t i = 0; i < json_array_size(sessions); i++) {
        const json_t *commands = json_object_get(json_array_get(sessions, i), "commands");

        open_vector(&script, json_array_get(sessions, i));
        for (size_t k = 0; k < json_array_size(commands); k++) {
            const json_t *step = json_array_get(commands, k);

            assert_ok(gp_host_call(&script.host,
                                   tg_command_of_bytes(&gp_dictionary, bytes(step, "plain")),
                                   &answer, &error),
                      &error);
            assert_string_equal(sent(&script, 2 + k), text(step, "wrapped"));
        }
    }
    json_decref(vectors);
}

TEST(delete_load_and_install_are_built_as_gpshell_builds_them)
{
    json_t *vectors = load_vectors();
    const json_t *session = json_array_get(json_object_get(vectors, "sessions"), 3);
    const json_t *commands = json_object_get(session, "commands");
    uint8_t buffer[2 * TG_DATA_MAX];
    struct tg_writer file = TG_WRITER(buffer);
    struct script script;
    struct tg_answer answer;
    struct tg_error error;
    struct tg_apdu block;

    open_vector(&script, session);
    for (size_t i = 3; i <= 4; i++) {
        assert_true(tg_apdu_parse(bytes(json_array_get(commands, i), "plain"), &block));
        tg_put_span(&file, block.data);
    }
    struct tg_span package = hex("D0D1D2D3D4D501");
    struct tg_span applet = hex("D0D1D2D3D4D50101");
    struct gp_load load = { { .package = package,
                              .domain = gp_aid_bytes(&gp_issuer_domain),
                              .parameters = hex("EF08C6020160C80207D0") },
                            .code = { buffer + 4, file.size - 4 } };
    struct gp_install install = { GP_FOR_INSTALL | GP_FOR_SELECTABLE,
                                  package,
                                  .module = applet,
                                  .instance = applet,
                                  .privileges = GP_PRIVILEGE_CVM,
                                  .parameters = hex("C90100EF04C80207D0") };

    assert_ok(gp_host_delete(&script.host, applet, true, &answer, &error), &error);
    assert_ok(gp_host_delete(&script.host, package, true, &answer, &error), &error);
    assert_ok(gp_host_load(&script.host, &load, &answer, &error), &error);
    assert_ok(gp_host_install(&script.host, &install, &answer, &error), &error);
    assert_int_equal(script.count, 2 + json_array_size(commands));
    for (size_t i = 0; i < json_array_size(commands); i++)
        assert_string_equal(sent(&script, 2 + i), text(json_array_get(commands, i), "wrapped"));
    json_decref(vectors);
}

/* GlobalPlatformPro, TestPlaintextKeys.java: the test key at sequence 0000. */
TEST(keys_are_wrapped_as_published_and_check_values_compared)
{
    struct scp02_keys set = scp02_test_keys();
    struct gp_new_keys keys = { .version = 1, .des = { set.enc, set.mac, set.dek } };
    static const struct {
        enum scp02_purpose purpose;
        const char *check;
    } published[] = { { SCP02_FOR_ENC, "F2DCDD" },
                      { SCP02_FOR_C_MAC, "5FCC69" },
                      { SCP02_FOR_DEK, "85272E" },
                      { SCP02_FOR_R_MAC, "9F749A" } };
    uint8_t key[SCP02_KEY_SIZE];
    uint8_t check[TG_CHECK_VALUE_SIZE];
    struct script script;
    struct tg_error error;

    for (size_t i = 0; i < TG_COUNT(published); i++) {
        scp02_derive(set.enc, published[i].purpose, 0, key);
        tg_des_check_value(TG_SPAN(key), check);
        assert_string_equal(hex_of(TG_SPAN(check)), published[i].check);
    }
    open_as_the_manual_does(&script);
    script.answers[2] = "01 8BAF47 8BAF47 8BAF47 9000";
    script.answers[3] = "01 8BAF47 8BAF47 8BAF48 9000";
    assert_ok(gp_host_put_keys(&script.host, &keys, &error), &error);
#define FIELD "8010EFBEE6C6D99D7B70BDE9D7E927F020AF038BAF47"
    assert_string_equal(sent(&script, 2), "80D800814301" FIELD FIELD FIELD "00");
    assert_int_equal(gp_host_put_keys(&script.host, &keys, &error), TG_ERR_ANSWER);
}

TEST(wrong_key_sends_no_proof_and_is_not_tried_again)
{
    struct gp_login login = { scp02_test_keys(), .level = SCP02_MAC };
    const struct tg_refusals refusals = { "refusals" };
    struct script script;
    struct tg_error error;

    login.keys.enc[0] ^= 0x10;
    for (size_t run = 0; run < 2; run++) {
        start(&script, MANUAL_CHALLENGE, MANUAL_GREETING "9000");
        script.host.refusals = &refusals;
        assert_int_equal(gp_host_open(&script.host, &login, &error), TG_ERR_CREDENTIAL);
        assert_int_equal(script.count, run == 0 ? 1 : 0);
    }
    login.keys = scp02_test_keys();
    assert_ok(gp_host_open(&script.host, &login, &error), &error);
}

TEST(card_of_another_protocol_gets_no_handshake)
{
    struct gp_login login = { scp02_test_keys(), .level = SCP02_MAC };
    struct script script;
    struct tg_error error;

    start(&script, MANUAL_CHALLENGE, "6F0A 8408A000000151000000 9000");
    script.answers[1] = "660F 730D 640B 06092A864886FC6B040370 9000";
    assert_ok(gp_host_select(&script.host, TG_NO_BYTES, &error), &error);
    script.count = 0;
    assert_int_equal(gp_host_open(&script.host, &login, &error), TG_ERR_REFUSED);
    assert_contains(error.message, "SCP03 i=70");
    assert_int_equal(script.count, 0);
}

TEST(list_falls_back_to_the_plain_format_and_follows_6310)
{
    struct gp_listing listing = { 0 };
    struct script script;
    struct tg_error error;

    open_as_the_manual_does(&script);
    script.answers[2] = "6A86";
    script.answers[3] = "05F000000001 07 04 6310";
    script.answers[4] = "05F000000002 83 00 9000";
    script.answers[5] = "E30A 4F05F000000001 9F70 9000";
    assert_ok(gp_host_list(&script.host, GP_OF_APPLICATIONS, &listing, &error), &error);
    assert_string_equal(sent(&script, 4), "80F24001024F0000");
    assert_int_equal(listing.count, 2);
    assert_int_equal(listing.entries[1].state, GP_LOCKED | GP_INSTALLED);
    assert_int_equal(gp_host_list(&script.host, GP_OF_APPLICATIONS, &listing, &error),
                     TG_ERR_ANSWER);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(manual_example_reproduces_over_t0),
        cmocka_unit_test(published_sessions_reproduce),
        cmocka_unit_test(delete_load_and_install_are_built_as_gpshell_builds_them),
        cmocka_unit_test(keys_are_wrapped_as_published_and_check_values_compared),
        scratch_test(wrong_key_sends_no_proof_and_is_not_tried_again),
        cmocka_unit_test(card_of_another_protocol_gets_no_handshake),
        cmocka_unit_test(list_falls_back_to_the_plain_format_and_follows_6310),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
