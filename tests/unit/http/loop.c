#include "http/loop.h"
#include "tests/unit/support.h"

#include <event2/event.h>
#include <unistd.h>

enum { LONGER_THAN_A_TURN_MICROSECONDS = 25000 };

struct step {
    struct loop_task task;
    struct buffer *order;
    char name;
};

static void take_long(void *argument)
{
    const struct step *step = argument;
    buffer_add_char(step->order, step->name);
    usleep(LONGER_THAN_A_TURN_MICROSECONDS);
}

static struct loop_task *new_step(struct buffer *order, char name)
{
    struct step *step = ARENA_NEW(order->arena, struct step);
    *step = (struct step){{.run = take_long, .argument = step}, order, name};
    return &step->task;
}

static void post(struct loop *loop, struct buffer *order, char name)
{
    loop_post(loop, new_step(order, name));
}

static void tasks_give_way_between_turns_and_keep_their_order(struct arena *arena)
{
    struct loop *loop = loop_new();
    struct buffer order = {.arena = arena};
    post(loop, &order, 'a');
    post(loop, &order, 'b');
    event_base_loop(loop_events(loop), EVLOOP_ONCE);
    assert_string_equal(buffer_text(&order), "a");
    assert_int_equal(loop_backlog(loop), 1);

    post(loop, &order, 'c');
    while (loop_backlog(loop) > 0) {
        event_base_loop(loop_events(loop), EVLOOP_ONCE);
    }
    assert_string_equal(buffer_text(&order), "abc");
    loop_free(loop);
}

static void tasks_behind_one_of_the_loops_own_are_not_forgotten(struct arena *arena)
{
    struct loop *loop = loop_new();
    struct buffer order = {.arena = arena};
    loop_post_own(loop, new_step(&order, 'a'));
    post(loop, &order, 'b');
    event_base_loop(loop_events(loop), EVLOOP_ONCE);
    loop_post_own(loop, new_step(&order, 'c'));
    post(loop, &order, 'd');
    event_base_loop(loop_events(loop), EVLOOP_NONBLOCK);
    assert_string_equal(buffer_text(&order), "abcd");
    loop_free(loop);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(tasks_give_way_between_turns_and_keep_their_order),
        TEST(tasks_behind_one_of_the_loops_own_are_not_forgotten),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
