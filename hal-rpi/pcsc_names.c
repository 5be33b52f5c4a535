/* From part of a name to one reader. */
#include <stdio.h>
#include <string.h>

#include "hal-rpi/pcsc.h"

static enum tg_status refuse(const struct tg_pcsc_readers *readers, const char *name,
                             size_t matches, struct tg_error *error)
{
    char list[sizeof error->message] = "";

    for (size_t i = 0; i < readers->count; i++) {
        size_t length = strlen(list);

        if (matches == 0 || strcasestr(readers->items[i].name, name))
            snprintf(list + length, sizeof list - length, "%s\"%s\"", length ? ", " : "",
                     readers->items[i].name);
    }
    if (matches == 0)
        tg_fail(error, TG_ERR_DEVICE, "no reader has \"%.*s\" in its name; pcscd has %s",
                TG_PCSC_NAME_SIZE, name, list);
    else
        tg_fail(error, TG_ERR_INPUT, "pcsc%s%s could be any of %s", name[0] ? ":" : "", name, list);
    return tg_error_advise(error, "write pcsc:NAME, with a part of the name that only one has");
}

enum tg_status tg_pcsc_choose(const struct tg_pcsc_readers *readers, const char *name,
                              enum tg_pcsc_tie tie, size_t *index, struct tg_error *error)
{
    size_t matches = 0;
    size_t chips = 0;

    if (readers->count == 0) {
        tg_fail(error, TG_ERR_DEVICE, "pcscd has no reader");
        return tg_error_advise(error, "plug one in; a serial reader needs a file in "
                                      "/etc/reader.conf.d, and then a restart of pcscd");
    }
    for (size_t i = 0; i < readers->count; i++) {
        const struct tg_pcsc_reader *reader = &readers->items[i];

        if (strcmp(reader->name, name) == 0) {
            *index = i;
            return TG_OK;
        }
        if (!strcasestr(reader->name, name))
            continue;
        if (chips == 0)
            *index = i;
        matches++;
        chips += reader->slot == TG_PCSC_CHIP;
    }
    if (matches == 1 || (tie == TG_PCSC_PREFER_CHIP && chips == 1))
        return TG_OK;
    return refuse(readers, name, matches, error);
}
