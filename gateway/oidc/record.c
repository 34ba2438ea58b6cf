/* Writing an issuance to the store. All of this runs on the store's thread. */
#include "gateway/oidc/pipeline.h"
#include "gateway/store/sessions.h"
#include "gateway/store/subjects.h"

struct refusal issuance_replay_refusal(void)
{
    return refusal_invalid_grant(
        "the code or token is unknown, spent or expired",
        "a spent code or refresh token came again, so its whole family is ended");
}

/* Only the refresh token just spent has a grace: one whose successor is spent too is a replay. */
static bool spend_presented(struct sql *sql, const struct issuance *issuance)
{
    const struct token *presented = &issuance->presented;
    const int64_t now_ms = issuance->call->now_ms;
    if (presented->kind != TOKEN_REFRESH) {
        tokens_keep(sql, &presented->key, issuance->grant.expires_ms);
        return tokens_spend(sql, &presented->key, now_ms, 0);
    }
    for (size_t i = 0; i < issuance->minted.count; i++) {
        const struct token *minted = &issuance->minted.items[i];
        struct token successor;
        struct grant grant;
        if (minted->kind == TOKEN_REFRESH &&
            tokens_find(sql, &minted->key, now_ms, &successor, &grant) && successor.spent_ms != 0) {
            return false;
        }
    }
    return tokens_spend(sql, &presented->key, now_ms, issuance->app->lifetimes.refresh_grace);
}

static struct refusal record_new_grant(struct sql *sql, struct issuance *issuance)
{
    const struct call *call = issuance->call;
    const struct grant *grant = &issuance->grant;
    const bool is_persons = grant->proof.entry_id[0] != '\0';
    if (is_persons && !subjects_claim(sql, grant, &call->config->vocabulary.directory_names)) {
        issuance->is_denied = true;
        return refusal_invalid_grant("this person's id belongs to another directory entry",
                                     text_format(sql->arena, SUBJECT_TAKEN_ADVICE, grant->subject));
    }
    if (grant->session != NULL && !sessions_add_app(sql, grant, call->now_ms)) {
        return refusal_new("login_required", "the session has ended");
    }
    if (issuance->minted.count > 0) {
        grants_add(sql, grant);
    }
    return NO_REFUSAL;
}

static struct refusal record_successors(struct sql *sql, const struct issuance *issuance)
{
    const struct grant *grant = &issuance->grant;
    if (!spend_presented(sql, issuance)) {
        grants_end(sql, &grant->id);
        return issuance_replay_refusal();
    }
    grants_extend(sql, grant);
    /* Only now: until it is redeemed, a code dies with its session like any other. */
    if (grant->session != NULL && text_list_has(&issuance->scopes, "offline_access") &&
        issuance->refresh_token != NULL) {
        grants_leave_session(sql, &grant->id);
    }
    return NO_REFUSAL;
}

void issuance_record(struct sql *sql, void *context)
{
    struct issuance *issuance = context;
    issuance->pending_refusal = issuance->presented_text == NULL ? record_new_grant(sql, issuance)
                                                                 : record_successors(sql, issuance);
    issuance->is_recorded = issuance->pending_refusal.status == 0;
    for (size_t i = 0; i < issuance->minted.count && issuance->is_recorded; i++) {
        tokens_add(sql, &issuance->minted.items[i]);
    }
}
