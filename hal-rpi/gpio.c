#include "hal-rpi/gpio.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <linux/gpio.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/wait.h>
#include <unistd.h>

#define CHIP_PREFIX "gpiochip"

struct tg_gpio {
    const struct tg_gpio_system *system;
    uint32_t wired; /* a bit for each line of the wiring */
    int request;
    int lifeline; /* the guard acts when this closes */
    pid_t guard;
};

static int kernel_control(int descriptor, unsigned long request, void *argument)
{
    return ioctl(descriptor, request, argument);
}

const struct tg_gpio_system tg_gpio_kernel = { "/dev", kernel_control };

/* A chip's number changes between models and kernels; its label does not. */
static bool is_wanted(const char *label, const char *wanted)
{
    static const char *const headers[] = { "pinctrl-rp1", "pinctrl-bcm2711", "pinctrl-bcm2835" };

    for (size_t i = 0; i < TG_COUNT(headers) && !wanted[0]; i++)
        if (strcmp(label, headers[i]) == 0)
            return true;
    return wanted[0] && strcmp(label, wanted) == 0;
}

/* The chip's descriptor, or -1 with errno set. */
static int open_chip(const struct tg_gpio_system *system, const char *name,
                     struct tg_gpio_chip *chip)
{
    struct gpiochip_info info = { 0 };

    snprintf(chip->path, sizeof chip->path, "%s/%s", system->folder, name);
    int descriptor = open(chip->path, O_RDWR | O_CLOEXEC);

    if (descriptor < 0)
        return -1;
    if (system->control(descriptor, GPIO_GET_CHIPINFO_IOCTL, &info) != 0) {
        close(descriptor);
        errno = ENODEV;
        return -1;
    }
    snprintf(chip->label, sizeof chip->label, "%.31s", info.label);
    chip->lines = info.lines;
    return descriptor;
}

static enum tg_status find_chip(const struct tg_gpio_system *system, const char *label,
                                struct tg_gpio_chip *chip, int *descriptor, struct tg_error *error)
{
    DIR *folder = opendir(system->folder);
    const struct dirent *entry;
    char others[160] = "";
    bool forbidden = false;

    *chip = (struct tg_gpio_chip){ 0 };
    *descriptor = -1;
    while (folder && *descriptor < 0 && (entry = readdir(folder))) {
        if (strncmp(entry->d_name, CHIP_PREFIX, strlen(CHIP_PREFIX)) != 0)
            continue;
        *descriptor = open_chip(system, entry->d_name, chip);
        forbidden |= *descriptor < 0 && (errno == EACCES || errno == EPERM);
        if (*descriptor >= 0 && !is_wanted(chip->label, label)) {
            snprintf(others + strlen(others), sizeof others - strlen(others), " %s", chip->label);
            close(*descriptor);
            *descriptor = -1;
        }
    }
    if (folder)
        closedir(folder);
    if (*descriptor >= 0)
        return TG_OK;
    if (forbidden) {
        tg_fail(error, TG_ERR_DEVICE, "this user may not open %s/" CHIP_PREFIX "*", system->folder);
        return tg_error_advise(error, "add the user to the group gpio, and log in again");
    }
    tg_fail(error, TG_ERR_DEVICE, "there is no GPIO chip %s%s",
            label[0] ? "labelled " : "of a Raspberry Pi", label);
    if (others[0])
        return tg_error_advise(error, "set chip in [gpio] to one of:%s", others);
    return tg_error_advise(error, "on a machine without GPIO, leave [gpio] out of terminal.ini");
}

static enum tg_status check_line(const struct tg_gpio_system *system, int descriptor,
                                 const struct tg_gpio_chip *chip, uint32_t offset,
                                 struct tg_error *error)
{
    struct gpio_v2_line_info info = { .offset = offset };

    if (offset >= chip->lines) {
        tg_fail(error, TG_ERR_INPUT, "the GPIO chip %s has %u lines, so no line %u", chip->label,
                chip->lines, offset);
        return tg_error_advise(error, "correct the [gpio] section of terminal.ini");
    }
    if (system->control(descriptor, GPIO_V2_GET_LINEINFO_IOCTL, &info) != 0) {
        tg_fail_errno(error, TG_ERR_DEVICE, "cannot ask %s about line %u", chip->path, offset);
        return tg_error_advise(error, "GPIO needs Linux 5.10 or later");
    }
    if (!(info.flags & GPIO_V2_LINE_FLAG_USED))
        return TG_OK;
    tg_fail(error, TG_ERR_BUSY, "GPIO line %u is held by %.31s", offset,
            info.consumer[0] ? info.consumer : "the kernel");
    return tg_error_advise(error, "stop that program or remove its overlay from config.txt, or "
                                  "wire another line");
}

/* Only success leaves `*descriptor` open. */
static enum tg_status survey(const struct tg_gpio_system *system,
                             const struct tg_gpio_wiring *wiring, struct tg_gpio_chip *chip,
                             int *descriptor, struct tg_error *error)
{
    enum tg_status status = find_chip(system, wiring->label, chip, descriptor, error);

    for (size_t i = 0; status == TG_OK && i < wiring->count; i++)
        if (wiring->lines[i].wired)
            status = check_line(system, *descriptor, chip, wiring->lines[i].offset, error);
    if (status != TG_OK && *descriptor >= 0)
        close(*descriptor);
    return status;
}

enum tg_status tg_gpio_survey(const struct tg_gpio_system *system,
                              const struct tg_gpio_wiring *wiring, struct tg_gpio_chip *chip,
                              struct tg_error *error)
{
    int descriptor;
    enum tg_status status = survey(system, wiring, chip, &descriptor, error);

    if (status == TG_OK)
        close(descriptor);
    return status;
}

/* The kernel numbers the lines of a request without gaps, and itself inverts the active-low. */
static int write_lines(const struct tg_gpio *gpio, int request, uint32_t active)
{
    struct gpio_v2_line_values values = { 0 };
    uint64_t place = 1;

    for (uint32_t line = 1; line != 0; line <<= 1) {
        if (!(gpio->wired & line))
            continue;
        values.mask |= place;
        values.bits |= active & line ? place : 0;
        place <<= 1;
    }
    return gpio->system->control(request, GPIO_V2_LINE_SET_VALUES_IOCTL, &values);
}

static enum tg_status request_lines(struct tg_gpio *gpio, int chip,
                                    const struct tg_gpio_wiring *wiring, struct tg_error *error)
{
    struct gpio_v2_line_request request = { .consumer = "tapgate" };
    struct gpio_v2_line_config_attribute *inverted = &request.config.attrs[0];

    request.config.flags = GPIO_V2_LINE_FLAG_OUTPUT;
    inverted->attr.id = GPIO_V2_LINE_ATTR_ID_FLAGS;
    inverted->attr.flags = GPIO_V2_LINE_FLAG_OUTPUT | GPIO_V2_LINE_FLAG_ACTIVE_LOW;
    for (size_t i = 0; i < wiring->count; i++) {
        if (!wiring->lines[i].wired)
            continue;
        gpio->wired |= UINT32_C(1) << i;
        inverted->mask |= (uint64_t)wiring->lines[i].active_low << request.num_lines;
        request.offsets[request.num_lines++] = wiring->lines[i].offset;
    }
    request.config.num_attrs = inverted->mask != 0;
    if (gpio->system->control(chip, GPIO_V2_GET_LINE_IOCTL, &request) != 0)
        return tg_fail_errno(error, TG_ERR_DEVICE, "cannot take the GPIO lines");
    gpio->request = request.fd;
    return TG_OK;
}

/* Keeps no other descriptor, so that it holds none of its parent's locks or pipes. */
_Noreturn static void guard(const struct tg_gpio *gpio, int lifeline)
{
    char nothing;

    dup2(lifeline, STDIN_FILENO);
    dup2(gpio->request, STDOUT_FILENO);
    closefrom(STDERR_FILENO);
    while (read(STDIN_FILENO, &nothing, 1) < 0 && errno == EINTR)
        continue;
    _exit(write_lines(gpio, STDOUT_FILENO, 0) != 0);
}

static enum tg_status start_guard(struct tg_gpio *gpio, struct tg_error *error)
{
    enum tg_status status = TG_OK;
    sigset_t all, usual;
    int ends[2];

    if (pipe2(ends, O_CLOEXEC) != 0)
        return tg_fail_errno(error, TG_ERR_DEVICE, "cannot guard the GPIO lines");
    /* A signal to the whole group must not take the guard first. */
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &usual);
    gpio->guard = fork();
    if (gpio->guard == 0)
        guard(gpio, ends[0]);
    if (gpio->guard < 0)
        status = tg_fail_errno(error, TG_ERR_DEVICE, "cannot guard the GPIO lines");
    pthread_sigmask(SIG_SETMASK, &usual, NULL);
    close(ends[0]);
    gpio->lifeline = ends[1];
    return status;
}

enum tg_status tg_gpio_open(const struct tg_gpio_system *system,
                            const struct tg_gpio_wiring *wiring, struct tg_gpio **gpio,
                            struct tg_error *error)
{
    struct tg_gpio *made = malloc(sizeof *made);
    struct tg_gpio_chip chip;
    int descriptor;

    *gpio = NULL;
    if (!made)
        return tg_fail_memory(error);
    *made = (struct tg_gpio){ .system = system, .request = -1, .lifeline = -1 };
    enum tg_status status = survey(system, wiring, &chip, &descriptor, error);

    if (status == TG_OK) {
        status = request_lines(made, descriptor, wiring, error);
        close(descriptor);
    }
    if (status == TG_OK)
        status = start_guard(made, error);
    if (status == TG_OK)
        *gpio = made;
    else
        tg_gpio_close(made);
    return status;
}

enum tg_status tg_gpio_set(struct tg_gpio *gpio, uint32_t active, struct tg_error *error)
{
    if (write_lines(gpio, gpio->request, active) == 0)
        return TG_OK;
    return tg_fail_errno(error, TG_ERR_DEVICE, "cannot set the GPIO lines");
}

void tg_gpio_close(struct tg_gpio *gpio)
{
    if (!gpio)
        return;
    if (gpio->request >= 0) {
        write_lines(gpio, gpio->request, 0);
        close(gpio->request);
    }
    if (gpio->lifeline >= 0)
        close(gpio->lifeline);
    while (gpio->guard > 0 && waitpid(gpio->guard, NULL, 0) < 0 && errno == EINTR)
        continue;
    free(gpio);
}
