#include "tests/support/check.h"

#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "core/hex.h"

enum {
    SLOTS = 64,
    SLOT_SIZE = 4096,
};

static void *next_slot(void)
{
    static uint8_t slots[SLOTS][SLOT_SIZE];
    static size_t used;

    return slots[used++ % SLOTS];
}

__attribute__((format(printf, 1, 0))) static struct tg_span parse(const char *format,
                                                                  va_list arguments)
{
    char text[SLOT_SIZE];
    struct tg_writer out = tg_writer_of(next_slot(), SLOT_SIZE);

    vsnprintf(text, sizeof text, format, arguments);
    if (!tg_hex_parse(text, &out))
        fail_msg("not hex: %s", text);
    return tg_written(&out);
}

struct tg_span hex(const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    struct tg_span bytes = parse(format, arguments);

    va_end(arguments);
    return bytes;
}

const char *hex_of(struct tg_span bytes)
{
    assert_true(TG_HEX_SIZE(bytes.size) <= SLOT_SIZE);
    return tg_hex_format(bytes, next_slot(), SLOT_SIZE);
}

void check_ok(enum tg_status status, const struct tg_error *error, const char *file, int line)
{
    if (status == TG_OK)
        return;
    print_error("status %d: %s\n", status, error->message);
    _fail(file, line);
}

void check_contains(const char *text, const char *part, const char *file, int line)
{
    if (strstr(text, part))
        return;
    print_error("no \"%s\" in:\n%s\n", part, text);
    _fail(file, line);
}

struct tg_answer ask(struct tg_link *link, const char *format, ...)
{
    struct tg_answer answer;
    struct tg_error error;
    va_list arguments;

    va_start(arguments, format);
    struct tg_command command = tg_command_of_bytes(NULL, parse(format, arguments));

    va_end(arguments);
    assert_ok(tg_link_exchange(link, &command, &answer, &error), &error);
    return answer;
}

struct tg_answer ask_raw(struct tg_link *link, const char *command)
{
    struct tg_command wire = tg_command_of_bytes(NULL, hex("%s", command));
    struct tg_answer answer;
    struct tg_error error;

    assert_ok(tg_link_transmit(link, &wire, &answer, &error), &error);
    return answer;
}

void check_data(struct tg_answer answer, const char *expected, const char *file, int line)
{
    struct tg_span wanted = hex("%s", expected);

    if (answer.sw == TG_SW_OK && tg_span_equal(tg_answer_data(&answer), wanted))
        return;
    print_error("%s %04X is not %s 9000\n", hex_of(tg_answer_data(&answer)), answer.sw,
                hex_of(wanted));
    _fail(file, line);
}

unsigned test_stride(void)
{
    const char *text = getenv("TEST_STRIDE");
    unsigned long stride = text ? strtoul(text, NULL, 10) : 1;

    assert_in_range(stride, 1, 1000);
    return (unsigned)stride;
}

void skip_if_emulated(const char *reason)
{
    const char *runner = getenv("TEST_RUNNER");

    if (!runner || !strstr(runner, "qemu-"))
        return;
    print_message("skipped: under qemu, %s\n", reason);
    skip();
}

const char *outside_data(const char *name)
{
    char *path = next_slot();
    char given[PATH_MAX];

    snprintf(given, sizeof given, "%s/%s", TEST_DATA, name);
    if (access(given, R_OK) != 0) {
        print_message("skipped: %s is absent\n", given);
        skip();
    }
    snprintf(path, SLOT_SIZE, "%s", given);
    return path;
}
