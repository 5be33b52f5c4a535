#include "cli/site/javacard.h"

#include "chipos/gp/platform.h"
#include "cli/site/catalogue.h"

static const struct gp_rom rom = { gp_builtin_at, tg_catalogue_kind };

static void power_up(struct tg_chip_context *chip)
{
    gp_platform_power_up(&rom, chip);
}

static bool passes_t0_on(struct tg_chip_context *chip, const struct tg_apdu *apdu)
{
    return gp_platform_passes_t0_on(&rom, chip, apdu);
}

static uint16_t process(struct tg_chip_context *chip, const struct tg_apdu *apdu,
                        struct tg_writer *out)
{
    return gp_platform_process(&rom, chip, apdu, out);
}

static void garbled(struct tg_chip_context *chip)
{
    gp_platform_garbled(&rom, chip);
}

static bool commits(struct tg_span before, struct tg_span after)
{
    return gp_platform_commits(&rom, before, after);
}

/* tapgate's own: the manual gives no ATR. */
static const uint8_t historical_bytes[] = "tapgate GP";

const struct tg_chip_kind tg_javacard_kind = {
    .name = "javacard",
    .dictionary = &gp_dictionary,
    .historical_bytes = { historical_bytes, sizeof historical_bytes - 1 },
    .passes_t0_on = passes_t0_on,
    .layout = GP_LAYOUT,
    .memory_size = GP_MEMORY_SIZE,
    .session_size = GP_SESSION_SIZE,
    .manufacture = gp_platform_manufacture,
    .power_up = power_up,
    .process = process,
    .garbled = garbled,
    .commits = commits,
};
