/* Settings, and the .ini files that hold them. */
#include <string.h>

#include "core/ini.h"
#include "tests/support/scratch.h"

struct section {
    int64_t id, wait, fare, mode;
    char name[TG_SETTING_TEXT_SIZE];
    char pin[9];
    struct tg_blob key;
};

#define AT(member) offsetof(struct section, member)

static const char *const modes[] = { "flat", "entry", NULL };
static const struct tg_setting items[] = {
    { "id", TG_SETTING_NUMBER, 0, AT(id), 1, INT64_MAX, "1", NULL, "A number" },
    { "wait", TG_SETTING_SECONDS, 0, AT(wait), 0, 600, "60 s", NULL, "Seconds" },
    { "fare", TG_SETTING_AMOUNT, 0, AT(fare), 0, 10000, "1.50", NULL, "An amount" },
    { "mode", TG_SETTING_CHOICE, 0, AT(mode), 0, 0, "entry", modes, "A choice" },
    { "name", TG_SETTING_TEXT, 0, AT(name), 0, TG_SETTING_TEXT_SIZE - 1, NULL, NULL, "Text" },
    { "pin", TG_SETTING_TEXT, TG_SETTING_SECRET, AT(pin), 4, 8, NULL, NULL, "Secret text" },
    { "key", TG_SETTING_HEX, TG_SETTING_SECRET, AT(key), 2, 4, NULL, NULL, "Secret bytes" },
};
static const struct tg_settings settings = { items, TG_COUNT(items), sizeof(struct section) };

static enum tg_status set(struct section *section, const char *key, const char *text,
                          struct tg_error *error)
{
    const struct tg_setting *setting = tg_settings_find(&settings, key);

    if (!setting)
        return tg_settings_unknown(&settings, key, error);
    return tg_setting_parse(setting, section, text, 2, error);
}

static enum tg_status apply(void *section, const struct tg_ini_item *item, struct tg_error *error)
{
    return item->key ? set(section, item->key, item->value, error) : TG_OK;
}

TEST(defaults_suit_the_currency)
{
    struct section section;

    tg_settings_default(&settings, &section, 2);
    assert_int_equal(section.wait, 60);
    assert_int_equal(section.mode, 1);
    assert_int_equal(section.fare, 150);
    tg_settings_default(&settings, &section, 0);
    assert_int_equal(section.fare, 2);
    tg_settings_default(&settings, &section, 4);
    assert_int_equal(section.fare, 10000);
}

TEST(bad_value_names_its_remedy_and_changes_nothing)
{
    const char *cases[][3] = {
        { "id", "0", "1 to " },
        { "id", "5 s", "whole number" },
        { "id", "99999999999999999999", "whole number" },
        { "wait", "", "seconds" },
        { "wait", "1 min", "0 to 600" },
        { "fare", "-1", "0.00 to 100.00" },
        { "fare", "1,5", "1.50" },
        { "MODE", "exit", "flat, entry" },
        { "name", "a\tb", "control" },
        { "pin", "123456789", "4 to 8" },
        { "key", "010203040", "2 to 4 bytes" },
        { "fair", "1", "known keys are id, wait, fare, mode, name, pin, key" },
    };
    struct section before;
    struct section section;
    struct tg_error error;

    tg_settings_default(&settings, &before, 2);
    tg_settings_default(&settings, &section, 2);
    for (size_t i = 0; i < TG_COUNT(cases); i++) {
        assert_int_equal(set(&section, cases[i][0], cases[i][1], &error), TG_ERR_INPUT);
        assert_contains(error.remedy, cases[i][2]);
        assert_memory_equal(&section, &before, sizeof section);
    }
}

TEST(random_secrets_have_their_full_size)
{
    struct section section = { 0 };
    struct section other = { 0 };
    uint64_t seed = 1;

    for (size_t i = 0; i < settings.count; i++) {
        if (!(items[i].flags & TG_SETTING_SECRET))
            continue;
        tg_setting_randomize(&items[i], &section, tg_random_seeded(&seed));
        tg_setting_randomize(&items[i], &other, tg_random_seeded(&seed));
    }
    assert_int_equal(strspn(section.pin, "0123456789"), 8);
    assert_int_equal(section.key.size, 4);
    assert_string_not_equal(section.pin, other.pin);
    assert_memory_not_equal(section.key.bytes, other.key.bytes, 4);
}

static enum tg_status list(void *out, const struct tg_ini_item *item, struct tg_error *error)
{
    (void)error;
    fprintf(out, "%d %s.%s=%s|", item->line, item->section, item->key ? item->key : "",
            item->value);
    return TG_OK;
}

TEST(ini_is_read_as_people_write_it)
{
    char listed[256] = "";
    FILE *out = fmemopen(listed, sizeof listed, "w");
    struct tg_error error;

    write_text("a.ini", "\xEF\xBB\xBF# top\r\n[Empty]\r\n [ One ] ; note\n  A = x y # note\n"
                        "\tb=pcsc:a#1;2\nc = ; note\nd = \" ; \"\"\" # note\n[two]\na=#1");
    assert_ok(tg_ini_read("a.ini", list, out, &error), &error);
    fclose(out);
    assert_string_equal(listed, "2 empty.=|3 one.=|4 one.a=x y|5 one.b=pcsc:a#1;2|6 one.c=|"
                                "7 one.d= ; \"|8 two.=|9 two.a=#1|");
}

TEST(ini_errors_name_file_and_line_and_never_a_secret)
{
    const char *cases[][2] = {
        { "id = 1", "a.ini:1: id comes before any section" },
        { "[s]\n\nid = x", "a.ini:3: bad value \"x\" for id" },
        { "[s]\nid = 1\n[t]\n[S]\nID = 2", "a.ini:5: id is given twice in [s], first on line 2" },
        { "[s", "a.ini:1: malformed section" },
        { "[]", "a.ini:1: malformed section" },
        { "[s] id = 1", "a.ini:1: malformed section" },
        { "[sssssssssssssssssssssssssssssssssssssssssssssssssssssssssssss]", "longer than 48" },
        { "[s]\n= 1", "a.ini:2: neither" },
        { "[s]\npin 7777", "a.ini:2: neither" },
        { "[s]\npin = \"7777", "a.ini:2: the quotes" },
        { "[s]\npin = 777", "a.ini:2: bad value for pin" },
        { "[s]\nkey = 77777", "a.ini:2: bad value for key" },
    };
    struct section section;
    struct tg_error error;

    for (size_t i = 0; i < TG_COUNT(cases); i++) {
        write_text("a.ini", cases[i][0]);
        assert_int_equal(tg_ini_read("a.ini", apply, &section, &error), TG_ERR_INPUT);
        assert_contains(error.message, cases[i][1]);
        assert_null(strstr(error.message, "777"));
        assert_null(strstr(error.remedy, "777"));
    }
}

TEST(long_line_is_whole_or_refused)
{
    char text[TG_INI_LINE_MAX + 16];
    struct section section;
    struct tg_error error;

    snprintf(text, sizeof text, "[s]\nid=%0*d", TG_INI_LINE_MAX - 3, 42);
    write_text("a.ini", text);
    assert_ok(tg_ini_read("a.ini", apply, &section, &error), &error);
    assert_int_equal(section.id, 42);
    snprintf(text, sizeof text, "[s]\nid=%0*d", TG_INI_LINE_MAX - 2, 42);
    write_text("a.ini", text);
    assert_int_equal(tg_ini_read("a.ini", apply, &section, &error), TG_ERR_INPUT);
    assert_contains(error.message, "a.ini:2: the line is longer than 2200 bytes");
}

TEST(whatever_is_written_is_read_back)
{
    static const char awkward[] = "a \";#=:[]\\";
    uint64_t seed = 2;
    struct tg_random random = tg_random_seeded(&seed);

    for (size_t round = 0; round < 200; round++) {
        size_t length = round == 0 ? TG_SETTING_TEXT_SIZE - 1 : round % 6;
        FILE *out = fopen("a.ini", "w");
        struct section section;
        struct section back;
        struct tg_error error;

        tg_settings_default(&settings, &section, 2);
        tg_setting_randomize(tg_settings_find(&settings, "key"), &section, random);
        for (size_t i = 0; i < length; i++)
            section.name[i] = awkward[tg_random_below(random, sizeof awkward - 1)];
        fputs("[s]\n", out);
        for (size_t i = 0; i < settings.count; i++)
            tg_ini_write(out, &items[i], &section, 2);
        fclose(out);
        memset(&back, 0, sizeof back);
        assert_ok(tg_ini_read("a.ini", apply, &back, &error), &error);
        assert_memory_equal(&back, &section, sizeof section);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(defaults_suit_the_currency),
        scratch_test(bad_value_names_its_remedy_and_changes_nothing),
        scratch_test(random_secrets_have_their_full_size),
        scratch_test(ini_is_read_as_people_write_it),
        scratch_test(ini_errors_name_file_and_line_and_never_a_secret),
        scratch_test(long_line_is_whole_or_refused),
        scratch_test(whatever_is_written_is_read_back),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
