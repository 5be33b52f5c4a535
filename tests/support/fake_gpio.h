/*
 * A kernel's GPIO chips, as files in the folder "dev". It holds each request to the rules of
 * <linux/gpio.h>, and logs the electrical levels in a file, where any process's changes show.
 */
#ifndef TG_TESTS_SUPPORT_FAKE_GPIO_H
#define TG_TESTS_SUPPORT_FAKE_GPIO_H

#include "hal-rpi/gpio.h"

#define FAKE_GPIO_LINES 54
#define FAKE_GPIO_BUSY_LINE 7 /* held by "spi0 CS1" */

extern const struct tg_gpio_system fake_gpio;

void fake_gpio_add_chip(int number, const char *label);

/* While they are broken, the chips refuse every call. */
void fake_gpio_break(bool broken);

/* Each level that a line has had, in order: "010". It lasts until the next call. */
const char *fake_gpio_levels(unsigned line);

/* Waits until those begin with `levels`. */
void fake_gpio_await(unsigned line, const char *levels);

#endif
