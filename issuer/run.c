#include "issuer/run.h"

#include <stdarg.h>
#include <stdio.h>

struct tg_run tg_run_with_keys(const struct tg_issuing *site, struct tg_error *error)
{
    return (struct tg_run){ site, error, .status = tg_issuing_check_keys(site, error) };
}

enum tg_status tg_run_end(struct tg_run *run)
{
    tg_wipe(&run->answer, sizeof run->answer);
    return run->status;
}

bool tg_run_ok(const struct tg_run *run)
{
    return run->status == TG_OK;
}

void tg_run_refuse(struct tg_run *run, const char *remedy, const char *format, ...)
{
    char message[sizeof run->error->message];
    va_list arguments;

    if (!tg_run_ok(run))
        return;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    tg_fail(run->error, TG_ERR_INPUT, "%s", message);
    run->status = tg_error_advise(run->error, "%s", remedy);
}

static uint16_t step(struct tg_run *run, tg_sender *send, struct tg_link *link,
                     struct tg_command *command)
{
    tg_wipe(&run->answer, sizeof run->answer);
    if (tg_run_ok(run))
        run->status = send(link, command, &run->answer, run->error);
    tg_wipe(command, sizeof *command);
    return run->answer.sw;
}

uint16_t tg_run_send(struct tg_run *run, tg_sender *send, struct tg_link *link,
                     struct tg_command command)
{
    return step(run, send, link, &command);
}

uint16_t tg_run_try(struct tg_run *run, struct tg_link *link, struct tg_command command)
{
    return step(run, tg_link_exchange, link, &command);
}

uint16_t tg_run_call(struct tg_run *run, struct tg_link *link, struct tg_command command)
{
    return step(run, tg_link_call, link, &command);
}

uint16_t tg_run_fetch(struct tg_run *run, struct tg_link *link, struct tg_command command,
                      void *out, size_t size)
{
    const char *name = command.name;
    uint16_t sw = step(run, tg_link_call, link, &command);
    struct tg_reader in = tg_reader_of(tg_answer_data(&run->answer));

    tg_get_bytes(&in, out, size);
    if (tg_run_ok(run) && !tg_reader_done(&in))
        run->status = tg_fail(run->error, TG_ERR_ANSWER, "%s answered %s with %zu bytes, not %zu",
                              link->name, name, run->answer.size, size);
    return sw;
}

bool tg_run_forgive(struct tg_run *run, uint16_t sw)
{
    if (run->status != TG_ERR_REFUSED || run->answer.sw != sw)
        return false;
    run->status = TG_OK;
    return true;
}

void tg_run_check_attempt(struct tg_run *run, const struct tg_attempt *attempt)
{
    if (tg_run_ok(run))
        run->status = tg_refusals_check(run->site->refusals, attempt, run->error);
}

void tg_run_add_refusal(struct tg_run *run, const struct tg_attempt *attempt)
{
    run->status = tg_refusals_add(run->site->refusals, attempt, run->answer.sw, run->error);
}

void tg_run_forget_refusals(struct tg_run *run, const struct tg_link *link)
{
    size_t count;

    if (tg_run_ok(run))
        run->status = tg_refusals_forget(run->site->refusals, link, &count, run->error);
}

bool tg_sw_refuses_secret(uint16_t sw)
{
    return tg_sw_counts_tries(sw) || sw == TG_SW_BLOCKED;
}
