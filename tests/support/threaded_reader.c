#include "tests/support/threaded_reader.h"

#include <poll.h>
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <unistd.h>

#include "chipos/chip.h"
#include "readers/contact.h"
#include "readers/sec1210.h"
#include "tests/support/check.h"

/* The reader runs on a thread of its own, and only while `lock` is free. */
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_t thread;
static atomic_bool plugged_in;
static atomic_bool answers_nothing;
static struct tg_served *reader;

/* Answers the next message as a success with no data, as vpcd does when its card leaves. */
static void answer_nothing(void)
{
    uint8_t in[300] = { 0 };

    if (read(reader->descriptor, in, sizeof in) < 13)
        return;
    bool is_transfer = in[2] == 0x6F;
    uint8_t out[13] = { 0x03, 0x06, is_transfer ? 0x80 : 0x81, [7] = in[7], in[8] };

    out[12] = tg_xor_of(TG_SPAN(out));
    answers_nothing = write(reader->descriptor, out, sizeof out) > 0 && !is_transfer;
}

static void *serve(void *unused)
{
    struct pollfd input = { .fd = reader->descriptor, .events = POLLIN };
    struct tg_error ignored;
    sigset_t all;

    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, NULL);
    while (plugged_in) {
        if (poll(&input, 1, 5) != 1)
            continue;
        pthread_mutex_lock(&lock);
        if (answers_nothing)
            answer_nothing();
        else
            reader->ops->step(reader, &ignored);
        pthread_mutex_unlock(&lock);
    }
    return unused;
}

void threaded_reader_plug_in(const char *path, struct tg_link *chip)
{
    struct tg_error error;

    assert_ok(tg_sec1210_open(path, 0, &reader, &error), &error);
    reader->ops->present(reader, chip);
    plugged_in = true;
    assert_int_equal(pthread_create(&thread, NULL, serve, NULL), 0);
}

void threaded_reader_unplug(void)
{
    if (!atomic_exchange(&plugged_in, false))
        return;
    pthread_join(thread, NULL);
    reader->ops->close(reader);
}

static void move_chip(void (*move)(struct tg_served *, struct tg_link *), struct tg_link *chip)
{
    pthread_mutex_lock(&lock);
    move(reader, chip);
    pthread_mutex_unlock(&lock);
}

void threaded_reader_present(struct tg_link *chip)
{
    move_chip(reader->ops->present, chip);
}

void threaded_reader_withdraw(struct tg_link *chip)
{
    move_chip(reader->ops->withdraw, chip);
}

void threaded_reader_fault(const char *name)
{
    struct tg_error error;

    pthread_mutex_lock(&lock);
    enum tg_status status = reader->ops->fault(reader, name, &error);

    pthread_mutex_unlock(&lock);
    assert_ok(status, &error);
}

void threaded_reader_answer_nothing(void)
{
    answers_nothing = true;
}

uint8_t threaded_reader_peek(struct tg_link *chip, size_t offset)
{
    pthread_mutex_lock(&lock);
    uint8_t byte = tg_chip_memory(tg_chip_of(chip)).data[offset];

    pthread_mutex_unlock(&lock);
    return byte;
}
