/* Tables of stored beams: that they hold all that a scheme asks for, and what their export says. */
#include "array/table_export.h"
#include "base/text.h"
#include "emulator/device.h"
#include "support/check.h"
#include "support/loopback.h"

static size_t place_of(const bt_beam_table *table, const bt_beam *beam)
{
    for (size_t place = 0; place < table->count; place++)
        if (bt_beam_equal(&table->beams[place], beam))
            return place;
    require(false, "the table lacks a beam of %u cells in layer %u", beam->n_sectors, beam->layer);
}

typedef struct {
    const bt_scheme *scheme;
    void *bs;
    void *ues[BEAMTRAIN_MAX_USERS];
    bt_beam_table *tables[2];
    bool used[2][BT_MAX_TABLE_BEAMS];
    bt_random random;
} walk;

/* One user's part in a round, with noise for its measurements. */
static void walk_user(walk *way, const bt_plan *plan, unsigned user)
{
    bt_complex gains[BT_MAX_ROUND_SLOTS] = {0};
    const bt_measurement noise = {gains, 1};
    const bool uplink = plan->round.uplink;
    bt_random_add_noise(&way->random, gains, plan->round.slots, 1);
    for (unsigned i = 0; i < plan->bs_beams; i++) {
        const bt_beam beam = way->scheme->bs->beam(way->bs, user, i);
        way->used[BT_BS][place_of(way->tables[BT_BS], &beam)] = true;
    }
    for (unsigned i = way->scheme->ue->prepare(way->ues[user], &plan->round); i-- > 0;) {
        const bt_beam beam = way->scheme->ue->beam(way->ues[user], i);
        way->used[BT_UE][place_of(way->tables[BT_UE], &beam)] = true;
    }
    const bt_feedback feedback = way->scheme->ue->decide(way->ues[user], uplink ? NULL : &noise);
    way->scheme->ue->commit(way->ues[user]);
    way->scheme->bs->absorb(way->bs, user, feedback, uplink ? &noise : NULL);
}

/* The scheme itself, on random choices, must ask for every beam in the tables and for no other. */
static void assert_tables_exact(const char *keys, const char *scheme, size_t bs_beams)
{
    const bt_testbed testbed = testbed_with(keys);
    const bt_scheme_config config = bt_testbed_scheme_config(&testbed);
    assert_string_equal(bt_scheme_name(testbed.cell.scheme), scheme);
    walk way = {.scheme = bt_scheme_at(testbed.cell.scheme), .random = bt_random_stream(1, 0)};
    way.bs = way.scheme->bs->create(&config, NULL);
    for (unsigned user = 0; user < testbed.cell.users; user++)
        way.ues[user] = way.scheme->ue->create(&config, user, NULL);
    for (bt_side side = BT_BS; side <= BT_UE; side++)
        way.tables[side] = bt_beam_table_create(bt_testbed_array(&testbed, side), NULL, NULL);
    assert_int_equal(way.tables[BT_BS]->count, 2 + bs_beams);

    for (int training = 0; training < 3000; training++) {
        bt_plan plan;
        way.scheme->bs->begin(way.bs);
        for (unsigned user = 0; user < testbed.cell.users; user++)
            way.scheme->ue->begin(way.ues[user]);
        while (way.scheme->bs->plan(way.bs, bt_all_users(testbed.cell.users), &plan))
            BT_FOR_EACH_USER (user, plan.round.users)
                walk_user(&way, &plan, user);
    }
    for (bt_side side = BT_BS; side <= BT_UE; side++) {
        const bt_beam_table *table = way.tables[side];
        for (size_t place = 0; place < table->count; place++) {
            assert_true(way.used[side][place] || table->beams[place].kind == BEAMTRAIN_BEAM_WIDE);
            /* A union of sectors may be the very beam of a sector above. */
            const size_t size = table->antennas;
            const size_t found = bt_beam_table_nearest(table, table->weights + place * size);
            assert_memory_equal(table->bytes + found * size, table->bytes + place * size, size);
        }
        bt_free(way.tables[side]);
    }
    bt_free(way.bs);
    for (unsigned user = 0; user < testbed.cell.users; user++)
        bt_free(way.ues[user]);
}

#define ENDS(bs, ue) "'bs': {'driver': 'index', " bs "}, 'ue': {'driver': 'index', " ue "}}"
#define SIMULTANEOUS "{'training': {'scheme': 'simultaneous'}, "

TEST(sixteen_elements_need_54_beams_and_two_wide_ones)
{
    assert_tables_exact(SIMULTANEOUS ENDS("'antennas': 16", "'antennas': 8"), "simultaneous",
                        2 + 6 + 30 + 16);
}

TEST(tables_follow_the_users_the_sizes_and_the_scheme)
{
    assert_tables_exact(SIMULTANEOUS "'users': 2, " ENDS("'antennas': 16", "'antennas': 2"),
                        "simultaneous", 2 + 6 + 2 * (4 + 6) + 16);
    assert_tables_exact(SIMULTANEOUS ENDS("'antennas': 8", "'antennas': 8"), "simultaneous",
                        2 + 15 + 8);
    assert_tables_exact("{'training': {'scheme': 'simultaneous', 'first_layer': 2}, " ENDS(
                            "'antennas': 16", "'antennas': 8"),
                        "simultaneous", 4 + 30 + 16);
    assert_tables_exact(SIMULTANEOUS ENDS("'antennas': 32", "'antennas': 8"), "tdma", 62);
    assert_tables_exact(SIMULTANEOUS ENDS("'antennas': 16, 'stored_beams': 20", "'antennas': 4"),
                        "sweep", 16);
}

static char *export_of(const bt_array_config *array,
                       void (*write)(FILE *, const bt_array_config *, const bt_beam_table *))
{
    const char *path = scratch_path("export");
    FILE *file = fopen(path, "w");
    bt_beam_table *table = bt_beam_table_create(array, NULL, NULL);
    write(file, array, table);
    fclose(file);
    bt_free(table);
    return bt_text_read(path, BT_MAX_TEXT_BYTES, NULL);
}

static double number_at(const json_t *beam, const char *key, size_t index)
{
    return json_number_value(json_array_get(json_object_get(beam, key), index));
}

static bt_complex weight_at(const json_t *beam, size_t n)
{
    return (float)number_at(beam, "magnitude", n) *
           bt_phasor(number_at(beam, "phase_deg", n) * M_PI / 180);
}

/* A narrow beam's peak, by the physics: a wave from theta meets element n with phase pi·n·theta. */
static void assert_points_where_it_says(const json_t *beam)
{
    const json_t *edges = json_array_get(json_object_get(beam, "covers_deg"), 0);
    double theta = 0;
    for (size_t i = 0; i < 2; i++)
        theta += sin(json_number_value(json_array_get(edges, i)) * M_PI / 180) / 2;
    bt_complex sum = 0;
    for (size_t n = 0; n < 16; n++)
        sum += weight_at(beam, n) * bt_phasor(M_PI * n * theta);
    assert_near(cabsf(sum), 16, 0.05);
}

TEST(both_exports_give_what_the_emulated_array_holds)
{
    const bt_testbed testbed =
        testbed_with(SIMULTANEOUS "'bs': {'driver': 'bbox', 'antennas': 16, 'first_index': 3, "
                                  "'gain_control': true, 'design': 'multilobe'}}");
    const bt_array_config *array = bt_testbed_array(&testbed, BT_BS);
    char *csv = export_of(array, bt_table_write_csv);
    char *text = export_of(array, bt_table_write_json);
    json_t *json = json_loads(text, 0, NULL);
    const json_t *beams = json_object_get(json, "beams");
    assert_int_equal(json_integer_value(json_object_get(json, "version")), 1);
    assert_int_equal(json_array_size(beams), 56);

    bt_complex held[16];
    bt_front_end front = {held};
    bt_table_device *device = bt_table_device_create(array, &front, NULL);
    char *row = strchr(csv, '\n');
    for (size_t i = 0; i < 56; i++) {
        const json_t *beam = json_array_get(beams, i);
        const unsigned number = json_integer_value(json_object_get(beam, "beam"));
        assert_int_equal(number, 4 + i); /* the maker counts from 1 */
        bt_table_device_recall(device, number - 1, number - 1);
        for (size_t n = 0; n < 16; n++) {
            assert_near(cabsf(weight_at(beam, n) - held[n]), 0, 1e-4);
            const double sectors[] = {number, n, number_at(beam, "magnitude", n),
                                      number_at(beam, "phase_deg", n)};
            for (size_t sector = 0; sector < BT_COUNT(sectors); sector++)
                assert_near(strtod(row + 1, &row), sectors[sector], 0);
        }
        if (i >= 56 - 16)
            assert_points_where_it_says(beam);
    }
    assert_string_equal(row, "\n");
    bt_free(device);
    json_decref(json);
    bt_free(text);
    bt_free(csv);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(sixteen_elements_need_54_beams_and_two_wide_ones),
        cmocka_unit_test(tables_follow_the_users_the_sizes_and_the_scheme),
        cmocka_unit_test(both_exports_give_what_the_emulated_array_holds),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
