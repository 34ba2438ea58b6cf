/* /token/introspection: RFC 7662. */
#include "gateway/oidc/client.h"
#include "gateway/oidc/endpoints.h"
#include "gateway/tokens/access_token.h"
#include "gateway/tokens/claim_names.h"

#define USERNAME_CLAIM "preferred_username"

static void reply_inactive(struct issuance *issuance, struct refusal refusal)
{
    if (text_equal(refusal.code, "invalid_grant")) {
        json_auto_t *reply = json_pack("{sb}", "active", false);
        call_reply_json(issuance->call, STATUS_OK, reply);
    } else {
        refusal_reply(issuance->call, refusal);
    }
}

static void reply_active(struct issuance *issuance)
{
    struct call *call = issuance->call;
    struct token token = issuance->presented;
    const text_list scopes = scopes_grant(call->arena, token.scopes, &issuance->app->scopes);
    token.scopes = text_join(call->arena, &scopes, " ");
    json_auto_t *reply = access_token_claims(call->arena, call->config->issuer.text, issuance->app,
                                             &issuance->grant, issuance->release.claims, &token);
    json_object_set_new(reply, "active", json_true());
    object_set_text(reply, "token_type", token.kind == TOKEN_ACCESS ? "Bearer" : "refresh_token");
    object_set_text(reply, "username", object_text(issuance->release.claims, USERNAME_CLAIM));
    call_reply_json(call, STATUS_OK, reply);
}

static bool may_see(const struct app *asker, const struct issuance *issuance)
{
    return asker == issuance->app ||
           (!asker->is_public && issuance->presented.kind == TOKEN_ACCESS &&
            text_list_has(&issuance->app->audience, asker->client_id));
}

static void check_token(struct issuance *issuance)
{
    const struct app *app = issuance->app;
    const char *fault = NULL;
    const bool is_apps_own = issuance->grant.proof.entry_id[0] == '\0';
    issuance->scopes =
        scopes_grant(issuance->call->arena, issuance->presented.scopes, &app->scopes);
    if (!may_see(issuance->asker, issuance)) {
        fault = text_format(issuance->call->arena, "%s asked about a token that is not for it",
                            issuance->asker->client_id);
    } else if (issuance->presented.spent_ms != 0) {
        fault = "the token is spent";
    } else if (is_apps_own && !app->grants[GRANT_CLIENT_CREDENTIALS]) {
        fault = "the app no longer has the grant client_credentials";
    }
    if (fault != NULL) {
        issuance_refuse(issuance, refusal_invalid_grant(fault, NULL));
    } else if (is_apps_own) {
        reply_active(issuance);
    } else {
        /* These are for APIs. The app itself has them from the ID token and UserInfo. */
        if (app->audience.count == 0 && !app->has_jwt_access_tokens) {
            scopes_remove(&issuance->scopes, "groups");
            scopes_remove(&issuance->scopes, "params");
        }
        issuance->only_standard_claim = USERNAME_CLAIM;
        issuance_recall(issuance, issuance_admit);
    }
}

static void find_token(struct issuance *issuance)
{
    const char *token = form_get(&issuance->call->form, "token");
    if (token == NULL) {
        issuance_refuse(issuance, refusal_invalid_request("token is missing"));
        return;
    }
    issuance->asker = issuance->app;
    issuance_load(issuance, TOKEN_ACCESS | TOKEN_REFRESH, token, check_token);
}

void introspection_handle(struct call *call)
{
    client_authenticate(issuance_new(call, reply_active, reply_inactive), find_token);
}
