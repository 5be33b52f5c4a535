#include "hal-rpi/nfc_device.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "core/file.h"

#define SYSFS "/sys"
#define EXAMPLE "nfc:pn532_uart:/dev/ttyAMA0"

_Static_assert(sizeof(nfc_connstring) == TG_NFC_CONNSTRING_SIZE, "libnfc fills our array");

enum bus {
    UART,
    SPI,
    I2C,
    USB,
};

struct driver {
    const char *name;
    enum bus bus;
};

static const struct driver drivers[] = {
    { "pn532_uart", UART }, { "pn532_spi", SPI }, { "pn532_i2c", I2C },  { "arygon", UART },
    { "ACR122S", UART },    { "pn53x_usb", USB }, { "acr122_usb", USB },
};

static const struct {
    const char *group;
    const char *if_missing;
    const char *if_silent;
} buses[] = {
    [UART] = { "dialout",
               "check the port's name and cable; on a Pi, turn its UART on in config.txt",
               "check the reader's power, that its jumpers select the UART, and that RX and TX "
               "are crossed" },
    [SPI] = { "spi", "on a Pi, set dtparam=spi=on in config.txt",
              "check the reader's jumpers and its chip-select pin, or use its UART, which is "
              "faster" },
    [I2C] = { "i2c", "on a Pi, I2C is off by default; a PN532 works better on its UART",
              "a PN532 stretches the I2C clock, which a Pi mishandles; use its UART" },
    [USB] = { "plugdev",
              "plug the reader in; its USB address changes each time, so prefer plain nfc",
              "plug the reader in again, and stop pcscd if that has claimed it" },
};

static const struct driver *driver_of(const char *connstring)
{
    size_t length = strcspn(connstring, ":");

    for (size_t i = 0; i < TG_COUNT(drivers); i++)
        if (strlen(drivers[i].name) == length && strncmp(drivers[i].name, connstring, length) == 0)
            return &drivers[i];
    return NULL;
}

static bool kernel_has_pn533(const char *sysfs)
{
    char path[PATH_MAX];

    snprintf(path, sizeof path, "%s/module/pn533_usb", sysfs);
    return access(path, F_OK) == 0;
}

static bool is_console(const char *sysfs, const char *port)
{
    const char *name = strrchr(port, '/');
    char path[PATH_MAX];
    char console[32];
    bool found = false;

    snprintf(path, sizeof path, "%s/class/tty/console/active", sysfs);
    FILE *consoles = fopen(path, "re");

    if (!consoles)
        return false;
    while (name && !found && fscanf(consoles, "%31s", console) == 1)
        found = strcmp(console, name + 1) == 0;
    fclose(consoles);
    return found;
}

enum tg_status tg_nfc_advise(const char *sysfs, const char *connstring, const char *port,
                             struct tg_error *error)
{
    const struct driver *driver = driver_of(connstring);

    if ((!driver || driver->bus == USB) && kernel_has_pn533(sysfs))
        return tg_error_advise(error, "the kernel's pn533 driver takes USB readers; unload it "
                                      "with: sudo modprobe -r pn533_usb pn533 nfc");
    if (!driver)
        return tg_error_advise(error, "a reader on a UART is not searched for: name it, as in "
                                      "--card " EXAMPLE ", or in /etc/nfc/libnfc.conf; for a "
                                      "virtual card, give --card FILE");
    if (driver->bus == UART && is_console(sysfs, port))
        return tg_error_advise(error, "that port is the serial console: remove its console= from "
                                      "/boot/firmware/cmdline.txt, and restart");
    return tg_error_advise(error, "%s", buses[driver->bus].if_silent);
}

/* An intrusive scan writes to every serial port, and a SAM may be on one. */
static enum tg_status start_library(nfc_context **context, struct tg_error *error)
{
    const char *intrusive = getenv("LIBNFC_INTRUSIVE_SCAN");

    if (!intrusive || strcmp(intrusive, "false") != 0)
        setenv("LIBNFC_INTRUSIVE_SCAN", "false", 1);
    setenv("LIBNFC_LOG_LEVEL", "0", 0);
    nfc_init(context);
    return *context ? TG_OK : tg_fail_memory(error);
}

static enum tg_status list(nfc_context *context, nfc_connstring *found, size_t *count,
                           struct tg_error *error)
{
    *count = nfc_list_devices(context, found, *count);
    if (*count > 0)
        return TG_OK;
    tg_fail(error, TG_ERR_DEVICE, "libnfc finds no contactless reader");
    return tg_nfc_advise(SYSFS, "", "", error);
}

enum tg_status tg_nfc_list(struct tg_nfc_readers *readers, struct tg_error *error)
{
    nfc_context *context = NULL;

    readers->count = 0;
    if (start_library(&context, error) != TG_OK)
        return error->status;
    readers->count = TG_NFC_READERS_MAX;
    enum tg_status status = list(context, readers->connstrings, &readers->count, error);

    nfc_exit(context);
    return status;
}

/* DRIVER:PATH[:SPEED], or DRIVER[:BUS:ADDRESS] on USB. Empty if it names no port. */
static void find_port(const struct driver *driver, const char *connstring, char path[PATH_MAX])
{
    const char *rest = connstring + strlen(driver->name);
    char bus[4];
    char address[4];

    path[0] = '\0';
    if (driver->bus != USB && rest[0])
        snprintf(path, PATH_MAX, "%.*s", (int)strcspn(rest + 1, ":"), rest + 1);
    if (driver->bus == USB && sscanf(rest, ":%3[0-9]:%3[0-9]", bus, address) == 2)
        snprintf(path, PATH_MAX, "/dev/bus/usb/%s/%s", bus, address);
}

/* libnfc's own guard lets two processes share a port, and each then takes the other's answers. */
static enum tg_status lock_port(struct tg_nfc_device *device, enum bus bus, const char *path,
                                struct tg_error *error)
{
    struct stat port;

    device->lock = open(path, O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);
    if (device->lock < 0 || fstat(device->lock, &port) != 0 || !realpath(path, device->port)) {
        int cause = errno;

        tg_fail_errno(error, cause == EBUSY ? TG_ERR_BUSY : TG_ERR_DEVICE,
                      "cannot open the nfc reader's port %s", path);
        if (cause == EACCES || cause == EPERM)
            return tg_error_advise(error,
                                   "add this user to the port's group, usually %s, and log "
                                   "in again",
                                   buses[bus].group);
        return tg_error_advise(error, "%s",
                               cause == EBUSY ? "stop the program that has it open"
                                              : buses[bus].if_missing);
    }
    if (!S_ISCHR(port.st_mode)) {
        tg_fail(error, TG_ERR_INPUT, "%s is not a device", path);
        return tg_error_advise(error, "name the reader's port, as in " EXAMPLE);
    }
    return tg_file_lock(device->lock, path, error);
}

static enum tg_status claim(struct tg_nfc_device *device, struct tg_error *error)
{
    const struct driver *driver = driver_of(device->connstring);
    char path[PATH_MAX] = "";

    if (driver)
        find_port(driver, device->connstring, path);
    if (path[0])
        return lock_port(device, driver->bus, path, error);
    snprintf(device->port, sizeof device->port, "%s", device->connstring);
    if (driver && driver->bus == USB)
        return TG_OK;
    tg_fail(error, TG_ERR_INPUT, "\"%.100s\" is not a libnfc driver and its port",
            device->connstring);
    return tg_error_advise(error, "write it as in " EXAMPLE "; the other drivers are pn532_spi, "
                                  "pn532_i2c, arygon, ACR122S, pn53x_usb and acr122_usb");
}

static enum tg_status wake(struct tg_nfc_device *device, struct tg_error *error)
{
    device->handle = nfc_open(device->context, device->connstring);
    if (device->handle && nfc_initiator_init(device->handle) >= 0 &&
        nfc_device_set_property_bool(device->handle, NP_INFINITE_SELECT, false) >= 0)
        return TG_OK;
    tg_fail(error, TG_ERR_DEVICE, "no reader answers at nfc:%s", device->connstring);
    return tg_nfc_advise(SYSFS, device->connstring, device->port, error);
}

enum tg_status tg_nfc_device_open(struct tg_nfc_device *device, const char *connstring,
                                  struct tg_error *error)
{
    size_t count = 1;

    *device = (struct tg_nfc_device){ .lock = -1 };
    if (strlen(connstring) >= sizeof device->connstring)
        return tg_fail(error, TG_ERR_INPUT, "an nfc reader's name is at most %zu bytes",
                       sizeof device->connstring - 1);
    snprintf(device->connstring, sizeof device->connstring, "%s", connstring);
    enum tg_status status = start_library(&device->context, error);

    if (status == TG_OK && !connstring[0])
        status = list(device->context, &device->connstring, &count, error);
    if (status == TG_OK)
        status = claim(device, error);
    if (status == TG_OK)
        status = wake(device, error);
    if (status != TG_OK)
        tg_nfc_device_close(device);
    return status;
}

void tg_nfc_device_close(struct tg_nfc_device *device)
{
    if (device->handle)
        nfc_close(device->handle);
    if (device->context)
        nfc_exit(device->context);
    if (device->lock >= 0)
        close(device->lock);
    *device = (struct tg_nfc_device){ .lock = -1 };
}
