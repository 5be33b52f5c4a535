/* The gp commands on the virtual javacard. */
#include <stdlib.h>
#include <string.h>

#include "core/scheme/scp02.h"
#include "tests/cli/fixture.h"

#define CARD " --card j.emu "
#define KEY "0123456789ABCDEF1032547698BADCFE"
#define OTHER_KEY "1123456789ABCDEF2032547698BADCFE"
#define PACKAGE "D0D1D2D3D4D501"
#define DOMAIN "F000000001"
#define LOAD_FILE "010011DECAFFED010204000107" PACKAGE "03000C0108" PACKAGE "01000C"

static void make_card(const char *more)
{
    assert_done(tapgate("new javacard j.emu %s", more));
}

TEST(installed_purse_pays_until_it_is_locked_or_deleted)
{
    assert_done(tapgate("init . --scheme cmc --set terminal.reader=j.emu"));
    make_card("");
    assert_contains(assert_done(tapgate("gp install cmc-card")).err, "test key");
    assert_done(tapgate("card issue --id " NUMBER));
    assert_done(tapgate("credit 5"));
    assert_done(tapgate("gp lock cmc-card"));
    assert_string_equal(text_in(json_line(tapgate("gp list --json"), 1), "state"), "locked");
    assert_contains(assert_exit(tapgate("tap --json"), 1).out, "\"blocked\"");
    assert_done(tapgate("gp unlock cmc-card"));
    assert_contains(assert_exit(tapgate("gp delete cmc-card"), 2).err, "--yes");
    assert_contains(assert_exit(tapgate("gp install cmc-card --force"), 2).err, "--yes");
    assert_int_equal(number_in(json_line(assert_done(tapgate("tap --json")), 0), "balance"), 350);
    assert_done(tapgate("gp delete cmc-card --yes"));
    assert_contains(assert_exit(tapgate("debit 1 --json"), 1).out, "unknown_card");
    assert_done(tapgate("replay"));
}

TEST(added_keys_take_a_free_version_and_refusals_name_the_cause)
{
    make_card("");
    assert_contains(assert_done(tapgate("gp put-key --add --yes --new-key " KEY CARD)).out,
                    "drops its factory keys");
    setenv("GP_KEY", KEY, 1);
    struct run added = tapgate("gp put-key --add --yes --new-key " OTHER_KEY CARD);
    struct run domain = tapgate("gp install --domain " DOMAIN " --privs DelegatedManagement" CARD);
    struct run keyless = tapgate("gp install cmc-card --to " DOMAIN CARD);

    unsetenv("GP_KEY");
    assert_contains(assert_done(added).out, "Added key version 0x02");
    assert_done(domain);
    assert_contains(assert_exit(keyless, 3).err, "without its own keys");
}

TEST(a_domain_owns_what_is_installed_to_it)
{
    make_card("");
    write_file("a.ijc", hex(LOAD_FILE));
    assert_done(tapgate("gp install --domain " DOMAIN CARD));
    assert_done(tapgate("gp put-key --sdaid " DOMAIN " --new-key " KEY " --yes" CARD));
    assert_done(tapgate("gp install cmc-card --to " DOMAIN CARD));
    assert_contains(assert_exit(tapgate("gp delete " DOMAIN " --yes" CARD), 3).err, "depends");
    assert_done(tapgate("gp delete cmc-card --yes" CARD));
    assert_done(tapgate("gp install a.ijc --to " DOMAIN CARD));
    assert_contains(assert_exit(tapgate("gp delete " DOMAIN " --yes" CARD), 3).err, "depends");
    assert_done(tapgate("gp delete " PACKAGE " --force --yes" CARD));
    assert_done(tapgate("gp delete " DOMAIN " --yes" CARD));
}

TEST(new_keys_replace_the_old_and_stay_out_of_the_trace)
{
    make_card("--t0");
    assert_contains(assert_exit(tapgate("gp list --key " KEY CARD), 3).err, "ours was not sent");
    struct run run = assert_exit(tapgate("gp list --trace --key " KEY CARD), 3);

    assert_contains(run.err, "before");
    assert_null(strstr(run.err, "Initialize Update"));
    run = assert_exit(tapgate("gp list --trace --retry --key " KEY CARD), 3);
    assert_contains(run.err, "Initialize Update");
    assert_null(strstr(run.err, "External Authenticate"));

    write_text("one.keys", "# for the test card\n" KEY "\n");
    assert_contains(assert_exit(tapgate("gp put-key --new-key-file one.keys" CARD), 2).err,
                    "--yes");
    run = assert_done(tapgate("gp put-key --new-key-file one.keys --yes --trace" CARD));
    assert_contains(run.err, "Put Key  84D800814B****");
    assert_null(strstr(run.err, KEY));
    assert_exit(tapgate("gp list" CARD), 3);

    write_text("three.keys", KEY "\n" OTHER_KEY "\n" KEY "\n");
    setenv("GP_KEY", KEY, 1);
    run = tapgate("gp put-key --new-key-file three.keys --new-keyver 0x20 --mode enc --yes" CARD);
    unsetenv("GP_KEY");
    assert_contains(assert_done(run).out, "Replaced key version 0x01 by 0x20");
    assert_contains(assert_exit(tapgate("gp status --key " KEY CARD), 3).err, "MAC key");
    run = assert_done(tapgate("gp status --key-ver 32 --key " KEY " --key-mac " OTHER_KEY CARD));
    assert_string_equal(run.err, "");
}

TEST(package_is_loaded_installed_and_deleted_with_its_applications)
{
    uint8_t code[1000] = { 0 };
    struct tg_writer out = TG_WRITER(code);

    make_card("");
    tg_put_span(&out, hex(LOAD_FILE "07"));
    tg_put_u16(&out, (uint16_t)(sizeof code - out.size - 2));
    write_file("a.ijc", TG_SPAN(code));
    assert_done(tapgate("gp install a.ijc --mode enc --params 0102 --privs cardlock" CARD));
    assert_contains(assert_done(tapgate("gp list --mode clr" CARD)).out,
                    PACKAGE "01     selectable   CardLock");
    assert_contains(assert_exit(tapgate("gp delete " PACKAGE " --yes" CARD), 3).err, "--force");
    assert_exit(tapgate("gp load a.ijc" CARD), 3);
    assert_int_equal(count_lines(assert_done(tapgate("gp load a.ijc --force --yes" CARD)).out), 2);
    assert_done(tapgate("gp install --package " PACKAGE " --applet " PACKAGE "01 --create " PACKAGE
                        "02" CARD));
    assert_done(tapgate("gp delete " PACKAGE " --force --yes" CARD));
    assert_null(strstr(assert_done(tapgate("gp list" CARD)).out, PACKAGE));
}

TEST(mandated_dap_lets_only_signed_code_in)
{
    uint8_t signature[SCP02_MAC_SIZE];

    make_card("");
    write_file("a.ijc", hex(LOAD_FILE));
    assert_done(tapgate("gp install --domain " DOMAIN " --privs MandatedDAPVerification" CARD));
    assert_done(tapgate("gp put-key --sdaid " DOMAIN " --new-key " KEY " --yes" CARD));
    assert_done(tapgate("gp put-key --sdaid " DOMAIN " --key " KEY " --new-key " OTHER_KEY
                        " --new-keyver 0x73 --yes" CARD));
    assert_exit(tapgate("gp load a.ijc" CARD), 3);
    const char *hash =
        text_in(json_line(assert_done(tapgate("gp load a.ijc --hash --json")), 0), "hash");

    scp02_dap(hex(OTHER_KEY).data, hex("%s", hash).data, signature);
    write_file("a.dap", TG_SPAN(signature));
    assert_done(tapgate("gp load a.ijc --dap-domain " DOMAIN " --dap-signature @a.dap" CARD));
}

TEST(only_steps_that_cannot_be_undone_need_consent)
{
    make_card("");
    assert_done(tapgate("gp store 4503010203" CARD));
    assert_contains(assert_exit(tapgate("gp status initialized" CARD), 2).err, "--yes");
    assert_contains(assert_done(tapgate("gp status" CARD)).out, "op_ready");
    assert_done(tapgate("gp status initialized --yes" CARD));
    assert_done(tapgate("gp status secured --yes" CARD));
    assert_done(tapgate("gp status locked" CARD));
    assert_contains(assert_done(tapgate("gp info" CARD)).out, "locked");
    assert_done(tapgate("gp status secured" CARD));
    assert_exit(tapgate("gp status terminated" CARD), 2);
    assert_done(tapgate("gp status terminated --yes" CARD));
    assert_contains(assert_exit(tapgate("gp list" CARD), 3).err, "terminated");
    assert_string_equal(text_in(json_line(tapgate("gp info --json" CARD), 0), "cin"), "010203");
}

TEST(bad_input_is_refused_before_the_card_is_touched)
{
    static const char *const cases[][2] = {
        { "list --key 4041", "--key is not a key" },
        { "list --key-enc " KEY, "--key-mac is missing" },
        { "list --mode rmac", "clr, mac or enc" },
        { "list --key-ver 256", "0 to 255" },
        { "delete F001 --yes", "5 to 16 bytes" },
        { "install purse", "cmc-card" },
        { "install cmc-card --privs Root", "CardLock" },
        { "install cmc-card --dm-token 00 --to " DOMAIN, "one step" },
        { "load a.txt", "--package" },
        { "load a.txt --package " PACKAGE " --dap-domain " DOMAIN, "--dap-signature" },
        { "put-key --yes", "--new-key" },
        { "put-key --yes --new-key " KEY " --new-keyver 0xFF", "1 to 127" },
        { "store 4G", "in hex" },
        { "status open", "initialized" },
    };

    make_card("");
    write_text("a.txt", "no code");
    for (size_t i = 0; i < TG_COUNT(cases); i++) {
        struct run run = assert_exit(tapgate("gp %s --trace" CARD, cases[i][0]), 2);

        assert_contains(run.err, cases[i][1]);
        assert_null(strstr(run.err, " > "));
    }
    assert_done(tapgate("new cmc-card plain.emu"));
    assert_contains(assert_exit(tapgate("gp list --card plain.emu"), 3).err, "no GlobalPlatform");
}

TEST(demo_installs_a_purse_and_rides)
{
    struct run run = assert_done(tapgate("demo --scheme javacard --trace"));

    assert_contains(run.err, "> Install");
    assert_contains(run.out, "balance 7.00 INR");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(installed_purse_pays_until_it_is_locked_or_deleted),
        scratch_test(added_keys_take_a_free_version_and_refusals_name_the_cause),
        scratch_test(a_domain_owns_what_is_installed_to_it),
        scratch_test(new_keys_replace_the_old_and_stay_out_of_the_trace),
        scratch_test(package_is_loaded_installed_and_deleted_with_its_applications),
        scratch_test(mandated_dap_lets_only_signed_code_in),
        scratch_test(only_steps_that_cannot_be_undone_need_consent),
        scratch_test(bad_input_is_refused_before_the_card_is_touched),
        scratch_test(demo_installs_a_purse_and_rides),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
