#include "gateway/oidc/pipeline.h"

#include <string.h>

void issuance_init(struct issuance *issuance, struct call *call, issuance_step *reply,
                   issuance_refuser *refuse)
{
    issuance->call = call;
    issuance->reply = reply;
    issuance->refuse = refuse;
    issuance->event = AUDIT_TOKEN;
}

struct issuance *issuance_new(struct call *call, issuance_step *reply, issuance_refuser *refuse)
{
    struct issuance *issuance = ARENA_NEW(call->arena, struct issuance);
    issuance_init(issuance, call, reply, refuse);
    return issuance;
}

static struct evaluation *evaluation_of(struct issuance *issuance)
{
    const struct call *call = issuance->call;
    const struct lookup *lookup = &issuance->lookup;
    if (issuance->evaluation.person == NULL) {
        issuance->evaluation =
            claims_begin(call->arena, call->config, lookup->settings, &lookup->person);
        const char *username = field_first(&issuance->evaluation, FIELD_USERNAME);
        issuance->person_name = username != NULL ? username : lookup->person.dn;
    }
    return &issuance->evaluation;
}

static struct audit facts_of(struct issuance *issuance)
{
    const struct proof *proof = &issuance->grant.proof;
    const struct person *person = &issuance->lookup.person;
    if (issuance->lookup.settings != NULL) {
        evaluation_of(issuance);
    }
    return (struct audit){.person = issuance->person_name != NULL ? issuance->person_name
                                    : person->dn != NULL          ? person->dn
                                                                  : proof->dn,
                          .subject = issuance->grant.subject,
                          .directory =
                              person->directory != NULL ? person->directory : proof->directory,
                          .app = issuance->app != NULL ? issuance->app->client_id : NULL,
                          .methods = proof->methods};
}

void issuance_audit(struct issuance *issuance, enum audit_event event, const char *cause)
{
    struct audit audit = facts_of(issuance);
    audit.event = event;
    audit.cause = cause;
    call_audit(issuance->call, audit);
}

void issuance_refuse(struct issuance *issuance, struct refusal refusal)
{
    refusal_audit(issuance->call, &refusal, facts_of(issuance));
    issuance->refuse(issuance, refusal);
}

void issuance_reply_error(struct issuance *issuance, struct refusal refusal)
{
    refusal_reply(issuance->call, refusal);
}

bool issuance_store_failed(struct issuance *issuance)
{
    const struct store_job *job = &issuance->call->job;
    if (!job->has_failed) {
        return false;
    }
    issuance->is_denied = false;
    issuance_refuse(issuance, refusal_unavailable(job->error.text));
    return true;
}

static void refuse_as_planned(void *context)
{
    struct issuance *issuance = context;
    if (!issuance_store_failed(issuance)) {
        issuance_refuse(issuance, issuance->pending_refusal);
    }
}

void issuance_refuse_after(struct issuance *issuance, store_work *work, struct refusal refusal)
{
    issuance->pending_refusal = refusal;
    call_store(issuance->call, STORE_WRITE, work, refuse_as_planned, issuance);
}

static void end_grant(struct sql *sql, void *context)
{
    grants_end(sql, &((const struct issuance *)context)->grant.id);
}

void issuance_end_grant(struct issuance *issuance, struct refusal refusal)
{
    issuance_refuse_after(issuance, end_grant, refusal);
}

void issuance_take_proof(struct issuance *issuance, const char *method)
{
    const struct lookup *lookup = &issuance->lookup;
    issuance->grant.proof = (struct proof){lookup->person.directory,
                                           lookup->person.entry_id,
                                           lookup->account.password_stamp,
                                           method,
                                           .signed_in_ms = issuance->call->now_ms,
                                           .dn = lookup->person.dn};
}

void issuance_forget_person(struct issuance *issuance)
{
    issuance->lookup = (struct lookup){0};
    issuance->evaluation = (struct evaluation){0};
    issuance->person_name = NULL;
    issuance->grant.subject = NULL;
    issuance->grant.proof = (struct proof){0};
}

const char *issuance_field(struct issuance *issuance, enum field field)
{
    return field_first(evaluation_of(issuance), field);
}

const char *issuance_person_name(struct issuance *issuance)
{
    evaluation_of(issuance);
    return issuance->person_name;
}

bool issuance_lacks_second_factor(struct issuance *issuance)
{
    return !proof_has_method(&issuance->grant.proof, METHOD_ONE_TIME_CODE) &&
           claims_need_second_factor(evaluation_of(issuance), issuance->app);
}

/* The caller is told which rule failed, but not where the configuration lies. */
static const char *without_folders(struct arena *arena, const char *message)
{
    const char *start = strstr(message, " at ");
    const char *slash = start != NULL ? strrchr(start, '/') : NULL;
    return slash != NULL
               ? text_format(arena, "%.*s at %s", (int)(start - message), message, slash + 1)
               : message;
}

bool issuance_allow(struct issuance *issuance)
{
    struct call *call = issuance->call;
    struct evaluation *evaluation = evaluation_of(issuance);
    const char *named = issuance->grant.claims;
    const struct claims_asked asked = {
        issuance->scopes, named != NULL ? text_split(call->arena, named, ' ') : (text_list){0},
        issuance->only_standard_claim};
    const struct release release =
        claims_release_asked(evaluation, issuance->lookup.settings, issuance->app, &asked);
    issuance->release = release;
    for (size_t i = 0; i < evaluation->warnings.count && issuance->wanted != 0; i++) {
        call_log(call, LOG_LEVEL_WARNING, "\"%s\" at %s: %s", issuance->person_name,
                 issuance->app->client_id, evaluation->warnings.items[i]);
    }
    if (release.admission != ADMISSION_GRANTED) {
        issuance->is_denied = true;
        issuance_refuse(issuance, refusal_invalid_grant(
                                      release.admission == ADMISSION_DENIED
                                          ? "this person is not allowed to use this application"
                                          : without_folders(call->arena, release.refusal),
                                      release.refusal));
        return false;
    }
    /* A grant keeps the `sub` that it began with, whatever `id` is mapped to today. */
    if (issuance->grant.subject == NULL) {
        issuance->grant.subject = release.subject;
    } else if (!text_equal(issuance->grant.subject, release.subject)) {
        object_set_text(release.claims, "sub", issuance->grant.subject);
    }
    return true;
}

static void reply_after_commit(void *context)
{
    struct issuance *issuance = context;
    if (issuance->call->job.has_failed || !issuance->is_recorded) {
        refuse_as_planned(issuance);
        return;
    }
    issuance_audit(issuance, issuance->event, NULL);
    issuance->reply(issuance);
}

void issuance_commit(struct issuance *issuance, store_work *work)
{
    call_store(issuance->call, STORE_WRITE, work, reply_after_commit, issuance);
}

void issuance_issue(struct issuance *issuance)
{
    if (issuance->wanted == 0) {
        issuance->reply(issuance);
        return;
    }
    if (issuance->presented_text == NULL) {
        issuance_open_grant(issuance);
    }
    issuance_mint(issuance);
    issuance_commit(issuance, issuance_record);
}

void issuance_admit(struct issuance *issuance)
{
    if (!issuance_allow(issuance)) {
        return;
    }
    if (issuance_lacks_second_factor(issuance)) {
        issuance_refuse(issuance, refusal_invalid_grant(
                                      "a second factor is needed; sign in with a browser", NULL));
    } else {
        issuance_issue(issuance);
    }
}
