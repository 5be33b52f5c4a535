/* The LEDs, buzzer and gate relay, played by a thread so that no tap waits for them. */
#ifndef TG_HAL_RPI_PANEL_H
#define TG_HAL_RPI_PANEL_H

#include "hal-rpi/panel_settings.h"

struct tg_panel;

enum tg_status tg_panel_open(const struct tg_gpio_system *system,
                             const struct tg_panel_settings *settings, struct tg_panel **panel,
                             struct tg_error *error);

/* Finishes what passengers have paid for, and leaves every line inactive. `panel` may be NULL. */
void tg_panel_close(struct tg_panel *panel);

void tg_panel_show(struct tg_panel *panel, enum tg_sign sign);

/* Ends TG_SIGN_OUT_OF_SERVICE. */
void tg_panel_resume(struct tg_panel *panel);

/* Fails once a line could not be set. The panel must then be opened again. */
enum tg_status tg_panel_check(struct tg_panel *panel, struct tg_error *error);

#endif
