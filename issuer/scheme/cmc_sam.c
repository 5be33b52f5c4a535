/*
 * Issuing a SAM, in the order that core/scheme/cmc_admin.h lays out.
 *
 * Until it is in use a SAM tells nothing about itself but which files it has. So the files mark how
 * far an earlier run got: those for PINs and keys are made under the transport key, and a marker
 * that names the SAM's type is the first thing made under the card master key.
 */
#include "issuer/scheme/cmc_sam.h"

#include <inttypes.h>
#include <string.h>

#include "issuer/scheme/cmc_host.h"

enum {
    MASTER_FILE = 0x3F00,
    DIVERSIFICATION_ID = 0x01,
    KEY_TRIES = 3,
    FILE_DATA_MAX = 16,
};

#define HOLDER(type) (1U << (type))
#define DEBITING (HOLDER(CMC_SAM_DEBIT) | HOLDER(CMC_SAM_COMBO))
#define CREDITING (HOLDER(CMC_SAM_CREDIT) | HOLDER(CMC_SAM_COMBO))
#define UPDATING (HOLDER(CMC_SAM_PRODUCT) | HOLDER(CMC_SAM_COMBO))

/* No attribute marks a product key. It reads as a debit key does, and its limit stays zero. */
static const struct {
    uint8_t uses;
    unsigned terminals; /* the Master and Personalisation SAMs hold every key */
} key_plans[CMC_KEY_USES] = {
    [CMC_KEY_SIGNING] = { CMC_USE_SIGN, DEBITING | HOLDER(CMC_SAM_CREDIT) },
    [CMC_KEY_AUTOLOAD] = { CMC_USE_AUTOLOAD, DEBITING },
    [CMC_KEY_DEBIT] = { CMC_USE_DEBIT, DEBITING },
    [CMC_KEY_PRODUCT] = { CMC_USE_DEBIT, UPDATING },
    [CMC_KEY_CREDIT1] = { CMC_USE_CREDIT, CREDITING },
    [CMC_KEY_CREDIT2] = { CMC_USE_CREDIT, CREDITING },
};

struct job {
    struct tg_run run;
    const struct cmc_keys *keys;
    const struct cmc_profile *profile;
    struct cmc_host sam;
    struct cmc_host master; /* unused while the Master SAM itself is issued */
    bool found_set;         /* some value that can be set only once was there already */
};

static bool serves_a_terminal(uint8_t type)
{
    return type != CMC_SAM_MASTER && type != CMC_SAM_PERSO;
}

static void authenticate(const struct job *job)
{
    cmc_host_authenticate(&job->sam, CMC_CARD_MASTER_KEY_NAME, &job->keys->card_master);
}

static void open_channel(const struct job *job)
{
    if (job->sam.type == CMC_SAM_MASTER)
        authenticate(job);
    else
        cmc_host_join(&job->master, &job->sam);
}

/* Files */

static uint8_t places_in(uint8_t file)
{
    uint8_t places = 0;

    for (size_t i = 0; i < CMC_SITE_KEYS; i++)
        if (cmc_site_key_at(i).ref.file == file)
            places++;
    return places;
}

static void create_file(const struct job *job, uint8_t id)
{
    uint8_t data[FILE_DATA_MAX];
    struct tg_writer out = TG_WRITER(data);

    if (id == CMC_PIN_SFI)
        cmc_put_pin_file(&out);
    else if (places_in(id) > 0)
        cmc_put_key_file(&out, places_in(id));
    else
        tg_timecos_put_ef(&out, TG_TIMECOS_BINARY, 1, TG_TIMECOS_NEVER, TG_TIMECOS_NEVER);
    cmc_host_call(&job->sam, (struct cmc_step){ CMC_SAM_CREATE_FILE, 0, id, tg_written(&out), 0 },
                  NULL);
}

/* As a set of bits, one for each SFI. */
static uint32_t missing_files(const struct job *job)
{
    uint32_t missing = 0;

    for (unsigned id = CMC_PIN_SFI; id < CMC_MARKER_BASE; id++) {
        bool needed = id == CMC_PIN_SFI || places_in((uint8_t)id) > 0;

        if (needed && !cmc_host_has_file(&job->sam, (uint16_t)id))
            missing |= 1U << id;
    }
    return missing;
}

/* Taking the SAM over from the factory */

static void replace_transport_key(struct job *job)
{
    const struct cmc_keys *keys = job->keys;
    uint8_t challenge[CMC_RANDOM_SIZE];
    struct tg_apdu plain = { .cla = CMC_SAM_WRITE_KEY >> 8,
                             .ins = CMC_SAM_WRITE_KEY & 0xFF,
                             .p1 = TG_TIMECOS_EXTERNAL_KEY,
                             .p2 = TG_TIMECOS_MASTER_KEY,
                             .data = tg_blob_bytes(&keys->card_master) };

    cmc_host_get_challenge(&job->sam, challenge);
    tg_run_call(&job->run, job->sam.link,
                tg_timecos_protect(&cmc_sam_dictionary, &plain, TG_TIMECOS_PROTECTION,
                                   tg_blob_bytes(&keys->sam_transport), challenge));
}

static void take_over(struct job *job)
{
    uint32_t missing = missing_files(job);

    cmc_host_authenticate(&job->sam, "transport key", &job->keys->sam_transport);
    if (job->run.status == TG_ERR_CREDENTIAL && missing == 0) {
        /* A run that stopped around Write Key left either key, and nothing shows which. */
        job->run.status = TG_OK;
    } else {
        for (unsigned id = CMC_PIN_SFI; id < CMC_MARKER_BASE; id++)
            if (missing & 1U << id)
                create_file(job, (uint8_t)id);
        replace_transport_key(job);
    }
    authenticate(job);
    create_file(job, (uint8_t)(CMC_MARKER_BASE + job->sam.type));
}

/* An earlier run may have set it. The SAM then refuses, and forgets who it is talking to. */
static void set_once(struct job *job, uint8_t p1, uint8_t value)
{
    struct cmc_step step = { CMC_SAM_SET_TYPE_OR_STATE, p1, 0, tg_span_of(&value, 1), 0 };

    if (cmc_host_meets(&job->sam, step, TG_SW_CONDITIONS)) {
        job->found_set = true;
        authenticate(job);
    }
}

static void enter_perso(struct job *job)
{
    cmc_host_has_file(&job->sam, MASTER_FILE);
    uint8_t marked = cmc_host_marked_type(&job->sam);

    if (marked == 0) {
        take_over(job);
    } else if (marked == job->sam.type) {
        authenticate(job);
    } else {
        tg_fail(job->run.error, TG_ERR_INPUT, "%s is half issued as a %s SAM", job->sam.link->name,
                cmc_sam_type_name(marked));
        job->run.status =
            tg_error_advise(job->run.error, "a SAM's type cannot change: issue it as %s",
                            cmc_sam_type_name(marked));
    }
    set_once(job, CMC_P1_TYPE, job->sam.type);
    set_once(job, CMC_P1_STATE, CMC_STATE_PERSO);
}

/* Keys */

static void set_diversification(const struct job *job, uint8_t p1, struct tg_span data)
{
    struct cmc_step step = { CMC_SAM_SET_DIVERSIFICATION, p1, 0, data, 0 };

    if (cmc_host_meets(&job->sam, step, TG_SW_WRONG_DATA))
        open_channel(job);
}

/* The limits are zero, so a key can move money only if Get Key is told how much. */
static void put_super_master_key(const struct job *job, struct cmc_site_key key)
{
    uint8_t body[CMC_KEY_BODY_SIZE];
    struct tg_writer out = TG_WRITER(body);
    struct cmc_key_record record = {
        .uses = CMC_USE_VALID | CMC_USE_DERIVE | key_plans[key.use].uses,
        .tries.allowed = KEY_TRIES,
        .diversification = DIVERSIFICATION_ID,
        .key = cmc_key_of(tg_blob_bytes(&job->keys->super_master[key.generation - 1][key.use])),
    };

    cmc_put_key_body(&out, &record);
    cmc_host_call(&job->sam,
                  (struct cmc_step){ CMC_SAM_PUT_KEY, CMC_P1_PUT_IN_MASTER | key.ref.file,
                                     key.ref.number, tg_written(&out), 0 },
                  NULL);
    tg_wipe(body, sizeof body);
    tg_wipe(&record, sizeof record);
}

static void load_master(const struct job *job)
{
    uint8_t data[CMC_DIVERSIFICATION_SIZE];
    struct tg_writer out = TG_WRITER(data);
    struct cmc_diversification record = { .id = DIVERSIFICATION_ID,
                                          .algorithm = (uint8_t)job->profile->algorithm };

    memcpy(record.diversifier, job->keys->diversifier.bytes, sizeof record.diversifier);
    cmc_put_diversification(&out, &record);
    set_diversification(job, 0, tg_written(&out));
    for (size_t i = 0; i < CMC_SITE_KEYS; i++)
        put_super_master_key(job, cmc_site_key_at(i));
}

static int64_t limit_of(const struct job *job, enum cmc_key_use use)
{
    if (!serves_a_terminal(job->sam.type) || use == CMC_KEY_SIGNING || use == CMC_KEY_PRODUCT)
        return 0;
    return key_plans[use].uses == CMC_USE_CREDIT ? job->profile->credit_limit
                                                 : job->profile->debit_limit;
}

static void pass_key(const struct job *job, struct cmc_site_key key)
{
    uint8_t limit[3];
    uint8_t sealed[CMC_SEALED_KEY_SIZE];
    struct cmc_step get = { CMC_SAM_GET_KEY, key.ref.file, key.ref.number, TG_NO_BYTES,
                            sizeof sealed };
    struct cmc_step put = { CMC_SAM_PUT_KEY, key.ref.file, key.ref.number, TG_SPAN(sealed), 0 };

    TG_STORE(limit, (uint32_t)limit_of(job, key.use));
    if (TG_LOAD(limit) > 0)
        get.data = TG_SPAN(limit);
    cmc_host_call(&job->master, get, sealed);
    cmc_host_call(&job->sam, put, NULL);
}

static void load_from_master(const struct job *job)
{
    uint8_t sealed[CMC_DIVERSIFICATION_SIZE];
    struct cmc_key_ref any = cmc_site_key_at(0).ref;
    struct cmc_step get = { CMC_SAM_GET_DIVERSIFICATION, any.file, any.number, TG_NO_BYTES,
                            sizeof sealed };

    open_channel(job);
    cmc_host_call(&job->master, get, sealed);
    set_diversification(job, 1, TG_SPAN(sealed));
    for (size_t i = 0; i < CMC_SITE_KEYS; i++) {
        struct cmc_site_key key = cmc_site_key_at(i);

        if (job->sam.type == CMC_SAM_PERSO ||
            (key_plans[key.use].terminals & HOLDER(job->sam.type)))
            pass_key(job, key);
    }
}

/* Putting it to use */

static void set_number(struct job *job, uint8_t p1, int64_t value)
{
    uint8_t data[4];
    struct cmc_step step = { CMC_SAM_SET_COUNTER_OR_TRP, p1, 0, TG_SPAN(data), 0 };

    TG_STORE(data, (uint32_t)value);
    if (cmc_host_meets(&job->sam, step, TG_SW_CONDITIONS)) {
        job->found_set = true;
        open_channel(job);
    }
}

/* Only a SAM in use shows its type and binding, so what was set earlier is checked last. */
static void check_identity(struct job *job)
{
    struct tg_run *run = &job->run;
    const char *name = job->sam.link->name;
    enum cmc_sam_state state;
    struct cmc_sam_info info;

    cmc_host_verify_pin(&job->sam, CMC_PIN_ADMINISTRATOR, job->keys->pin2);
    if (!tg_run_ok(run))
        return;
    run->status = cmc_host_inspect(job->sam.link, &state, &info, run->error);
    if (tg_run_ok(run) && info.type != job->sam.type) {
        tg_fail(run->error, TG_ERR_CHECK, "%s is now in use, but had been made a %s SAM before",
                name, cmc_sam_type_name(info.type));
        run->status = tg_error_advise(run->error, "a type cannot change: block this SAM");
    } else if (tg_run_ok(run) && serves_a_terminal(info.type) && info.trp != run->site->terminal) {
        tg_fail(run->error, TG_ERR_CHECK,
                "%s is now in use, but an earlier run bound it to terminal %" PRIu32, name,
                info.trp);
        run->status =
            tg_error_advise(run->error, "a binding cannot change: use it in that terminal");
    }
}

static void enter_usage(struct job *job)
{
    const uint8_t usage = CMC_STATE_USAGE;
    struct cmc_step step = { CMC_SAM_SET_TYPE_OR_STATE, CMC_P1_STATE, 0, tg_span_of(&usage, 1), 0 };

    cmc_host_put_pin(&job->sam, CMC_P1_PIN_SET, CMC_PIN_TERMINAL, job->profile->pin);
    cmc_host_put_pin(&job->sam, CMC_P1_PIN_SET, CMC_PIN_ADMINISTRATOR, job->keys->pin2);
    if (serves_a_terminal(job->sam.type)) {
        set_number(job, CMC_P1_COUNTER, job->profile->usage_limit);
        set_number(job, CMC_P1_TRP, job->run.site->terminal);
    }
    tg_run_forget_refusals(&job->run, job->sam.link);
    cmc_host_call(&job->sam, step, NULL);
    if (job->found_set)
        check_identity(job);
}

static uint8_t type_named(const char *name)
{
    for (unsigned type = CMC_SAM_MASTER; type <= CMC_SAM_COMBO; type++)
        if (strcmp(name, cmc_sam_type_name((uint8_t)type)) == 0)
            return (uint8_t)type;
    return 0;
}

static enum tg_status check_request(const struct job *job, const char *type, struct tg_error *error)
{
    int64_t terminal = job->run.site->terminal;
    enum cmc_sam_state state;
    struct cmc_sam_info info;

    if (job->sam.type == 0) {
        tg_fail(error, TG_ERR_INPUT, "'%s' is not a type of CMC SAM", type);
        return tg_error_advise(error, "use master, perso, debit, credit, product or combo");
    }
    enum tg_status status = cmc_host_inspect(job->sam.link, &state, &info, error);

    if (status != TG_OK)
        return status;
    if (state == CMC_STATE_BLOCKED) {
        tg_fail(error, TG_ERR_INPUT, "%s is blocked for good", job->sam.link->name);
        return tg_error_advise(error, "issue a blank SAM in its place");
    }
    if (state != CMC_STATE_MANUFACTURED)
        return tg_fail_sam_issued(job->sam.link, error);
    if (strlen(job->profile->pin) < CMC_PIN_MIN) {
        tg_fail(error, TG_ERR_INPUT, "there is no PIN to give the SAM");
        return tg_error_advise(error, "set pin in the [cmc] section of terminal.ini");
    }
    if (serves_a_terminal(job->sam.type) && (terminal < 0 || terminal >= CMC_UNSET)) {
        tg_fail(error, TG_ERR_INPUT, "a CMC SAM cannot be bound to terminal %" PRId64, terminal);
        return tg_error_advise(error, "use a terminal id below %" PRIu32, CMC_UNSET);
    }
    return TG_OK;
}

enum tg_status cmc_issue_sam(const struct tg_issuing *site, struct tg_link *link, const char *type,
                             struct tg_error *error)
{
    struct job job = { .run = tg_run_with_keys(site, error),
                       .keys = site->keys,
                       .profile = site->profile };

    job.sam = (struct cmc_host){ &job.run, link, type_named(type) };
    job.master = (struct cmc_host){ .run = &job.run };
    if (tg_run_ok(&job.run))
        job.run.status = check_request(&job, type, error);
    /* A Master SAM that is missing or foreign is found out while the SAM is still blank. */
    if (job.sam.type != CMC_SAM_MASTER)
        job.master = cmc_host_open(&job.run, TG_ROLE_MASTER, CMC_SAM_MASTER);
    if (!tg_run_ok(&job.run))
        return job.run.status;

    enter_perso(&job);
    if (job.sam.type == CMC_SAM_MASTER)
        load_master(&job);
    else
        load_from_master(&job);
    enter_usage(&job);
    cmc_host_leave(&job.sam);
    cmc_host_leave(&job.master);
    return tg_run_end(&job.run);
}
