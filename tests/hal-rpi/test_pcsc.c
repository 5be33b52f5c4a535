/* The pcsc link, through the stock pcscd and libccid, to a chip that counts its commands. */
#include <dlfcn.h>
#include <poll.h>
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <string.h>
#include <unistd.h>
#include <winscard.h>

#include "cardside/nrg/card.h"
#include "core/crc.h"
#include "core/scheme/nrg_wire.h"
#include "hal-rpi/pcsc.h"
#include "readers/sec1210.h"
#include "tests/support/counter_chip.h"
#include "tests/support/pcscd.h"
#include "tests/support/served_thread.h"

#define SLOT "SAM 00 00"
#define ADD_ONE "80010100 02"
#define sam_test(name) cmocka_unit_test_setup_teardown(name, enter_scratch, leave)

static struct tg_link *chip;
static struct tg_link *sam;
static struct tg_error error;
static struct served_thread served;

static int additions(void)
{
    pthread_mutex_lock(&served.lock);
    int total = tg_chip_memory(tg_chip_of(chip)).data[0];

    pthread_mutex_unlock(&served.lock);
    return total - 10;
}

static void plug_in(void)
{
    assert_ok(tg_sec1210_open("port", 0, &served.reader, &error), &error);
    served_thread_start(&served, chip);
}

static void move_chip(bool in)
{
    pthread_mutex_lock(&served.lock);
    (in ? served.reader->ops->present : served.reader->ops->withdraw)(served.reader, chip);
    pthread_mutex_unlock(&served.lock);
}

static void set_fault(const char *name)
{
    pthread_mutex_lock(&served.lock);
    enum tg_status status = served.reader->ops->fault(served.reader, name, &error);

    pthread_mutex_unlock(&served.lock);
    assert_ok(status, &error);
}

static void start_with(struct tg_link *link)
{
    chip = link;
    plug_in();
    pcscd_add_reader("SAM", "port");
    pcscd_start();
}

static struct tg_link *new_chip(const struct tg_chip_kind *kind, enum tg_protocol protocol)
{
    return tg_chip_link(tg_chip_new(kind, protocol, tg_random_system(), NULL));
}

static void start(enum tg_protocol protocol)
{
    start_with(new_chip(&counter_chip, protocol));
}

static void open_sam(void)
{
    assert_ok(tg_pcsc_open(SLOT, &sam, &error), &error);
}

static void close_sam(void)
{
    tg_link_close(sam);
    sam = NULL;
}

static int leave(void **state)
{
    pcscd_kill();
    close_sam();
    served_thread_stop(&served);
    tg_link_close(chip);
    chip = NULL;
    return leave_pcscd(state);
}

/* How many additions the session has seen, with this one. */
static int add(void)
{
    struct tg_answer answer = ask(sam, ADD_ONE);

    assert_int_equal(answer.sw, TG_SW_OK);
    return answer.data[1];
}

static void assert_add_fails(const char *why)
{
    struct tg_command command = tg_command_of_bytes(NULL, hex(ADD_ONE));
    struct tg_answer answer;

    assert_int_equal(tg_link_exchange(sam, &command, &answer, &error), TG_ERR_GONE);
    assert_contains(error.message, why);
}

static enum tg_presence await(int timeout_ms)
{
    enum tg_presence presence = TG_MANY_CHIPS;

    assert_ok(tg_link_await(sam, timeout_ms, &presence, &error), &error);
    return presence;
}

static bool holds(void)
{
    bool held = false;

    assert_ok(tg_link_holds(sam, &held, &error), &error);
    return held;
}

struct rival {
    SCARDCONTEXT context;
    SCARDHANDLE handle;
};

static LONG rival_connect(struct rival *rival)
{
    DWORD protocol = 0;

    assert_int_equal(SCardEstablishContext(SCARD_SCOPE_SYSTEM, NULL, NULL, &rival->context), 0);
    return SCardConnect(rival->context, SLOT, SCARD_SHARE_SHARED, SCARD_PROTOCOL_ANY,
                        &rival->handle, &protocol);
}

static int rival_add(const struct rival *rival)
{
    struct tg_span command = hex(ADD_ONE);
    uint8_t answer[4];
    DWORD size = sizeof answer;

    assert_int_equal(SCardTransmit(rival->handle, SCARD_PCI_T1, command.data, (DWORD)command.size,
                                   NULL, answer, &size),
                     0);
    return answer[1];
}

/* Leaves the chip as it is. */
static void *rival_leave(void *argument)
{
    const struct rival *rival = argument;

    SCardDisconnect(rival->handle, SCARD_LEAVE_CARD);
    SCardReleaseContext(rival->context);
    return NULL;
}

static void *rival_linger(void *rival)
{
    poll(NULL, 0, 20);
    return rival_leave(rival);
}

TEST(readers_are_listed_with_their_state_and_atr)
{
    struct tg_pcsc_readers readers;

    start(TG_PROTOCOL_T1);
    assert_ok(tg_pcsc_open("sam", &sam, &error), &error);
    assert_string_equal(sam->name, "pcsc:" SLOT);
    assert_ok(tg_pcsc_list(&readers, &error), &error);
    assert_int_equal(readers.count, 2);
    assert_string_equal(readers.items[0].name, SLOT);
    assert_int_equal(readers.items[0].slot, TG_PCSC_CHIP);
    assert_true(readers.items[0].in_use);
    assert_bytes(tg_span_of(readers.items[0].atr, readers.items[0].atr_size), "3B 82 01 5447 90");
    assert_int_equal(readers.items[1].slot, TG_PCSC_EMPTY);
    assert_false(readers.items[1].in_use);
}

TEST(session_is_neither_inherited_nor_left_behind)
{
    struct rival rival;

    start(TG_PROTOCOL_T1);
    assert_int_equal(rival_connect(&rival), 0);
    assert_int_equal(rival_add(&rival), 1);
    rival_leave(&rival);
    open_sam();
    assert_int_equal(add(), 1);
    assert_true(holds());
    assert_int_equal(add(), 2);
    assert_int_equal(await(0), TG_ONE_CHIP);
    assert_int_equal(add(), 1);
    close_sam();
    assert_int_equal(rival_connect(&rival), 0);
    assert_int_equal(rival_add(&rival), 1);
    rival_leave(&rival);
}

TEST(chip_is_exclusive_and_a_brief_rival_is_waited_for)
{
    struct rival rival;
    pthread_t leaving;

    start(TG_PROTOCOL_T1);
    assert_int_equal(rival_connect(&rival), 0);
    assert_int_equal(tg_pcsc_open(SLOT, &sam, &error), TG_ERR_BUSY);
    assert_contains(error.message, "another program is using the chip (PC/SC 8010000B)");
    assert_int_equal(pthread_create(&leaving, NULL, rival_linger, &rival), 0);
    enum tg_status status = tg_pcsc_open(SLOT, &sam, &error);

    pthread_join(leaving, NULL);
    assert_ok(status, &error);
    assert_int_equal(rival_connect(&rival), SCARD_E_SHARING_VIOLATION);
    SCardReleaseContext(rival.context);
}

TEST(removed_chip_fails_the_exchange_and_is_taken_up_again)
{
    start(TG_PROTOCOL_T0);
    open_sam();
    move_chip(false);
    pcscd_await(SLOT, false);
    assert_add_fails("the chip was removed (PC/SC 80100069)");
    assert_false(holds());
    assert_int_equal(await(10), TG_NO_CHIP);
    close_sam();
    open_sam();
    assert_add_fails("pcsc:" SLOT ": there is no chip in the reader (PC/SC 8010000C)");

    /* A command that was shaped for T=1 is not sent in T=0. */
    move_chip(true);
    pcscd_await(SLOT, true);
    assert_add_fails("was not sent");
    assert_int_equal(add(), 1);
    assert_int_equal(additions(), 1);
}

TEST(card_is_awaited_and_seen_to_leave)
{
    start(TG_PROTOCOL_T1);
    open_sam();
    move_chip(false);
    pcscd_await(SLOT, false);
    assert_false(holds());
    tg_link_close(chip);
    chip = new_chip(&counter_chip, TG_PROTOCOL_T0);
    move_chip(true);
    assert_int_equal(await(20000), TG_ONE_CHIP);
    assert_int_equal(sam->protocol, TG_PROTOCOL_T0);
    assert_int_equal(add(), 1);

    /* Before pcscd's next look this is 80100016, and after it 80100069. */
    move_chip(false);
    assert_add_fails("(PC/SC 801000");
    assert_false(holds());
}

/* pcscd lets nobody near an exclusive chip, so to see a reset the link is made to share it. */
static atomic_bool shares;

/* NOLINTBEGIN(readability-inconsistent-declaration-parameter-name) */
LONG SCardConnect(SCARDCONTEXT context, LPCSTR name, DWORD mode, DWORD offer, LPSCARDHANDLE handle,
                  LPDWORD protocol)
{
    __typeof__(SCardConnect) *stock = NULL;

    *(void **)&stock = dlsym(RTLD_NEXT, "SCardConnect");
    return stock(context, name, shares ? SCARD_SHARE_SHARED : mode, offer, handle, protocol);
}

LONG SCardReconnect(SCARDHANDLE handle, DWORD mode, DWORD offer, DWORD start_as, LPDWORD protocol)
{
    __typeof__(SCardReconnect) *stock = NULL;

    *(void **)&stock = dlsym(RTLD_NEXT, "SCardReconnect");
    return stock(handle, shares ? SCARD_SHARE_SHARED : mode, offer, start_as, protocol);
}
/* NOLINTEND(readability-inconsistent-declaration-parameter-name) */

TEST(reset_by_another_program_fails_one_exchange)
{
    struct rival rival;

    start(TG_PROTOCOL_T1);
    shares = true;
    open_sam();
    shares = false;
    assert_int_equal(rival_connect(&rival), 0);
    assert_int_equal(add(), 1);
    SCardDisconnect(rival.handle, SCARD_RESET_CARD);
    SCardReleaseContext(rival.context);
    assert_add_fails("another program reset the chip (PC/SC 80100068)");
    assert_int_equal(add(), 1);
    assert_int_equal(additions(), 2);
}

TEST(restarted_pcscd_fails_one_exchange)
{
    bool held = true;

    start(TG_PROTOCOL_T1);
    open_sam();
    assert_int_equal(add(), 1);
    pcscd_kill();
    pcscd_start();
    assert_add_fails("or was restarted (PC/SC 8010001D)");
    assert_int_equal(add(), 1);
    assert_int_equal(additions(), 2);
    pcscd_kill();
    assert_int_equal(tg_link_holds(sam, &held, &error), TG_ERR_DEVICE);
    assert_false(held);
}

TEST(unplugged_reader_is_reported_lost_and_found_again)
{
    enum tg_presence presence = TG_NO_CHIP;

    start(TG_PROTOCOL_T1);
    open_sam();
    served_thread_stop(&served);
    assert_add_fails("pcsc:" SLOT);
    assert_int_equal(tg_link_await(sam, 20000, &presence, &error), TG_ERR_DEVICE);
    assert_contains(error.message, "the reader is gone");
    pcscd_kill();
    plug_in();
    pcscd_start();
    assert_int_equal(await(20000), TG_ONE_CHIP);
    assert_int_equal(add(), 1);
}

static const struct tg_served_ops *usual_ops;

/* Up to the next transfer, all succeeds with no data, as behind a vpcd whose card has left. */
static enum tg_status answer_nothing(struct tg_served *reader, struct tg_error *unused)
{
    uint8_t in[300] = { 0 };

    (void)unused;
    if (read(reader->descriptor, in, sizeof in) < 13)
        return TG_OK;
    bool is_transfer = in[2] == 0x6F;
    uint8_t out[13] = { 0x03, 0x06, is_transfer ? 0x80 : 0x81, [7] = in[7], in[8] };

    out[12] = tg_xor_of(TG_SPAN(out));
    if (write(reader->descriptor, out, sizeof out) < 0 || is_transfer)
        reader->ops = usual_ops;
    return TG_OK;
}

TEST(answer_without_a_status_word_is_a_failure)
{
    static struct tg_served_ops mute_ops;

    start(TG_PROTOCOL_T0);
    open_sam();
    pthread_mutex_lock(&served.lock);
    usual_ops = served.reader->ops;
    mute_ops = *usual_ops;
    mute_ops.step = answer_nothing;
    served.reader->ops = &mute_ops;
    pthread_mutex_unlock(&served.lock);
    assert_add_fails("the chip did not answer (PC/SC 80100016)");
    assert_int_equal(add(), 1);
}

TEST(late_answer_meets_the_deadline_and_the_command_is_not_resent)
{
    enum tg_presence presence = TG_NO_CHIP;

    start(TG_PROTOCOL_T0);
    assert_ok(tg_pcsc_open_within(SLOT, 500, &sam, &error), &error);
    set_fault("late");
    assert_add_fails("did not answer in time");
    assert_int_equal(additions(), 1);
    set_fault("none");
    assert_ok(tg_link_await(sam, 20000, &presence, &error), &error);
    assert_int_equal(add(), 1);
    assert_int_equal(additions(), 2);
}

TEST(close_does_not_wait_for_a_silent_reader)
{
    start(TG_PROTOCOL_T1);
    assert_ok(tg_pcsc_open_within(SLOT, 500, &sam, &error), &error);
    set_fault("silence");
    close_sam();
    assert_int_equal(additions(), 0);
}

TEST(signals_never_go_to_the_worker)
{
    sigset_t wanted;

    start(TG_PROTOCOL_T1);
    open_sam();
    sigemptyset(&wanted);
    sigaddset(&wanted, SIGUSR1);
    pthread_sigmask(SIG_BLOCK, &wanted, NULL);
    kill(getpid(), SIGUSR1);
    assert_int_equal(add(), 1);
    assert_int_equal(sigtimedwait(&wanted, NULL, &(struct timespec){ 0 }), SIGUSR1);
    pthread_sigmask(SIG_UNBLOCK, &wanted, NULL);
}

static const char *odd_atr;

static enum tg_status reset_oddly(struct tg_link *link, struct tg_writer *atr,
                                  struct tg_error *unused)
{
    (void)link, (void)unused;
    tg_put_span(atr, tg_span_of(odd_atr, 5));
    return TG_OK;
}

static enum tg_status agree(struct tg_link *link, const struct tg_command *command,
                            struct tg_answer *answer, struct tg_error *unused)
{
    (void)link, (void)command, (void)unused;
    *answer = (struct tg_answer){ .sw = TG_SW_OK };
    return TG_OK;
}

static void start_with_atr(const char *atr)
{
    static const struct tg_link_ops ops = { .transmit = agree, .reset = reset_oddly };
    static struct tg_link odd;

    odd_atr = atr;
    tg_link_init(&odd, &ops, TG_PROTOCOL_T1, "odd");
    start_with(&odd);
    open_sam();
}

TEST(chip_that_offers_both_protocols_gets_t1)
{
    start_with_atr("\x3B\x80\x80\x01\x01");
    assert_int_equal(sam->protocol, TG_PROTOCOL_T1);
    assert_int_equal(ask(sam, ADD_ONE).sw, TG_SW_OK);
}

TEST(raw_frames_never_reach_the_reader)
{
    start_with_atr("\x3B\x80\x80\x01\x01");
    assert_int_equal(ask(sam, "FFF0000000").sw, TG_SW_WRONG_CLA);
}

TEST(nrg_card_is_said_to_need_libnfc)
{
    start_with(new_chip(&nrg_card_kind, TG_PROTOCOL_T1));
    open_sam();
    assert_int_equal(nrg_link_activate(sam, &error), TG_ERR_DEVICE);
    assert_contains(error.message, "needs libnfc");
}

TEST(chip_that_offers_neither_protocol_is_explained)
{
    start_with_atr("\x3B\x81\x0E\x00\x8F");
    assert_add_fails("neither T=0 nor T=1 (PC/SC 8010000F)");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        sam_test(readers_are_listed_with_their_state_and_atr),
        sam_test(session_is_neither_inherited_nor_left_behind),
        sam_test(chip_is_exclusive_and_a_brief_rival_is_waited_for),
        sam_test(removed_chip_fails_the_exchange_and_is_taken_up_again),
        sam_test(card_is_awaited_and_seen_to_leave),
        sam_test(reset_by_another_program_fails_one_exchange),
        sam_test(restarted_pcscd_fails_one_exchange),
        sam_test(unplugged_reader_is_reported_lost_and_found_again),
        sam_test(answer_without_a_status_word_is_a_failure),
        sam_test(late_answer_meets_the_deadline_and_the_command_is_not_resent),
        sam_test(close_does_not_wait_for_a_silent_reader),
        sam_test(signals_never_go_to_the_worker),
        sam_test(chip_that_offers_both_protocols_gets_t1),
        sam_test(raw_frames_never_reach_the_reader),
        sam_test(nrg_card_is_said_to_need_libnfc),
        sam_test(chip_that_offers_neither_protocol_is_explained),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
