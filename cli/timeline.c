#include "cli/timeline.h"

#include <inttypes.h>

#include "cli/site/site.h"

static const struct tg_scheme *scheme_named(struct tg_span text)
{
    char name[TG_SCHEME_NAME_SIZE] = "";
    struct tg_writer out = tg_writer_of(name, sizeof name - 1);

    tg_put_span(&out, text);
    const struct tg_system *system = tg_catalogue_find(name);

    return system ? system->driver->scheme : NULL;
}

struct cli_timeline cli_timeline_of(const char *scheme, struct tg_span trace)
{
    return (struct cli_timeline){ tg_reader_of(trace), scheme_named(tg_span_of_text(scheme)) };
}

static bool read_exchange(const struct tg_scheme *scheme, const struct tg_event *event,
                          struct cli_happening *happening)
{
    const struct tg_traced_exchange *exchange = &happening->exchange;
    const struct tg_dictionary *dictionary = NULL;

    if (!tg_trace_exchange(event, &happening->exchange))
        return false;
    bool is_sam = exchange->party < TG_ROLES;

    if (scheme)
        dictionary = is_sam ? scheme->sam_dictionary : scheme->card_dictionary;
    happening->command = tg_command_of_bytes(dictionary, tg_traced_command(exchange));
    happening->command.secrecy = exchange->secrecy;
    happening->lane = is_sam ? CLI_LANE_SAM : CLI_LANE_CARD;
    happening->party = is_sam ? tg_role_name(exchange->party) : "card";
    happening->name = happening->command.name;
    return true;
}

bool cli_timeline_next(struct cli_timeline *timeline, struct cli_happening *happening)
{
    struct tg_event event;

    while (tg_trace_next(&timeline->in, &event)) {
        *happening = (struct cli_happening){
            .lane = CLI_LANE_JOURNAL,
            .party = "journal",
            .name = "sync of the intent",
            .start_us = event.start_us,
            .duration_us = event.duration_us,
        };
        if (event.type == TG_EVENT_SYNC)
            return true;
        if (event.type == TG_EVENT_SCHEME)
            timeline->scheme = scheme_named(event.payload);
        if (event.type == TG_EVENT_EXCHANGE || event.type == TG_EVENT_ASIDE) {
            timeline->in.spoiled = !read_exchange(timeline->scheme, &event, happening);
            return !timeline->in.spoiled;
        }
    }
    return false;
}

int64_t cli_trace_duration_us(struct tg_span trace)
{
    struct tg_reader in = tg_reader_of(trace);
    struct tg_event event;
    int64_t end_us = 0;

    while (tg_trace_next(&in, &event))
        if ((int64_t)event.start_us + event.duration_us > end_us)
            end_us = (int64_t)event.start_us + event.duration_us;
    return end_us;
}

enum tg_status cli_fail_damaged(int64_t seq, const char *damage, struct tg_error *error)
{
    tg_fail(error, TG_ERR_CHECK, "the record of transaction %" PRId64 " is damaged: %s", seq,
            damage ? damage : "its trace cannot be read");
    return tg_error_advise(error, "check the journal with: tapgate log verify");
}
