/* What the manual, the man page and bash completion say of tapgate-fleet. No server is needed. */
#include <string.h>

#include "cli/version.h"
#include "tests/support/manual.h"

#define PROGRAM TEST_BUILD "/tapgate-fleet"

static size_t commands_parsed;

/* With --help the program parses the whole line, and does nothing. */
static void parse_example(const struct example *example)
{
    const char *words[WORDS_MAX + 1] = { PROGRAM, "--help" };

    if (strcmp(example->words[0], "tapgate-fleet") != 0)
        return;
    for (size_t i = 1; i < example->count; i++)
        words[i + 1] = example->words[i];
    assert_contains(output_of(words), "Usage: tapgate-fleet");
    commands_parsed++;
}

TEST(commands_of_each_page_parse)
{
    for (size_t i = 0; page_at(i); i++)
        each_example(page_at(i), parse_example);
    assert_true(commands_parsed >= 4);
}

TEST(each_command_and_option_is_in_the_man_page_and_is_completed)
{
    assert_help_is_covered(PROGRAM);
}

TEST(version_is_that_of_tapgate)
{
    assert_string_equal(output_of((const char *[]){ PROGRAM, "--version", NULL }),
                        "tapgate-fleet " TG_VERSION "\n");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(commands_of_each_page_parse),
        scratch_test(each_command_and_option_is_in_the_man_page_and_is_completed),
        scratch_test(version_is_that_of_tapgate),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
