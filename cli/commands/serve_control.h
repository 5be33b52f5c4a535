/* The hand that holds chips to a served reader, and the lines that direct it. */
#ifndef TG_CLI_COMMANDS_SERVE_CONTROL_H
#define TG_CLI_COMMANDS_SERVE_CONTROL_H

#include "cardside/field.h"
#include "cli/command.h"
#include "readers/served.h"

struct cli_held_chip {
    struct tg_link *chip; /* NULL in a free place */
    struct tg_field field;
    struct tg_link *offered; /* the field, behind any tracer */
};

struct cli_control {
    const struct cli_call *call;
    struct tg_served *reader;
    struct cli_held_chip held[TG_SERVED_CHIPS_MAX];
    struct {
        bool armed;
        int64_t command; /* from 1; 0 for the first that changes the chip */
        enum tg_loss loss;
    } tear; /* of the next chip to be presented */
    char line[PATH_MAX + 16];
    size_t length; /* the size of `line` if it has overflowed */
    bool input_ended;
    bool quit;
};

/* `link` is NULL for the chip of --card. */
enum tg_status cli_control_present(struct cli_control *control, const char *link,
                                   struct tg_error *error);

/* Reads standard input once, and obeys and acknowledges each whole line. */
void cli_control_read(struct cli_control *control);

/* Withdraws a chip that has been torn away, and says so. */
void cli_control_sweep(struct cli_control *control);

void cli_control_withdraw(struct cli_control *control);

/* Prints a flushed line: "EVENT", "EVENT: DETAIL", or their JSON. `detail` may be NULL. */
void cli_control_tell(const struct cli_control *control, const char *event, const char *detail);

#endif
