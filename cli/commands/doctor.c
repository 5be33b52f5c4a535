/* The check-up, as lines or as JSON. */
#include "cli/doctor/doctor.h"

#include "cli/commands/commands.h"
#include "cli/output.h"

struct printer {
    struct tg_doctor doctor;
    bool json;
    struct tg_error lost; /* why output failed, if it did */
};

static void print_finding(struct tg_doctor *doctor, const struct tg_doctor_finding *finding)
{
    static const char *const words[] = {
        [TG_HEALTH_OK] = "ok",
        [TG_HEALTH_NOTE] = "note",
        [TG_HEALTH_FAULT] = "fault",
    };
    struct printer *printer = (struct printer *)doctor;

    if (printer->json) {
        json_t *object = json_object();

        cli_json_set(&object, "part", json_string(finding->part));
        cli_json_set(&object, "status", json_string(words[finding->health]));
        cli_json_set(&object, "detail", cli_json_text(finding->detail));
        cli_json_set(&object, "remedy", cli_json_text(finding->remedy));
        cli_json_print(object, &printer->lost);
    } else {
        cli_say("%-5s  %-7s  %s", words[finding->health], finding->part, finding->detail);
        if (finding->remedy[0])
            cli_say("%-16s%s", "", finding->remedy);
    }
    cli_output_flush(&printer->lost);
}

/* A site that does not load is one more finding, and the machine is still examined. */
static enum tg_status open_site(struct cli_call *call, struct tg_doctor *doctor,
                                struct tg_error *error)
{
    if (!call->source.config)
        call->source.config = tg_config_search();
    enum tg_status status = tg_site_open(&call->source, &call->site, error);

    if (status != TG_OK) {
        tg_doctor_pass_on(doctor, "site", TG_HEALTH_FAULT, error);
        return tg_site_open(&(struct tg_site_source){ .wrap = call->source.wrap }, &call->site,
                            error);
    }
    if (call->source.config)
        tg_doctor_say(doctor, "site", TG_HEALTH_OK, "", "%s loads", call->source.config);
    else
        tg_doctor_say(doctor, "site", TG_HEALTH_NOTE,
                      "to check SAMs and the journal too, give --config FILE", TG_CONFIG_MISSING);
    return TG_OK;
}

static enum tg_status run(struct cli_call *call, struct tg_error *error)
{
    struct printer printer = {
        .doctor = { .report = print_finding,
                    .card = call->card,
                    .root = "",
                    .gpio = &tg_gpio_kernel },
        .json = call->json,
    };

    if (open_site(call, &printer.doctor, error) != TG_OK)
        return error->status;
    printer.doctor.site = call->site;
    tg_doctor_examine(&printer.doctor);
    call->verdict = printer.doctor.faults > 0 ? CLI_EXIT_FAULT : CLI_EXIT_DONE;
    *error = printer.lost;
    return error->status;
}

const struct cli_command cli_doctor = {
    .name = "doctor",
    .usage = "",
    .summary = "Check devices, feed, deny list, journal and clock",
    .details = "This needs no site, changes nothing, and shows no PIN to a SAM. Stop a running\n"
               "validator first, since it holds its devices. Any fault makes the status 3.\n",
    .examples = "tapgate doctor\n"
                "sudo -u tapgate tapgate doctor --json\n",
    .needs = CLI_NEEDS_NOTHING,
    .run = run,
};
