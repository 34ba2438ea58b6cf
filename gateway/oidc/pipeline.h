/* The way that every grant takes: obtain a person, allow, map, issue, commit, reply.
 * An endpoint fills in the first part of an `issuance` and supplies only its own step. */
#pragma once

#include "gateway/oidc/refusal.h"
#include "gateway/store/grants.h"
#include "gateway/tokens/claims.h"

enum wanted {
    WANT_CODE = 1,
    WANT_ACCESS_TOKEN = 2,
    WANT_ID_TOKEN = 4,
    WANT_REFRESH_TOKEN = 8,
};

struct issuance;
typedef void issuance_step(struct issuance *issuance);
typedef void issuance_refuser(struct issuance *issuance, struct refusal refusal);

struct issuance {
    struct call *call;
    const struct app *app;
    /* When set, it may bring another app's token, and `app` becomes that token's. */
    const struct app *asker;
    /* Exactly one of these two ends the call. The refusal has been audited. */
    issuance_step *reply;
    issuance_refuser *refuse;
    enum audit_event event; /* of a success */
    text_list scopes;
    unsigned wanted;                 /* nothing: the person's claims are only read */
    const char *nonce;               /* may be NULL */
    const char *code_details;        /* see `struct token` */
    const char *only_standard_claim; /* see `struct claims_asked` */

    /* The code or token that was brought, if any. A code or refresh token is spent on success. */
    const char *presented_text;
    struct token presented;
    struct grant grant;

    struct lookup lookup;
    struct evaluation evaluation;
    const char *person_name; /* for the log */
    struct release release;
    /* The person is known and the password was right, but this app is not for them. */
    bool is_denied;
    bool is_app_proven;      /* it sent the request itself, with a secret or a key */
    bool needs_fresh_person; /* however much `max_staleness` allows */

    LIST(struct token) minted;
    const char *code;
    const char *access_token;
    const char *refresh_token;
    const char *id_token;

    /* Kept between steps. */
    issuance_step *next;
    unsigned expected_kinds;
    struct refusal pending_refusal;
    bool is_recorded;
};

struct issuance *issuance_new(struct call *call, issuance_step *reply, issuance_refuser *refuse);
void issuance_init(struct issuance *issuance, struct call *call, issuance_step *reply,
                   issuance_refuser *refuse);

/* Writes an audit line with all that is known of the person and the app. `cause` may be NULL. */
void issuance_audit(struct issuance *issuance, enum audit_event event, const char *cause);

/* Audits the refusal and ends the call with it. */
void issuance_refuse(struct issuance *issuance, struct refusal refusal);

/* For `refuse`: the refusal as JSON. */
issuance_refuser issuance_reply_error;

/* After a job in the store: true when that failed, and the call has been ended. */
bool issuance_store_failed(struct issuance *issuance);

/* Refuses once `work` has been committed. */
void issuance_refuse_after(struct issuance *issuance, store_work *work, struct refusal refusal);

/* The same, with the grant and all of its tokens ended. */
void issuance_end_grant(struct issuance *issuance, struct refusal refusal);

/* For a code or refresh token that comes a second time. */
struct refusal issuance_replay_refusal(void);

/* Finds a token of one of these kinds in the store, and goes on with `then` if there is one. */
void issuance_load(struct issuance *issuance, unsigned kinds, const char *text,
                   issuance_step *then);

/* The two ways to obtain a person. The first sets the grant's proof, and also lets through a right
 * password that must be changed. The second goes by that proof. */
void issuance_sign_in(struct issuance *issuance, const char *name, const char *password,
                      issuance_step *then);
void issuance_recall(struct issuance *issuance, issuance_step *then);

/* A sign-in of the proof's person that also replaces a password that must be changed. */
void issuance_change_password(struct issuance *issuance, const char *password,
                              const char *new_password, issuance_step *then);

/* Drops the lookup and all that came of it, before another. */
void issuance_forget_person(struct issuance *issuance);

/* Notes that the person of the lookup has signed in just now. */
void issuance_take_proof(struct issuance *issuance, const char *method);

/* Of the person who was found, by today's rules. A field may be NULL. */
const char *issuance_field(struct issuance *issuance, enum field field);
const char *issuance_person_name(struct issuance *issuance);

/* Whether the app asks for a second factor that the proof does not have. */
bool issuance_lacks_second_factor(struct issuance *issuance);

/* Allow and map. False once it has refused. */
bool issuance_allow(struct issuance *issuance);

/* Makes what is wanted, commits it and replies. */
issuance_step issuance_issue;

/* Both of the above, for those who cannot be asked for a second factor and so are refused. */
issuance_step issuance_admit;

/* The parts of issuance_issue, for a grant that is recorded in a way of its own. `work` gets the
 * issuance, and calls issuance_record or leaves a `pending_refusal`. */
void issuance_open_grant(struct issuance *issuance);
void issuance_mint(struct issuance *issuance);
void issuance_add_token(struct issuance *issuance, struct token token);
store_work issuance_record;
void issuance_commit(struct issuance *issuance, store_work *work);

/* The members of a successful reply. A new reference. */
json_t *issuance_reply_values(const struct issuance *issuance);
