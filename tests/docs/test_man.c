/* The man pages and bash completion keep up with the program. */
#include <string.h>

#include "tests/support/manual.h"

#define PROGRAM TEST_BUILD "/tapgate"

TEST(each_command_and_option_is_in_the_man_page_and_is_completed)
{
    skip_if_emulated("bash cannot start the program there");
    assert_help_is_covered(PROGRAM);
}

TEST(completion_follows_the_words_so_far)
{
    skip_if_emulated("bash cannot start the program there");
    assert_string_equal(completions(PROGRAM, "cre"), "\ncredit\n");
    assert_string_equal(completions(PROGRAM, "--config read log v"), "\nverify\n");
    assert_string_equal(completions(PROGRAM, "log export --fo"), "\n--format\n");
    assert_string_equal(completions(PROGRAM, "sam unb"), "\nunblock\n");
    assert_string_equal(completions(PROGRAM, "serve q"), "\n");
    assert_string_equal(completions(PROGRAM, "serve --type b"), "\nb\n");
    assert_string_equal(completions(PROGRAM, "--card t"), "\n");
    assert_string_equal(completions(PROGRAM, "tap $(date) "), "\n");
}

/* `init` writes every key, those without a value as comments. */
TEST(each_setting_is_in_the_man_page_under_its_section)
{
    const char *page = man_page("terminal.ini.5");
    char section[8192] = "";
    size_t count = 0;

    assert_done(tapgate("init site"));
    for (const char *at = read_text("site/terminal.ini"); (at = strchr(at, '\n')); at++) {
        char name[64];
        char text[80];
        char after = 0;

        if (at[1] == '[' && sscanf(at + 1, "%63s", name) == 1) {
            snprintf(text, sizeof text, "# %s\n", name);
            assert_contains(page, text);
            const char *start = strstr(page, text);
            const char *end = strstr(start, "\n#");

            snprintf(section, sizeof section, "%.*s", (int)(end - start), start);
        } else if (sscanf(at + 1 + strspn(at + 1, "#; "), "%63[a-z0-9_] %c", name, &after) == 2 &&
                   after == '=') {
            snprintf(text, sizeof text, "*%s*", name);
            assert_contains(strstr(name, "_sam") ? page : section, text);
            count++;
        }
    }
    assert_true(count >= 60);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(each_command_and_option_is_in_the_man_page_and_is_completed),
        scratch_test(completion_follows_the_words_so_far),
        scratch_test(each_setting_is_in_the_man_page_under_its_section),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
