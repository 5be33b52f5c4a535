/*
 * Output lines on the kernel's GPIO character device, version 2 (Linux 5.10). libgpiod is not used
 * because its interface differs between the releases of Raspberry Pi OS.
 */
#ifndef TG_HAL_RPI_GPIO_H
#define TG_HAL_RPI_GPIO_H

#include <limits.h>

#include "core/bytes.h"
#include "core/error.h"

#define TG_GPIO_LABEL_SIZE 32

/* Where the chips are, and how they are spoken to. A test supplies a kernel of its own. */
struct tg_gpio_system {
    const char *folder;
    int (*control)(int descriptor, unsigned long request, void *argument);
};

extern const struct tg_gpio_system tg_gpio_kernel;

struct tg_gpio_line {
    bool wired;
    bool active_low;
    uint32_t offset;
};

struct tg_gpio_wiring {
    const char *label; /* of the chip; empty for the header of any Raspberry Pi */
    const struct tg_gpio_line *lines;
    size_t count; /* at most 32 */
};

struct tg_gpio_chip {
    char path[PATH_MAX];
    char label[TG_GPIO_LABEL_SIZE];
    uint32_t lines;
};

/* Finds the chip, and checks that it has those lines and that they are free. Changes nothing. */
enum tg_status tg_gpio_survey(const struct tg_gpio_system *system,
                              const struct tg_gpio_wiring *wiring, struct tg_gpio_chip *chip,
                              struct tg_error *error);

struct tg_gpio;

/*
 * The lines start inactive, and end so however this process ends: a kernel may leave a released
 * line as it was, so a child process that does nothing else outlives this one to turn them off.
 */
enum tg_status tg_gpio_open(const struct tg_gpio_system *system,
                            const struct tg_gpio_wiring *wiring, struct tg_gpio **gpio,
                            struct tg_error *error);

/* Bit N of `active` is for the wiring's line N, and is ignored if that is not wired. */
enum tg_status tg_gpio_set(struct tg_gpio *gpio, uint32_t active, struct tg_error *error);

/* `gpio` may be NULL. */
void tg_gpio_close(struct tg_gpio *gpio);

#endif
