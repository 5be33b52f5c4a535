/* The [gpio] section of terminal.ini: what is wired where, and what it shows. */
#ifndef TG_HAL_RPI_PANEL_SETTINGS_H
#define TG_HAL_RPI_PANEL_SETTINGS_H

#include "hal-rpi/gpio.h"

#define TG_PANEL_SECTION "gpio"
#define TG_BEATS_MAX 8

enum tg_output {
    TG_OUTPUT_GREEN,
    TG_OUTPUT_RED,
    TG_OUTPUT_BUZZER,
    TG_OUTPUT_GATE,
    TG_OUTPUTS,
};

enum tg_sign {
    TG_SIGN_APPROVED, /* also pulses the gate */
    TG_SIGN_DECLINED,
    TG_SIGN_IN_DOUBT,
    TG_SIGN_OUT_OF_SERVICE, /* repeats */
    TG_SIGNS,
};

struct tg_pattern {
    struct tg_beat {
        uint32_t active; /* a bit for each output but the gate */
        uint32_t ms;
    } beats[TG_BEATS_MAX];
    size_t count;
};

struct tg_panel_settings {
    char chip[TG_GPIO_LABEL_SIZE];
    struct tg_gpio_line lines[TG_OUTPUTS];
    uint32_t gate_ms;
    struct tg_pattern patterns[TG_SIGNS];
};

/* Nothing is wired. */
void tg_panel_settings_default(struct tg_panel_settings *settings);

enum tg_status tg_panel_settings_set(struct tg_panel_settings *settings, const char *key,
                                     const char *value, struct tg_error *error);

/* Once all are set: no two outputs may share a line. */
enum tg_status tg_panel_settings_check(const struct tg_panel_settings *settings,
                                       struct tg_error *error);

bool tg_panel_settings_equal(const struct tg_panel_settings *a, const struct tg_panel_settings *b);
bool tg_panel_is_wired(const struct tg_panel_settings *settings);

/* Points into `settings`. */
struct tg_gpio_wiring tg_panel_wiring(const struct tg_panel_settings *settings);

#endif
