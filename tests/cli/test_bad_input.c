/* What the program refuses: with the cause, the right exit status, and nothing changed. */
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "tests/cli/fixture.h"
#include "txnlog/journal.h"

struct refusal {
    const char *arguments;
    int status;
    const char *cause;
};

static void assert_refused(const struct refusal *refusals, size_t count)
{
    char before[TG_SHA256_SIZE * 2 + 1];

    snprintf(before, sizeof before, "%s", folder_digest());
    for (size_t i = 0; i < count; i++) {
        struct run run = tapgate("%s", refusals[i].arguments);

        if (run.status != refusals[i].status || run.out[0] || !strstr(run.err, refusals[i].cause) ||
            strncmp(run.err, "tapgate: ", strlen("tapgate: ")) != 0)
            fail_msg("`%s` gave %d: %s%s", refusals[i].arguments, run.status, run.out, run.err);
        if (strcmp(folder_digest(), before) != 0)
            fail_msg("`%s` changed a file", refusals[i].arguments);
    }
}

TEST(wrong_usage_is_named)
{
    static const struct refusal refusals[] = {
        { "", 2, "no command" },
        { "tapp", 2, "\"tapp\"" },
        { "log", 2, "log list, log show, log verify" },
        { "log frob", 2, "log list" },
        { "tap --frob", 2, "--frob" },
        { "tap now", 2, "too many" },
        { "tap --card", 2, "needs a value" },
        { "tap --card a --card b", 2, "twice" },
        { "tap --json=1", 2, "takes no value" },
        { "debit", 2, "AMOUNT" },
        { "--card a.emu deny list", 2, "deny list has no option --card" },
        { "init a --config other.ini", 2, "init has no option --config" },
        { "log list --card", 2, "needs a value: NUMBER" },
        { "tap --config terminal.ini", 2, "terminal.ini" },
        { "new cmc-toaster a", 2, "cmc-sam, cmc-card" },
        { "new cmc-card nfc", 2, "image file" },
        { "demo --scheme oyster", 2, "cmc" },
        { "init a --scheme oyster", 2, "oyster" },
        { "init a --keys missing.ini", 2, "missing.ini" },
        { "init a --set terminal.currency=XYZ", 2, "XYZ" },
        { "init a/b/c", 2, "a/b/c" },
        /* These fail half-way, with files made. */
        { "init a --set cmc.product_sam=pcsc", 3, "pcsc" },
        { "init a --set terminal.journal=keys.ini", 2, "already exists" },
    };

    assert_refused(refusals, TG_COUNT(refusals));
}

TEST(wrong_arguments_change_nothing)
{
    static const struct refusal refusals[] = {
        { "credit -5", 2, "negative" },
        { "credit 1,50", 2, "1,50" },
        { "credit 1.505", 2, "1.505" },
        { "debit ten", 2, "ten" },
        { "debit 99999999999999999999", 2, "99999" },
        { "credit", 2, "either" },
        { "credit 1 --refund 1", 2, "either" },
        { "credit --refund 0", 2, "--refund" },
        { "update --offset 0", 2, "--data" },
        { "update --offset -1 --data 00", 2, "--offset" },
        { "update --offset 0 --data 0G", 2, "hex" },
        { "tap --at yesterday", 2, "--at" },
        { "tap --card missing.emu", 2, "missing.emu" },
        { "tap --card usb:1", 2, "usb:" },
        { "tap --card emu:", 2, "no file" },
        { "tap --card dump:missing", 2, "missing" },
        { "tap --card nfc", 3, "nfc" },
        { "tap --set fares.flat=-1", 2, "--set fares.flat" },
        { "tap --set fares", 2, "SECTION.KEY=VALUE" },
        { "log list 3-2", 2, "range" },
        { "log list --card card.emu", 2, "number" },
        { "log show x", 2, "SEQ" },
        { "sam frob --role debit", 2, "frob" },
        { "sam info --role king", 2, "king" },
        { "sam block --role debit", 2, "--yes" },
        { "sam change-pin 1234 --role debit", 2, "standard input" },
        { "card issue --card b.emu", 2, "--id" },
        { "card issue --card b.emu --id 12x", 2, "12x" },
        { "card issue --card b.emu --id " NUMBER " --expires 2030-02-30", 2, "--expires" },
        { "card issue --card b.emu --id " NUMBER " --set cmc.perso_sam=", 2, "no perso SAM" },
        /* Nothing is overwritten. */
        { "init .", 2, "already exists" },
        { "init card.emu", 2, "already exists" },
        { "new cmc-card card.emu", 2, "exists" },
        { "card issue --id 2000000000000002", 2, "already" },
        { "sam issue --role debit", 2, "cmc-debit.sam" },
    };

    make_site("");
    assert_refused(refusals, TG_COUNT(refusals));
}

TEST(wrong_link_makes_no_journal)
{
    make_site("");
    assert_int_equal(unlink("journal.db"), 0);
    assert_exit(tapgate("tap --card missing.emu"), 2);
    assert_exit(tapgate("log list"), 2);
    assert_int_not_equal(access("journal.db", F_OK), 0);
}

TEST(wrong_configuration_names_file_line_and_remedy)
{
    static const char *const cases[][3] = {
        { "[fares]\nflat = 1\nflta = 2\n", "site.ini:3: ", "passback" },
        { "[fare]\n", "site.ini:1: ", "terminal, fares, cmc" },
        { "\n[terminal]\ncurrency = rupees\n", "site.ini:3: ", "ISO 4217" },
        { "[terminal]\ntimezone = Mars/Olympus\n", "site.ini:2: ", "Mars/Olympus" },
        { "[terminal]\nreader = usb:1\n", "site.ini:2: ", "dump:FILE" },
        { "[cmc]\ndebit_sma = a\n", "site.ini:2: ", "debit_sam" },
        { "[cmc]\n\ndebit_sam = emu:\n", "site.ini:3: ", "emu:FILE" },
        { "[fares]\nflat = 1.50\n[terminal]\ncurrency = JPY\n", "site.ini:2: ", "1.50" },
    };

    for (size_t i = 0; i < TG_COUNT(cases); i++) {
        write_text("site.ini", cases[i][0]);
        struct run run = assert_exit(tapgate("tap --config site.ini"), 2);

        assert_contains(run.err, cases[i][1]);
        assert_contains(run.err, cases[i][2]);
    }
}

static void cut_short(const char *path)
{
    assert_int_equal(truncate(path, (off_t)read_file(path).size / 3), 0);
}

TEST(damaged_files_are_faults_and_stay_as_they_are)
{
    static const struct refusal card[] = { { "tap", 3, "card.emu" }, { "read", 3, "card.emu" } };
    static const struct refusal journal[] = { { "log list", 3, "journal.db" } };

    make_site("");
    cut_short("card.emu");
    assert_refused(card, TG_COUNT(card));
    write_text("journal.db", "This is no journal, though it is long enough to look for one in.\n");
    assert_refused(journal, TG_COUNT(journal));
}

TEST(damaged_sam_is_named_and_journals_nothing)
{
    make_site("");
    cut_short("cmc-debit.sam");
    assert_contains(assert_exit(tapgate("tap" AT("08:00")), 3).err, "the debit SAM");
    assert_string_equal(assert_done(tapgate("log list")).out, "");
    assert_int_equal(count_lines(assert_exit(tapgate("sam info --json"), 3).out), 4);
}

TEST(unknown_card_is_status_1)
{
    make_site("");
    assert_done(tapgate("new cmc-card blank.emu"));
    assert_exit(tapgate("read --card blank.emu"), 1);
    json_t *tap = json_line(assert_exit(tapgate("tap --card blank.emu --json"), 1), 0);

    assert_string_equal(text_in(tap, "reason"), "unknown_card");
    assert_true(json_is_null(json_object_get(tap, "card")));
    assert_true(json_is_null(json_object_get(tap, "balance")));
}

TEST(second_writer_is_told_who_holds_the_journal)
{
    struct tg_journal *journal = NULL;
    struct tg_error error;
    char holder[32];

    make_site("");
    snprintf(holder, sizeof holder, "%d", (int)getpid());
    assert_ok(tg_journal_open("journal.db", TG_JOURNAL_WRITE, &journal, &error), &error);
    assert_contains(assert_exit(tapgate("credit 1"), 3).err, holder);
    assert_done(tapgate("log list"));
    tg_journal_close(journal);
    assert_done(tapgate("credit 1" AT("08:00")));
}

TEST(lost_output_is_not_success)
{
    make_site("");
    assert_contains(assert_exit(tapgate_into("/dev/full", "credit 1" AT("08:00")), 3).err,
                    "standard output");
    assert_exit(tapgate_into("/dev/full", "log list --json"), 3);
    assert_exit(tapgate_into("/dev/full", "--help"), 3);
}

TEST(text_from_outside_cannot_steer_the_terminal)
{
    struct run run = assert_done(tapgate("new cmc-card caf\xC3\xA9\x1B[2J\xC2\x9B\xFF"));

    assert_contains(run.out, "caf\xC3\xA9?[2J???,");
    run = assert_done(tapgate("new cmc-card \xED\xA0\x80\"\xE2\x82 --json"));
    assert_string_equal(text_in(json_line(run, 0), "file"), "???\"??");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(wrong_usage_is_named),
        scratch_test(wrong_arguments_change_nothing),
        scratch_test(wrong_link_makes_no_journal),
        scratch_test(wrong_configuration_names_file_line_and_remedy),
        scratch_test(damaged_files_are_faults_and_stay_as_they_are),
        scratch_test(damaged_sam_is_named_and_journals_nothing),
        scratch_test(unknown_card_is_status_1),
        scratch_test(second_writer_is_told_who_holds_the_journal),
        scratch_test(lost_output_is_not_success),
        scratch_test(text_from_outside_cannot_steer_the_terminal),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
