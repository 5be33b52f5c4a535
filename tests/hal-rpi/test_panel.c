/* The LEDs, buzzer and gate: their timing with no clock, and their lines on a fake kernel. */
#include <inttypes.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "hal-rpi/panel.h"
#include "hal-rpi/sequencer.h"
#include "tests/support/fake_gpio.h"
#include "tests/support/scratch.h"

static struct tg_error error;
static struct tg_panel_settings settings;
static struct tg_sequencer sequencer;

static void set(const char *key, const char *value)
{
    assert_ok(tg_panel_settings_set(&settings, key, value, &error), &error);
}

static void wire(void)
{
    tg_panel_settings_default(&settings);
    set("green", "17");
    set("buzzer", "22");
    set("gate", "23 active-low");
    set("gate_ms", "30");
    set("approved", "green+buzzer 10, green 10");
    set("declined", "red 20");
    sequencer = (struct tg_sequencer){ .settings = &settings };
}

/* Each moment in [from, to) at which something is due, with what is then active. */
static const char *played(int64_t from, int64_t to)
{
    static char text[512];
    size_t size = 0;

    for (int64_t now = from, next; now < to; now = next) {
        uint32_t active = tg_sequencer_advance(&sequencer, now, &next);

        size += (size_t)snprintf(text + size, sizeof text - size, " %" PRId64 ":", now);
        for (size_t i = 0; i < TG_OUTPUTS; i++)
            if (active >> i & 1)
                text[size++] = "grbG"[i];
    }
    text[size] = '\0';
    return text + 1;
}

TEST(refusal_does_not_cut_the_gate_short)
{
    wire();
    tg_sequencer_show(&sequencer, TG_SIGN_APPROVED);
    assert_string_equal(played(0, 5), "0:gbG");
    tg_sequencer_show(&sequencer, TG_SIGN_DECLINED);
    assert_string_equal(played(5, 1000), "5:rG 25:G 30: 130:");
}

TEST(each_approval_gets_a_pulse_of_its_own)
{
    wire();
    set("approved", "");
    for (int i = 0; i < 3; i++)
        tg_sequencer_show(&sequencer, TG_SIGN_APPROVED);
    tg_sequencer_show(&sequencer, TG_SIGN_IN_DOUBT);
    set("in_doubt", "off 10");
    assert_string_equal(played(0, 1000), "0:G 10:G 30: 130:G 160: 260:G 290: 390:");
    assert_false(tg_sequencer_is_busy(&sequencer));
}

TEST(out_of_service_follows_the_last_sign_and_repeats)
{
    wire();
    tg_sequencer_show(&sequencer, TG_SIGN_DECLINED);
    tg_sequencer_show(&sequencer, TG_SIGN_OUT_OF_SERVICE);
    assert_string_equal(played(0, 2500), "0:r 20:r 1020: 2020:r");
    assert_false(tg_sequencer_is_busy(&sequencer));
    sequencer.out_of_service = false;
    assert_string_equal(played(2500, 9000), "2500:");
}

TEST(bad_settings_are_refused_with_an_example)
{
    static const char *const bad[][2] = {
        { "green", "-1" },
        { "green", "17 low" },
        { "gate", "active-low" },
        { "gate", "99999999999999999999" },
        { "gate_ms", "0" },
        { "gate_ms", "50 s" },
        { "approved", "green" },
        { "declined", "gate 100" },
        { "approved", "red 10," },
        { "in_doubt", "red 5001" },
        { "blue", "1" },
        { "chip", "a label that is far too long for the kernel" },
        { "declined", "red 10,red 10,red 10,red 10,red 10,red 10,red 10,red 10,red 10" },
    };

    for (size_t i = 0; i < TG_COUNT(bad); i++) {
        assert_int_equal(tg_panel_settings_set(&settings, bad[i][0], bad[i][1], &error),
                         TG_ERR_INPUT);
        assert_contains(error.message, bad[i][0]);
        assert_true(error.remedy[0]);
    }
    wire();
    set("red", "23");
    assert_int_equal(tg_panel_settings_check(&settings, &error), TG_ERR_INPUT);
    assert_contains(error.message, "red and gate");
}

static enum tg_status survey(struct tg_gpio_chip *chip)
{
    struct tg_gpio_wiring wiring = tg_panel_wiring(&settings);

    return tg_gpio_survey(&fake_gpio, &wiring, chip, &error);
}

TEST(chip_is_found_by_its_label)
{
    static const char *const labels[] = { "pinctrl-rp1", "pinctrl-bcm2711", "pinctrl-bcm2835" };
    struct tg_gpio_chip chip;

    wire();
    fake_gpio_add_chip(0, "gpio-brcmstb");
    assert_int_equal(survey(&chip), TG_ERR_DEVICE);
    assert_contains(error.remedy, "gpio-brcmstb");
    for (size_t i = 0; i < TG_COUNT(labels); i++) {
        fake_gpio_add_chip(4, labels[i]);
        assert_ok(survey(&chip), &error);
        assert_string_equal(chip.path, "dev/gpiochip4");
    }
    set("chip", "gpio-brcmstb");
    assert_ok(survey(&chip), &error);
    assert_string_equal(chip.path, "dev/gpiochip0");
    assert_string_equal(fake_gpio_levels(17), "");
}

TEST(line_that_is_taken_or_missing_is_named)
{
    struct tg_panel *panel;

    wire();
    fake_gpio_add_chip(0, "pinctrl-rp1");
    set("red", "7");
    assert_int_equal(tg_panel_open(&fake_gpio, &settings, &panel, &error), TG_ERR_BUSY);
    assert_contains(error.message, "line 7 is held by spi0 CS1");
    set("red", "54");
    assert_int_equal(tg_panel_open(&fake_gpio, &settings, &panel, &error), TG_ERR_INPUT);
}

TEST(closing_gives_the_pulses_that_were_paid_for_and_leaves_all_off)
{
    struct tg_panel *panel;

    wire();
    fake_gpio_add_chip(0, "pinctrl-rp1");
    assert_ok(tg_panel_open(&fake_gpio, &settings, &panel, &error), &error);
    assert_string_equal(fake_gpio_levels(23), "1");
    tg_panel_show(panel, TG_SIGN_APPROVED);
    fake_gpio_await(22, "010");
    tg_panel_show(panel, TG_SIGN_APPROVED);
    tg_panel_close(panel);
    assert_string_equal(fake_gpio_levels(23), "10101");
    assert_string_equal(fake_gpio_levels(22), "01010");
    assert_string_equal(fake_gpio_levels(0), "");
}

TEST(gate_closes_when_its_process_is_killed)
{
    wire();
    fake_gpio_add_chip(0, "pinctrl-rp1");
    pid_t child = fork();

    if (child == 0) {
        struct tg_gpio_wiring wiring = tg_panel_wiring(&settings);
        struct tg_gpio *gpio;

        if (tg_gpio_open(&fake_gpio, &wiring, &gpio, &error) == TG_OK)
            tg_gpio_set(gpio, 1 << TG_OUTPUT_GATE, &error);
        raise(SIGKILL);
    }
    assert_int_equal(waitpid(child, NULL, 0), child);
    fake_gpio_await(23, "101");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(refusal_does_not_cut_the_gate_short),
        cmocka_unit_test(each_approval_gets_a_pulse_of_its_own),
        cmocka_unit_test(out_of_service_follows_the_last_sign_and_repeats),
        cmocka_unit_test(bad_settings_are_refused_with_an_example),
        scratch_test(chip_is_found_by_its_label),
        scratch_test(line_that_is_taken_or_missing_is_named),
        scratch_test(closing_gives_the_pulses_that_were_paid_for_and_leaves_all_off),
        scratch_test(gate_closes_when_its_process_is_killed),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
