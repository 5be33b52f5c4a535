#include "cli/doctor/readers.h"

#include <glob.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "hal-rpi/nfc.h"
#include "hal-rpi/pcsc.h"

enum {
    LINE_SIZE = 4096,
    WORD_SIZE = 256,
};

static const char *const fields[] = {
    [TG_NO_CHIP] = "no card",
    [TG_ONE_CHIP] = "a card",
    [TG_MANY_CHIPS] = "several cards",
};

static bool starts_with(const char *text, const char *start)
{
    return strncmp(text, start, strlen(start)) == 0;
}

/* pcscd says nothing of a serial reader that it gave up on, so its configuration is read here. */

static bool is_console(const struct tg_doctor *doctor, const char *port)
{
    char path[PATH_MAX], real[PATH_MAX];
    const char *name = basename(realpath(port, real) ? real : port);
    char word[WORD_SIZE];
    bool found = false;

    snprintf(path, sizeof path, "%s/sys/class/tty/console/active", doctor->root);
    FILE *file = fopen(path, "re");

    while (file && !found && fscanf(file, "%255s", word) == 1)
        found = strcmp(word, name) == 0;
    if (file)
        fclose(file);
    return found;
}

static void check_serial_reader(struct tg_doctor *doctor, const struct tg_pcsc_readers *readers,
                                const char *name, const char *port, enum tg_health severity)
{
    const char *remedy = "check its power, wiring and reset pin, then run `sudo systemctl restart "
                         "pcscd`: it looks only once";
    const char *trouble = "was silent when pcscd started";

    for (size_t i = 0; i < readers->count; i++)
        if (starts_with(readers->items[i].name, name))
            return;
    if (is_console(doctor, port)) {
        trouble = "shares its port with the serial console";
        remedy = "remove that console= from /boot/firmware/cmdline.txt, and reboot";
    } else if (!tg_path_exists(port)) {
        trouble = "has no such port";
        remedy = "turn that UART on in /boot/firmware/config.txt, or correct DEVICENAME";
    }
    tg_doctor_say(doctor, "pcsc", severity, remedy, "the reader \"%s\" on %s %s", name, port,
                  trouble);
}

static void check_reader_file(struct tg_doctor *doctor, const struct tg_pcsc_readers *readers,
                              const char *path, enum tg_health severity)
{
    FILE *file = fopen(path, "re");
    char line[LINE_SIZE];
    char name[WORD_SIZE] = "";
    char port[WORD_SIZE];

    while (file && fgets(line, sizeof line, file)) {
        sscanf(line, " FRIENDLYNAME \"%255[^\"]", name);
        if (sscanf(line, " DEVICENAME %255[^: \t\r\n]", port) == 1 && name[0])
            check_serial_reader(doctor, readers, name, port, severity);
    }
    if (file)
        fclose(file);
}

static void check_serial_readers(struct tg_doctor *doctor, const struct tg_pcsc_readers *readers,
                                 enum tg_health severity)
{
    char pattern[PATH_MAX];
    glob_t files = { 0 };

    snprintf(pattern, sizeof pattern, "%s/etc/reader.conf.d/*", doctor->root);
    if (glob(pattern, 0, NULL, &files) == 0)
        for (size_t i = 0; i < files.gl_pathc; i++)
            check_reader_file(doctor, readers, files.gl_pathv[i], severity);
    globfree(&files);
}

/* Returns how many readers pcscd has. */
static size_t check_pcsc(struct tg_doctor *doctor, enum tg_health severity)
{
    static const char *const slots[] = {
        [TG_PCSC_EMPTY] = "is empty",
        [TG_PCSC_CHIP] = "holds a chip",
        [TG_PCSC_MUTE] = "holds a chip that does not answer",
        [TG_PCSC_FAULTY] = "does not answer pcscd",
    };
    struct tg_pcsc_readers readers;
    struct tg_error error;

    if (tg_pcsc_list(&readers, &error) != TG_OK) {
        tg_doctor_pass_on(doctor, "pcsc", severity, &error);
        return 0;
    }
    for (size_t i = 0; i < readers.count; i++) {
        const struct tg_pcsc_reader *reader = &readers.items[i];
        bool sound = reader->slot == TG_PCSC_EMPTY || reader->slot == TG_PCSC_CHIP;

        tg_doctor_say(doctor, "pcsc", sound ? TG_HEALTH_OK : TG_HEALTH_NOTE,
                      sound ? "" : "check the cable, and that the chip is firmly seated",
                      "pcsc:%s %s%s", reader->name, slots[reader->slot],
                      reader->in_use ? ", which a program is using" : "");
    }
    if (readers.count == 0)
        tg_doctor_say(doctor, "pcsc", severity,
                      "plug one in, or describe a serial one in /etc/reader.conf.d",
                      "pcscd has no reader");
    /* Whether the site lacks one of them shows when its own links are opened. */
    check_serial_readers(doctor, &readers, readers.count == 0 ? severity : TG_HEALTH_NOTE);
    return readers.count;
}

static void check_nfc_reader(struct tg_doctor *doctor, const char *connstring,
                             enum tg_health severity)
{
    struct tg_nfc_findings found = { 0 };
    struct tg_error error;

    if (starts_with(connstring, "pn532_i2c") || starts_with(connstring, "pn532_spi"))
        tg_doctor_say(doctor, "reader", TG_HEALTH_NOTE,
                      "set the board's jumpers for the UART, and use pn532_uart:/dev/ttyAMA0",
                      "SPI and I2C are slow, and a Pi mishandles the PN532's stretched I2C clock");
    if (tg_nfc_examine(connstring, &found, &error) != TG_OK) {
        tg_doctor_pass_on(doctor, "reader", severity, &error);
        return;
    }
    tg_doctor_say(doctor, "reader", TG_HEALTH_OK, "", "nfc:%s answers%s%s, and sees %s%s%.1s",
                  connstring, found.chip[0] ? " as " : "", found.chip, fields[found.presence],
                  found.presence == TG_ONE_CHIP ? " of type " : "",
                  found.presence == TG_ONE_CHIP ? &found.card_type : "");
    if (!found.reads_type_b)
        tg_doctor_say(doctor, "reader", TG_HEALTH_NOTE, "if yours are of type B, use a PN532",
                      "this reader's chip cannot read type B cards");
    else if (found.presence == TG_NO_CHIP)
        tg_doctor_say(doctor, "reader", TG_HEALTH_NOTE,
                      "run this with one of your cards on it; if a phone reads that card and this "
                      "does not, try another board",
                      "the antenna is untested, and some PN532 boards cannot read type B cards");
}

/* `wanted` is the connstring that matters, "" for libnfc's first, or NULL if none does. */
static void check_nfc(struct tg_doctor *doctor, const char *wanted)
{
    struct tg_nfc_readers readers;
    struct tg_error error;
    bool is_named = wanted && wanted[0];

    if (is_named)
        check_nfc_reader(doctor, wanted, TG_HEALTH_FAULT);
    if (tg_nfc_list(&readers, &error) != TG_OK && !is_named)
        tg_doctor_pass_on(doctor, "reader", wanted ? TG_HEALTH_FAULT : TG_HEALTH_NOTE, &error);
    for (size_t i = 0; i < readers.count; i++)
        if (!is_named || strcmp(readers.connstrings[i], wanted) != 0)
            check_nfc_reader(doctor, readers.connstrings[i],
                             wanted && !is_named && i == 0 ? TG_HEALTH_FAULT : TG_HEALTH_NOTE);
}

static void check_link(struct tg_doctor *doctor, const struct tg_address *address)
{
    enum tg_presence presence = TG_NO_CHIP;
    struct tg_link *link = NULL;
    struct tg_error error;

    if (tg_site_link(doctor->site, address, "card", &link, &error) != TG_OK ||
        tg_link_await(link, 0, &presence, &error) != TG_OK)
        tg_doctor_pass_on(doctor, "reader", TG_HEALTH_FAULT, &error);
    else
        tg_doctor_say(doctor, "reader", TG_HEALTH_OK, "", "%s answers, and sees %s", link->name,
                      fields[presence]);
}

static bool has_pcsc_sam(const struct tg_site *site, const struct tg_rules *rules)
{
    struct tg_address sam;
    struct tg_error error;

    for (size_t i = 0; i < rules->scheme_count; i++)
        for (enum tg_role role = 0; role < TG_ROLES; role++)
            if (tg_site_sam_address(site, rules->schemes[i].driver->scheme, role, &sam, &error) ==
                    TG_OK &&
                tg_address_is_pcsc(&sam))
                return true;
    return false;
}

void tg_doctor_check_readers(struct tg_doctor *doctor)
{
    const struct tg_config *config = tg_site_config(doctor->site);
    struct tg_address reader;
    struct tg_error error;

    if (tg_site_card_address(doctor->site, doctor->card, &reader, &error) != TG_OK) {
        tg_doctor_pass_on(doctor, "reader", TG_HEALTH_FAULT, &error);
        return;
    }
    bool is_nfc = !tg_address_is_file(&reader) && !tg_address_is_pcsc(&reader);
    bool needs_pcsc = tg_address_is_pcsc(&reader) || has_pcsc_sam(doctor->site, &config->rules);
    size_t others = check_pcsc(doctor, needs_pcsc ? TG_HEALTH_FAULT : TG_HEALTH_NOTE);
    /* Where nobody has chosen a reader, any will do. */
    bool is_chosen = config->path[0] || doctor->card || others == 0;

    if (!is_nfc)
        check_link(doctor, &reader);
    check_nfc(doctor, is_nfc && is_chosen ? reader.target : NULL);
}
