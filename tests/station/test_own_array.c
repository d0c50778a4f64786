/* An array that is steered by calls, which take their time. The checked testbed fails the test if a
 * slot on a wrong beam is used. */
#include "code/code.h"
#include "support/check.h"
#include "support/checked_testbed.h"

#include <stdio.h>

static bt_random jitter;
static unsigned calls, overrun_every;

static void *open_array(void *source, const bt_array_terms *terms, bt_error *error)
{
    (void)source, (void)terms;
    return bt_allocate(1, 1, error);
}

static bool set_beam(void *array, const bt_complex *weights, bool transmit, double *took_s,
                     bt_error *error)
{
    (void)array, (void)weights, (void)transmit, (void)error;
    const bool overruns = overrun_every && ++calls % overrun_every == 0;
    *took_s =
        1e-3 * (overruns ? bt_random_uniform(&jitter, 5, 14) : bt_random_uniform(&jitter, 2, 4));
    return true;
}

static checked_testbed *open_lab(unsigned protocol, const char *radio, uint64_t seed)
{
    char keys[512];
    const char *end = "'driver': 'python', 'code': 'slow', 'switch_ms': 4";
    snprintf(keys, sizeof keys,
             "{'version': 2, 'users': 2, 'air': {'protocol': %u, 'margin_samples': 32}, 'bs': {%s, "
             "'radio': '%s', 'antennas': 16}, 'ue': {%s, 'radio': '%s'}}",
             protocol, end, radio, end, radio);
    jitter = bt_random_stream(seed, 0);
    return checked_create(keys, "0,0,0,-31,12,0\n1,0,0,22,-48,0\n", 20, seed, "");
}

TEST(calls_of_3_ms_with_jitter_train_with_auto)
{
    static const char *const radios[] = {"virtual", "x3x0", "b2xx"};
    for (unsigned seed = 0; seed < 2 * BT_COUNT(radios); seed++) {
        checked_testbed *o = open_lab(1 + seed % 2, radios[seed / 2], seed);
        assert_string_equal(bt_scheme_name(o->testbed.cell.scheme), "probe");
        checked_train(o);
        const station_log *bs = &o->loop->stations[0].log;
        require(checked_trained(o) == 2 && bs->cost.repeats == 0, "%s%s", bs->warnings, o->name);
        checked_destroy(o);
    }
}

TEST(an_overrun_is_noticed_and_its_round_repeated)
{
    overrun_every = 45;
    checked_testbed *o = open_lab(2, "virtual", 1);
    unsigned trained = 0, late = 0;
    for (int training = 0; training < 6; training++) {
        checked_train(o);
        trained += checked_trained(o);
        late += o->loop->stations[0].log.cost.late;
    }
    assert_true(late >= 3 && trained >= 11);
    assert_non_null(strstr(o->loop->stations[0].log.warnings, "overran: switch_ms is 4"));
    checked_destroy(o);
}

TEST(a_real_radio_needs_the_code_to_be_named)
{
    bt_error error;
    const bt_testbed testbed =
        testbed_with("{'bs': {'driver': 'python', 'code': 'absent', 'device_args': 'type=b200'}}");
    const bt_backend_config config = bt_testbed_backend_config(&testbed, 0);
    assert_refused(bt_backend_of(config.equipment)->create(&config, &error), error,
                   "only if you name its file");
}

int main(void)
{
    if (!bt_code_register_array("slow", &(bt_array_code){open_array, set_beam}, NULL))
        return 1;
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(calls_of_3_ms_with_jitter_train_with_auto),
        cmocka_unit_test(an_overrun_is_noticed_and_its_round_repeated),
        cmocka_unit_test(a_real_radio_needs_the_code_to_be_named),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
