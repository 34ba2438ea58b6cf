/* Allow and map: what an app is told of a person. Tokens, UserInfo and the commands all ask here.
 */
#pragma once

#include "gateway/config/config.h"

/* Kept for tokens that an app gets for itself, so no person's id may start with it. */
#define APP_SUBJECT_PREFIX "client:"

enum admission {
    ADMISSION_DENIED, /* by `allow:` */
    ADMISSION_FAILED, /* a rule failed the sign-in, or the person has no id */
    ADMISSION_GRANTED,
};

struct release {
    enum admission admission;
    const char *refusal;   /* why, unless it is granted */
    struct verdict access; /* of `allow:` */
    const char *subject;
    json_t *claims; /* about the person, with `sub`; freed with the arena */
};

/* Set `is_tracing` on the result to learn how each value came about. */
struct evaluation claims_begin(struct arena *arena, const struct config *config,
                               const struct directory_settings *directory,
                               const struct person *person);

/* One evaluation may serve several apps, until one of them fails it. */
struct release claims_release(struct evaluation *evaluation,
                              const struct directory_settings *directory, const struct app *app,
                              const text_list *scopes);

struct claims_asked {
    text_list scopes;
    text_list names;                 /* by the `claims` parameter */
    const char *only_standard_claim; /* when set, no other standard claim is worked out */
};

struct release claims_release_asked(struct evaluation *evaluation,
                                    const struct directory_settings *directory,
                                    const struct app *app, const struct claims_asked *asked);

/* Whether the app could have this claim by one of its `scopes`. */
bool claims_may_be_named(const struct app *app, const char *name);

/* By the app's `mfa:`. When in doubt, yes. */
bool claims_need_second_factor(struct evaluation *evaluation, const struct app *app);
