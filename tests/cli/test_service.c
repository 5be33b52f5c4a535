/* The validator's loop, on a clock of the test's own, with a reader and a SAM that it can take
 * away. */
#include <dirent.h>
#include <inttypes.h>
#include <malloc.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "cardside/field.h"
#include "chipos/image.h"
#include "cli/service/listeners.h"
#include "cli/service/service.h"
#include "tests/cli/fixture.h"
#include "tests/support/fake_gpio.h"
#include "tests/support/full_disk.h"
#include "tests/support/pruning.h"

#define service_test(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

static struct tg_error error;

static struct world {
    int64_t now_ms;
    struct tg_link *cards[2];
    struct tg_link *in_field; /* or NULL */
    bool crowd;
    bool tear_next;   /* the card leaves as it pays */
    bool unplug_next; /* the reader is lost as the card pays */
    int64_t stall_ms; /* the next look takes so much longer */
    bool reader_lost, sam_lost;
    size_t reader_opens, pins, turns;
    struct tg_link reader, sam;
    struct tg_field field;
    bool selected;
    char heard[8192];
    struct tg_error cause;
    struct tg_panel_listener panel;
    struct tg_site *site;
    struct tg_service *service;
} world;

static int64_t now_ms(void)
{
    return world.now_ms;
}

static void sleep_ms(int64_t ms)
{
    world.now_ms += ms;
}

static enum tg_status reader_transmit(struct tg_link *link, const struct tg_command *command,
                                      struct tg_answer *answer, struct tg_error *failure)
{
    (void)link;
    enum tg_status status = tg_link_transmit(&world.field.link, command, answer, failure);

    if (world.field.torn && world.tear_next)
        world.in_field = NULL;
    if (world.field.torn && world.unplug_next) {
        world.unplug_next = false;
        world.reader_lost = true;
    }
    return world.reader_lost ? tg_fail(failure, TG_ERR_DEVICE, "unplugged") : status;
}

static enum tg_status reader_await(struct tg_link *link, int timeout_ms, enum tg_presence *presence,
                                   struct tg_error *failure)
{
    (void)link;
    if (world.reader_lost)
        return tg_fail(failure, TG_ERR_DEVICE, "unplugged");
    world.selected = world.in_field && !world.crowd;
    *presence = world.crowd ? TG_MANY_CHIPS : world.in_field ? TG_ONE_CHIP : TG_NO_CHIP;
    world.now_ms += *presence == TG_NO_CHIP ? timeout_ms : 1;
    world.now_ms += world.stall_ms;
    world.stall_ms = 0;
    if (world.selected)
        tg_field_init(&world.field, world.in_field);
    if (world.selected && (world.tear_next || world.unplug_next))
        tg_field_tear_at_commit(&world.field, TG_LOSE_ANSWER);
    return TG_OK;
}

static enum tg_status reader_holds(struct tg_link *link, bool *holds, struct tg_error *failure)
{
    (void)link;
    *holds = world.selected && world.in_field == world.field.card;
    return world.reader_lost ? tg_fail(failure, TG_ERR_DEVICE, "unplugged") : TG_OK;
}

static enum tg_status sam_transmit(struct tg_link *link, const struct tg_command *command,
                                   struct tg_answer *answer, struct tg_error *failure)
{
    if (world.sam_lost)
        return tg_fail(failure, TG_ERR_GONE, "no SAM");
    world.pins += command->secrecy != 0;
    return tg_link_transmit(link->inner, command, answer, failure);
}

static enum tg_status sam_holds(struct tg_link *link, bool *holds, struct tg_error *failure)
{
    (void)link;
    (void)failure;
    *holds = !world.sam_lost;
    return TG_OK;
}

static void close_inner(struct tg_link *link)
{
    tg_link_close(link->inner);
}

static enum tg_status wrap(struct tg_link **link, const char *party, struct tg_error *failure)
{
    static const struct tg_link_ops reader = { reader_transmit, NULL, reader_await, reader_holds,
                                               close_inner };
    static const struct tg_link_ops sam = { sam_transmit, NULL, reader_await, sam_holds,
                                            close_inner };
    bool is_reader = strcmp(party, "card") == 0;
    struct tg_link *wrapper = is_reader ? &world.reader : &world.sam;

    (void)failure;
    world.reader_opens += is_reader;
    tg_link_wrap(wrapper, is_reader ? &reader : &sam, *link);
    *link = wrapper;
    return TG_OK;
}

static void hear(struct tg_listener *listener, const struct tg_service_event *event)
{
    static const char *const words[TG_NEWS_STOPPING + 1] = {
        [TG_NEWS_IN_SERVICE] = "in",     [TG_NEWS_OUT_OF_SERVICE] = "out",
        [TG_NEWS_WAITING] = "waiting",   [TG_NEWS_SEVERAL_CARDS] = "several",
        [TG_NEWS_RELOADED] = "reloaded", [TG_NEWS_NOT_PRUNED] = "unpruned",
    };
    size_t size = strlen(world.heard);

    (void)listener;
    world.turns += event->news == TG_NEWS_ALIVE;
    world.cause = event->cause ? *event->cause : world.cause;
    if (event->result)
        snprintf(world.heard + size, sizeof world.heard - size, " %s(%" PRId64 ")",
                 tg_outcome_name(event->result->entry.outcome), event->result->entry.amount);
    else if (words[event->news])
        snprintf(world.heard + size, sizeof world.heard - size, " %s%s", words[event->news],
                 event->news == TG_NEWS_RELOADED && event->cause ? "(refused)" : "");
}

/* Lets that much time pass, and gives what was heard since the last call. */
static const char *during(int64_t ms)
{
    static char heard[sizeof world.heard];

    for (int64_t end = world.now_ms + ms; world.now_ms < end;)
        tg_service_turn(world.service);
    memcpy(heard, world.heard, sizeof heard);
    world.heard[0] = '\0';
    return heard + (heard[0] == ' ');
}

/* There is no passback, so only the service stands between a resting card and a second fare. */
static void configure(const char *more)
{
    char text[512];

    snprintf(text, sizeof text,
             "[terminal]\nreader = dump:reader\n[fares]\npassback = 0\n"
             "[cmc]\ndebit_sam = cmc-debit.sam\n%s%s\n",
             strstr(more, "pin =") ? "" : "pin = " PIN "\n", more);
    write_text("validator.ini", text);
}

static void start(const char *more)
{
    static const struct tg_pace pace = { now_ms, sleep_ms };
    static struct tg_listener listener = { .hear = hear };
    static struct tg_listener *const listeners[] = { &listener, &world.panel.listener, NULL };
    struct tg_site_source source = { .config = "validator.ini", .wrap = wrap };

    configure(more);
    assert_ok(tg_site_open(&source, &world.site, &error), &error);
    tg_panel_listener_init(&world.panel, &fake_gpio, &tg_site_config(world.site)->panel);
    struct tg_service_parts parts = { world.site, NULL, &pace, listeners };

    assert_ok(tg_service_open(&parts, &world.service, &error), &error);
}

static void start_in_service(const char *more)
{
    start(more);
    assert_string_equal(during(1000), "in waiting");
}

static void reload(const char *more)
{
    configure(more);
    tg_service_reload(world.service, (struct tg_overrides){ 0 });
}

static int set_up(void **state)
{
    static const char *const images[] = { "card.emu", "other.emu" };

    world = (struct world){ .now_ms = 1000 };
    enter_scratch(state);
    assert_done(tapgate("init . --scheme cmc --set cmc.pin=" PIN));
    write_text("reader", "> 00A40000\n< 6A82\n");
    for (size_t i = 0; i < TG_COUNT(images); i++) {
        assert_done(tapgate("card issue --id 100000000000000%zu --card %s", i, images[i]));
        assert_done(tapgate("credit 100 --card %s", images[i]));
        assert_ok(tg_image_open(images[i], tg_catalogue_kind, tg_random_system(), &world.cards[i],
                                &error),
                  &error);
    }
    return 0;
}

static int tear_down(void **state)
{
    tg_service_close(world.service);
    tg_panel_listener_close(&world.panel);
    tg_site_close(world.site);
    tg_link_close(world.cards[0]);
    tg_link_close(world.cards[1]);
    assert_done(tapgate("replay"));
    return leave_scratch(state);
}

/* Puts that card, or none, in the field for so long. */
static const char *with(struct tg_link *card, int64_t ms)
{
    world.in_field = card;
    return during(ms);
}

TEST(card_missed_by_one_slow_look_has_not_left)
{
    start_in_service("");
    assert_string_equal(with(world.cards[0], 1000), "approved(-150)");
    world.stall_ms = 400;
    assert_string_equal(with(NULL, 1), "");
    assert_string_equal(with(world.cards[0], 1000), "");
}

TEST(reader_lost_during_the_money_command_costs_one_fare)
{
    start_in_service("");
    world.unplug_next = true;
    assert_string_equal(with(world.cards[0], 5000), "in_doubt(-150) out");
    world.reader_lost = false;
    assert_string_equal(during(120000), "in approved(0)");
}

TEST(resting_card_pays_once_however_it_flickers)
{
    start_in_service("");
    assert_int_equal(world.pins, 1);
    assert_string_equal(with(world.cards[0], 600000), "approved(-150)");
    for (int i = 0; i < 20; i++) {
        assert_string_equal(with(NULL, 275), "");
        assert_string_equal(with(world.cards[0], 1), "");
    }
    assert_string_equal(with(NULL, 325), "waiting");
    assert_string_equal(with(world.cards[0], 1), "approved(-150)");
    assert_int_equal(world.pins, 1);
}

TEST(next_passenger_need_not_wait_for_the_last_card_to_be_gone)
{
    start_in_service("");
    assert_string_equal(with(world.cards[0], 100), "approved(-150)");
    assert_string_equal(with(world.cards[1], 100), "approved(-150)");
}

static void tear(void)
{
    world.tear_next = true;
    assert_string_equal(with(world.cards[0], 50), "in_doubt(-150)");
    world.tear_next = false;
}

TEST(torn_card_is_recovered_as_soon_as_it_is_back)
{
    start_in_service("");
    tear();
    assert_string_equal(with(world.cards[0], 1), "approved(0)");
    assert_string_equal(during(5000), "");
}

TEST(torn_card_that_stays_is_not_retried_once_that_would_charge_it_again)
{
    start_in_service("[fares]\nrecovery = 2");
    tear();
    world.sam_lost = true;
    assert_string_equal(with(world.cards[0], 5000), "declined(0) out out");
    world.sam_lost = false;
    assert_string_equal(during(5000), "in");
}

TEST(two_cards_are_not_charged_even_as_they_leave_one_by_one)
{
    start_in_service("");
    world.crowd = true;
    assert_string_equal(with(world.cards[0], 2000), "several");
    world.crowd = false;
    assert_string_equal(during(200), "");
    assert_string_equal(with(NULL, 500), "waiting");
    world.crowd = true;
    assert_string_equal(with(world.cards[0], 100), "several");
    world.crowd = false;
    assert_string_equal(during(400), "approved(-150)");
}

TEST(lost_reader_is_reopened_with_back_off_and_a_resting_card_pays_once)
{
    world.reader_lost = true;
    start("");
    assert_string_equal(during(60000), "out");
    assert_string_equal(world.cause.message, "the reader: unplugged");
    assert_in_range(world.reader_opens, 15, 30);
    assert_in_range(world.turns, 600, 601);
    world.reader_lost = false;
    assert_string_equal(with(world.cards[0], 4000), "in waiting approved(-150)");
    world.reader_lost = true;
    assert_string_equal(during(5000), "out");
    world.reader_lost = false;
    assert_string_equal(during(5000), "in");
}

TEST(sam_that_is_lost_while_idle_is_noticed_named_and_readied_afresh)
{
    start_in_service("");
    world.sam_lost = true;
    for (int i = 0; i < 6 && !world.heard[0]; i++)
        tg_service_turn(world.service);
    assert_string_equal(during(0), "out");
    assert_contains(world.cause.message, "cmc: the debit SAM (emu:cmc-debit.sam) was removed");
    assert_string_equal(with(world.cards[0], 2000), "out");
    world.sam_lost = false;
    assert_string_equal(during(4000), "in waiting approved(-150)");
    assert_int_equal(world.pins, 2);
}

TEST(refused_pin_is_not_tried_again_until_another_is_loaded)
{
    start("pin = 0000");
    assert_string_equal(with(world.cards[0], 60000), "out");
    assert_contains(world.cause.message, "refused its PIN");
    reload("pin = 0000");
    assert_string_equal(during(60000), "reloaded out");
    assert_int_equal(unlink("refusals"), 0);
    assert_string_equal(during(60000), "");
    assert_int_equal(world.pins, 1);
    reload("");
    assert_string_equal(during(100), "reloaded in waiting approved(-150)");
}

TEST(reload_is_all_or_nothing_and_does_not_charge_a_resting_card)
{
    start_in_service("");
    assert_string_equal(with(world.cards[0], 100), "approved(-150)");
    reload("[fares]\nflat = 2.00");
    assert_string_equal(during(1000), "reloaded");
    reload("[fares]\nflat = 3.00\nrecovery = soon");
    assert_contains(world.cause.message, "soon");
    reload("[fares]\nflat = 3.00\n[terminal]\njournal = other.db\n[gpio]\nred = 1");
    assert_string_equal(world.cause.message,
                        "a change of terminal.journal, [gpio] needs a restart");
    assert_string_equal(with(world.cards[1], 100),
                        "reloaded(refused) reloaded(refused) approved(-200)");
}

TEST(journal_that_cannot_be_written_takes_no_money)
{
    start_in_service("");
    fill_disk(0);
    const char *heard = with(world.cards[0], 30000);

    free_disk();
    assert_contains(heard, "out");
    assert_null(strchr(heard, '('));
    assert_contains(world.cause.message, "journal");
    with(NULL, 5000);
    assert_string_equal(with(world.cards[0], 100), "approved(-150)");
    assert_int_equal(number_in(json_line(tapgate("log list --json"), 2), "balance"), 9850);
}

TEST(gate_opens_for_approvals_and_nobody_pays_while_it_cannot)
{
    start("[gpio]\ngate = 23\ngate_ms = 10\nred = 27\napproved =\nout_of_service = red 5000");
    assert_string_equal(with(world.cards[0], 1000), "out");
    assert_contains(world.cause.message, "GPIO");
    fake_gpio_add_chip(0, "pinctrl-bcm2711");
    assert_string_equal(during(4000), "in waiting approved(-150)");
    fake_gpio_await(23, "010");
    fake_gpio_break(true);
    assert_memory_equal(with(world.cards[1], 1), "approved(-150)", strlen("approved(-150)"));
    for (int i = 0; i < 5000 && world.panel.panel; i++) {
        usleep(1000);
        tg_service_turn(world.service);
    }
    assert_contains(world.cause.message, "cannot set the GPIO lines");
    fake_gpio_break(false);
    assert_contains(during(4000), "out in");
}

static size_t count_descriptors(void)
{
    DIR *folder = opendir("/proc/self/fd");
    size_t count = 0;

    while (folder && readdir(folder))
        count++;
    if (folder)
        closedir(folder);
    return count;
}

TEST(memory_and_descriptors_stay_flat_through_faults_and_reloads)
{
    size_t descriptors = 0, memory = 0;

    start_in_service("");
    for (int round = 0; round < 120; round++) {
        if (round == 20) {
            descriptors = count_descriptors();
            memory = mallinfo2().uordblks;
        }
        world.reader_lost = world.sam_lost = true;
        during(1000);
        world.reader_lost = world.sam_lost = false;
        reload("");
        assert_string_equal(during(1000), "reloaded in waiting");
    }
    assert_int_equal(count_descriptors(), descriptors);
    assert_in_range(mallinfo2().uordblks, 0, memory + 4096);
}

TEST(journal_is_pruned_only_while_nobody_is_at_the_reader)
{
    start_in_service("[terminal]\nretention = 0");
    assert_string_equal(with(world.cards[0], 1000), "approved(-150)");
    acknowledge("journal.db", 0);
    during(700000);
    assert_done(tapgate("log show 1"));
    assert_exit(tapgate("log prune"), 3);
    assert_string_equal(with(NULL, 5000), "waiting");
    assert_contains(assert_exit(tapgate("log show 2"), 2).err, "seq 2 was pruned");
    assert_string_equal(with(world.cards[1], 1000), "approved(-150)");
}

TEST(damaged_side_file_is_reported_once_and_taps_go_on)
{
    start_in_service("");
    write_text("journal.db.ack", "?");
    assert_string_equal(during(1300000), "unpruned");
    assert_contains(world.cause.message, "journal.db.ack is damaged");
    assert_string_equal(with(world.cards[0], 1000), "approved(-150)");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        service_test(card_missed_by_one_slow_look_has_not_left),
        service_test(reader_lost_during_the_money_command_costs_one_fare),
        service_test(resting_card_pays_once_however_it_flickers),
        service_test(next_passenger_need_not_wait_for_the_last_card_to_be_gone),
        service_test(torn_card_is_recovered_as_soon_as_it_is_back),
        service_test(torn_card_that_stays_is_not_retried_once_that_would_charge_it_again),
        service_test(two_cards_are_not_charged_even_as_they_leave_one_by_one),
        service_test(lost_reader_is_reopened_with_back_off_and_a_resting_card_pays_once),
        service_test(sam_that_is_lost_while_idle_is_noticed_named_and_readied_afresh),
        service_test(refused_pin_is_not_tried_again_until_another_is_loaded),
        service_test(reload_is_all_or_nothing_and_does_not_charge_a_resting_card),
        service_test(journal_that_cannot_be_written_takes_no_money),
        service_test(gate_opens_for_approvals_and_nobody_pays_while_it_cannot),
        service_test(journal_is_pruned_only_while_nobody_is_at_the_reader),
        service_test(damaged_side_file_is_reported_once_and_taps_go_on),
        service_test(memory_and_descriptors_stay_flat_through_faults_and_reloads),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
