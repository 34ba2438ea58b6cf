/* Grants in the store: one sign-in to one app, and the family of tokens that came of it. */
#pragma once

#include "base/crypto.h"
#include "gateway/store/proof.h"

struct grant_id {
    unsigned char bytes[16];
};

struct grant {
    struct grant_id id;
    struct proof proof;
    const char *client_id;
    const char *subject;
    const char *scopes;
    /* Each of these four may be NULL. */
    const char *claims; /* those asked for by name, with spaces between */
    const char *acr;
    const char *sid;     /* as the app knows it */
    const char *session; /* whose logout ends the grant */
    int64_t expires_ms;  /* no earlier than its last token */
};

typedef LIST(struct grant) grant_list;

struct token_key {
    struct grant_id grant;
    struct digest hash;
};

/* These numbers are in the store. */
enum token_kind { TOKEN_CODE = 1, TOKEN_ACCESS = 2, TOKEN_REFRESH = 4, TOKEN_DEVICE_CODE = 8 };

struct token {
    struct token_key key;
    enum token_kind kind;
    const char *scopes;
    const char *details; /* of a code: the parts of its request, form-encoded; else NULL */
    int64_t issued_ms;
    int64_t expires_ms;
    int64_t spent_ms; /* 0: not yet */
};

struct sql_value sql_grant_id(const struct grant_id *id);
struct grant_id grant_id_of_value(const struct sql_value *value);

void grants_add(struct sql *sql, const struct grant *grant);

/* Keeps the grant at least until its `expires_ms`. */
void grants_extend(struct sql *sql, const struct grant *grant);

/* From now on no logout ends it. */
void grants_leave_session(struct sql *sql, const struct grant_id *id);

/* With all of their tokens. */
void grants_end(struct sql *sql, const struct grant_id *id);
void grants_end_of_session(struct sql *sql, const char *session);

/* Oldest first. Reads the whole table: an index would cost every sign-in more than it saves. */
grant_list grants_of_entry(struct sql *sql, const char *entry_id, int64_t now_ms);

/* One that is there already stays as it is. */
void tokens_add(struct sql *sql, const struct token *token);

/* False when it is unknown or has expired. A spent one is found. */
bool tokens_find(struct sql *sql, const struct token_key *key, int64_t now_ms, struct token *token,
                 struct grant *grant);

/* One statement, so only one of two racing requests finds the token unspent. True also for a token
 * first spent less than `grace_ms` ago. */
bool tokens_spend(struct sql *sql, const struct token_key *key, int64_t now_ms, int64_t grace_ms);

/* Of a spent token, so that a replay is still noticed. */
void tokens_keep(struct sql *sql, const struct token_key *key, int64_t until_ms);

void tokens_remove(struct sql *sql, const struct token_key *key);
