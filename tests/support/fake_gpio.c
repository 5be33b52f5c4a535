#include "tests/support/fake_gpio.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/gpio.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "tests/support/scratch.h"

#define BROKEN "dev/broken"
#define LOG "dev/levels"

static bool is_zero(const void *bytes, size_t size)
{
    for (size_t i = 0; i < size; i++)
        if (((const uint8_t *)bytes)[i] != 0)
            return false;
    return true;
}

static uint64_t flags_of(const struct gpio_v2_line_config *config, unsigned place)
{
    for (unsigned i = 0; i < config->num_attrs; i++)
        if (config->attrs[i].attr.id == GPIO_V2_LINE_ATTR_ID_FLAGS &&
            config->attrs[i].mask >> place & 1)
            return config->attrs[i].attr.flags;
    return config->flags;
}

/* A request's descriptor is a file that holds the request. */
static int set_values(int descriptor, const struct gpio_v2_line_values *values)
{
    struct gpio_v2_line_request request;

    if (pread(descriptor, &request, sizeof request, 0) != sizeof request || values->mask == 0)
        return EINVAL;
    int log = open(LOG, O_WRONLY | O_APPEND | O_CREAT | O_CLOEXEC, 0600);
    int result = 0;

    for (unsigned i = 0; i < request.num_lines && result == 0; i++) {
        uint64_t flags = flags_of(&request.config, i);
        bool high = (values->bits >> i & 1) != !!(flags & GPIO_V2_LINE_FLAG_ACTIVE_LOW);
        uint8_t change[] = { (uint8_t)request.offsets[i], high ? '1' : '0' };

        if (!(flags & GPIO_V2_LINE_FLAG_OUTPUT))
            result = EPERM;
        else if (values->mask >> i & 1 && write(log, change, sizeof change) != sizeof change)
            result = EIO;
    }
    close(log);
    return result;
}

static int get_lines(struct gpio_v2_line_request *request)
{
    const struct gpio_v2_line_config *config = &request->config;
    struct gpio_v2_line_values first = { .mask = UINT64_MAX };

    if (request->num_lines == 0 || request->num_lines > GPIO_V2_LINES_MAX ||
        config->num_attrs > GPIO_V2_LINE_NUM_ATTRS_MAX ||
        !is_zero(request->padding, sizeof request->padding) ||
        !is_zero(config->padding, sizeof config->padding))
        return EINVAL;
    for (unsigned i = 0; i < request->num_lines; i++)
        if (request->offsets[i] >= FAKE_GPIO_LINES || request->offsets[i] == FAKE_GPIO_BUSY_LINE)
            return EBUSY;
    for (unsigned i = 0; i < config->num_attrs; i++)
        if (config->attrs[i].attr.id == GPIO_V2_LINE_ATTR_ID_OUTPUT_VALUES)
            first.bits = config->attrs[i].attr.values & config->attrs[i].mask;
    request->fd = memfd_create("lines", MFD_CLOEXEC);
    if (write(request->fd, request, sizeof *request) != sizeof *request)
        return EIO;
    return set_values(request->fd, &first);
}

static int get_line_info(struct gpio_v2_line_info *info)
{
    if (info->offset >= FAKE_GPIO_LINES || !is_zero(info->padding, sizeof info->padding))
        return EINVAL;
    if (info->offset == FAKE_GPIO_BUSY_LINE) {
        info->flags = GPIO_V2_LINE_FLAG_USED;
        snprintf(info->consumer, sizeof info->consumer, "spi0 CS1");
    }
    return 0;
}

static int get_chip_info(int descriptor, struct gpiochip_info *info)
{
    *info = (struct gpiochip_info){ .lines = FAKE_GPIO_LINES };
    return pread(descriptor, info->label, sizeof info->label - 1, 0) > 0 ? 0 : ENOTTY;
}

static int control(int descriptor, unsigned long request, void *argument)
{
    int result = ENOTTY;

    if (access(BROKEN, F_OK) == 0)
        result = ENODEV;
    else if (request == GPIO_GET_CHIPINFO_IOCTL)
        result = get_chip_info(descriptor, argument);
    else if (request == GPIO_V2_GET_LINEINFO_IOCTL)
        result = get_line_info(argument);
    else if (request == GPIO_V2_GET_LINE_IOCTL)
        result = get_lines(argument);
    else if (request == GPIO_V2_LINE_SET_VALUES_IOCTL)
        result = set_values(descriptor, argument);
    errno = result;
    return result == 0 ? 0 : -1;
}

const struct tg_gpio_system fake_gpio = { "dev", control };

void fake_gpio_add_chip(int number, const char *label)
{
    char path[32];

    mkdir("dev", 0700);
    snprintf(path, sizeof path, "dev/gpiochip%d", number);
    write_text(path, label);
}

void fake_gpio_break(bool broken)
{
    if (broken)
        write_text(BROKEN, "");
    else
        assert_int_equal(unlink(BROKEN), 0);
}

const char *fake_gpio_levels(unsigned line)
{
    static char levels[256];
    FILE *log = fopen(LOG, "re");
    uint8_t change[2];
    size_t count = 0;

    while (log && count < sizeof levels - 1 && fread(change, sizeof change, 1, log) == 1)
        if (change[0] == line && (count == 0 || levels[count - 1] != (char)change[1]))
            levels[count++] = (char)change[1];
    if (log)
        fclose(log);
    levels[count] = '\0';
    return levels;
}

void fake_gpio_await(unsigned line, const char *levels)
{
    for (int tries = 0; strncmp(fake_gpio_levels(line), levels, strlen(levels)) != 0; tries++) {
        if (tries == 10000)
            fail_msg("line %u went %s, not %s", line, fake_gpio_levels(line), levels);
        usleep(2000);
    }
}
