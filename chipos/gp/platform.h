/*
 * A GlobalPlatform 2.1.1 card, after Samsung's S3CC9P9. Its applications are other virtual chips.
 * It stores and manages loaded code, but runs none.
 */
#ifndef TG_CHIPOS_GP_PLATFORM_H
#define TG_CHIPOS_GP_PLATFORM_H

#include "chipos/chip.h"
#include "core/scheme/gp_wire.h"

enum {
    GP_LAYOUT = 1,
    GP_MEMORY_SIZE = 32 * 1024,
    GP_SESSION_SIZE = 64 * 1024,
};

/* The built-in packages. A row that is no domain and has no kind of chip is not on the card. */
struct gp_rom {
    const struct gp_builtin *(*package_at)(size_t index);
    const struct tg_chip_kind *(*find_kind)(const char *name);
};

/* The handlers of a tg_chip_kind with the sizes above. */
void gp_platform_manufacture(struct tg_chip_context *chip);
void gp_platform_power_up(const struct gp_rom *rom, struct tg_chip_context *chip);
void gp_platform_garbled(const struct gp_rom *rom, struct tg_chip_context *chip);
bool gp_platform_passes_t0_on(const struct gp_rom *rom, struct tg_chip_context *chip,
                              const struct tg_apdu *apdu);
uint16_t gp_platform_process(const struct gp_rom *rom, struct tg_chip_context *chip,
                             const struct tg_apdu *apdu, struct tg_writer *out);
bool gp_platform_commits(const struct gp_rom *rom, struct tg_span before, struct tg_span after);

#endif
