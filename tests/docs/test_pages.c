/*
 * The commands and links of README.md and docs/. No shell is involved, and no program but tapgate
 * is ever started.
 */
#include <ctype.h>
#include <limits.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "cli/options.h"
#include "tests/support/feed.h"
#include "tests/support/manual.h"

enum {
    LINE_SIZE = 1024
};

#define CARD "card issue --id 1 --scheme cmc --card a.emu", "credit 20 --card a.emu"
#define TAP "tap --card a.emu --set fares.passback=0"
#define JOURNAL_OF_7 CARD, TAP, TAP, TAP, TAP, TAP, TAP

/* What a page takes its reader to have. One with no row starts without a site. */
static const struct {
    const char *page;
    const char *commands[12];
} givens[] = {
    { "cipurse.md", { "init . --scheme cipurse", "new cipurse-sam spare.sam" } },
    { "display.md", { "init . --scheme cmc", JOURNAL_OF_7 } },
    { "fares.md", { "init . --scheme cmc" } },
    { "gemclub.md", { "init . --scheme cmc --scheme gemclub", JOURNAL_OF_7 } },
    { "nrg.md", { "init . --scheme nrg" } },
    { "pboc.md", { "init . --scheme pboc" } },
    { "security.md",
      { "init . --scheme cmc", CARD, "init gate2 --scheme cmc --keys keys.ini --set terminal.id=2",
        "init gate3 --scheme cmc --keys keys.ini --set terminal.id=3" } },
};

static size_t commands_run;

static const char *name_of(const char *page)
{
    return strrchr(page, '/') + 1;
}

/* The files that examples name as the reader's own. A feed may be a folder, whatever its name. */
static void write_inputs(void)
{
    const char *feeds[] = { "feed.zip", "next.zip", "proposal.zip" };

    for (size_t i = 0; i < TG_COUNT(feeds); i++)
        feed_write_v2(feeds[i], "");
    write_text("stolen.csv", "card\n1000000000000009\n");
    write_text("fare_transactions.csv", "event_timestamp,amount\n2026-01-05T08:00:00Z,1.50\n");
}

static void refuse(const struct example *example, const char *why, const char *detail)
{
    fail_msg("%s:%zu: %s%s", name_of(example->page), example->line, why, detail);
}

static bool stays_in_scratch(const char *word)
{
    return word[0] != '/' && !strstr(word, ":/") && !strstr(word, "=/") && !strstr(word, "..") &&
           !strstr(word, "nfc") && !strstr(word, "pcsc") && !strpbrk(word, "$`<>|;*'~\\");
}

static bool may_run(const struct example *example, const struct cli_call *call)
{
    const char *on_devices[] = { "run", "serve", "doctor" };

    for (size_t i = 0; i < example->count; i++)
        if (!stays_in_scratch(example->words[i]))
            return false;
    for (size_t i = 0; i < TG_COUNT(on_devices) && call->command; i++)
        if (strcmp(call->command->name, on_devices[i]) == 0)
            return false;
    return !cli_option(call, "--display");
}

static void run_example(const struct example *example, const struct cli_call *call)
{
    char line[LINE_SIZE] = "";
    char *end = line;

    if (!may_run(example, call))
        refuse(example, "this needs a device, a port or a shell: ", "mark it ```sh needs=WHAT");
    /* It would fall back on the machine's own site. */
    if (call->command && call->command->needs == CLI_NEEDS_SITE && access("terminal.ini", F_OK))
        refuse(example, "this needs a site: ", "give the page a row in `givens`");
    for (size_t i = 1; i < example->count; i++) {
        *end++ = ' ';
        for (const char *at = example->words[i]; *at; at++)
            *end++ = (char)(*at == ' ' ? INNER_SPACE[0] : *at);
    }
    struct run run = tapgate_fed(example->input, "%s", line);

    if (run.status != 0)
        refuse(example, "it failed: ", run.err[0] ? run.err : run.out);
    commands_run++;
}

static void try_example(const struct example *example)
{
    struct cli_call call = { 0 };
    struct tg_error error = { 0 };
    size_t first = 0;

    if (!example->is_marked && example->count == 2 && strcmp(example->words[0], "cd") == 0) {
        if (!stays_in_scratch(example->words[1]) || chdir(example->words[1]) != 0)
            refuse(example, "there is no such folder in the scratch one: ", example->words[1]);
        write_inputs();
    }
    if (example->count > 3 && strcmp(example->words[0], "sudo") == 0)
        first = strcmp(example->words[1], "-u") == 0 ? 3 : 1;
    if (strcmp(example->words[first], "tapgate") != 0)
        return;
    if (cli_call_parse(&call, (int)(example->count - first), example->words + first, &error))
        refuse(example, "", error.message);
    if (!example->is_marked && first == 0)
        run_example(example, &call);
}

static void set_the_scene(const char *page)
{
    for (size_t i = 0; i < TG_COUNT(givens); i++)
        for (size_t j = 0; !strcmp(givens[i].page, name_of(page)) && givens[i].commands[j]; j++)
            assert_done(tapgate("%s", givens[i].commands[j]));
    write_inputs();
}

TEST(commands_of_each_page_work_in_order)
{
    char scratch[PATH_MAX];

    skip_if_emulated("the manual's examples are too slow there");
    assert_non_null(getcwd(scratch, sizeof scratch));
    for (size_t i = 0; page_at(i); i++) {
        assert_int_equal(mkdir(name_of(page_at(i)), 0700), 0);
        assert_int_equal(chdir(name_of(page_at(i))), 0);
        set_the_scene(page_at(i));
        each_example(page_at(i), try_example);
        assert_int_equal(chdir(scratch), 0);
    }
    assert_true(commands_run >= 30);
}

/* GitHub's rule: lower case, dashes for spaces, and no other punctuation. */
static bool has_anchor(const char *text, const char *anchor)
{
    for (const char *at = text; (at = strstr(at, "\n#"));) {
        const char *wanted = anchor;
        bool is_same = true;

        for (at += 2 + strspn(at + 1, "#"); *at && *at != '\n' && is_same; at++)
            if (isalnum((unsigned char)*at) || strchr(" -_", *at))
                is_same = *wanted++ == (*at == ' ' ? '-' : tolower((unsigned char)*at));
        if (is_same && !*wanted)
            return true;
    }
    return false;
}

static bool leads_somewhere(const char *page, char *link)
{
    const char *file = strsep(&link, "#");
    char path[PATH_MAX];

    snprintf(path, sizeof path, "%.*s%s", (int)(name_of(page) - page), page,
             file[0] ? file : name_of(page));
    return access(path, R_OK) == 0 && (!link || has_anchor(read_text(path), link));
}

TEST(links_lead_to_files_and_headings)
{
    size_t broken = 0;

    for (size_t i = 0; page_at(i); i++) {
        for (const char *at = read_text(page_at(i)); (at = strstr(at, "](")); at++) {
            char link[LINE_SIZE];

            assert_int_equal(sscanf(at, "](%1023[^)]", link), 1);
            if (strstr(link, "://") || leads_somewhere(page_at(i), link))
                continue;
            print_error("%s: %.*s\n", name_of(page_at(i)), (int)strcspn(at + 2, ")"), at + 2);
            broken++;
        }
    }
    assert_int_equal(broken, 0);
}

TEST(readme_lists_every_page)
{
    for (size_t i = 1; page_at(i); i++)
        assert_contains(read_text(page_at(0)), page_at(i) + strlen(TEST_ROOT "/"));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(commands_of_each_page_work_in_order),
        scratch_test(links_lead_to_files_and_headings),
        scratch_test(readme_lists_every_page),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
