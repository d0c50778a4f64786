#include "replay_plot.h"

#include "child.h"

#include <stdlib.h>
#include <string.h>

void search_plot_take(search_plot *plot, json_t *record)
{
    const json_int_t training = json_integer_value(json_object_get(record, "training"));
    const char *status = json_string_value(json_object_get(record, "status"));
    plot->closed |= plot->whole && (training != plot->training || !status);
    if (!plot->path || plot->closed || (plot->wanted != ANY_TRAINING && training != plot->wanted))
        return;
    if (!plot->records || (training != plot->training && !status)) {
        json_decref(plot->records);
        plot->records = json_array();
        plot->training = training;
    }
    if (training != plot->training)
        return;
    json_array_append(plot->records, record);
    plot->whole |= status && strcmp(status, "partial") != 0;
}

bool search_plot_draw(const search_plot *plot, const bt_testbed *testbed, const char *station,
                      unsigned number, bt_error *error)
{
    if (!json_object_get(json_array_get(plot->records, 0), "slot")) {
        fprintf(stderr, "beamtrain replay: no slots%s were found, so %s is not drawn\n",
                plot->wanted == ANY_TRAINING ? "" : " of that training", plot->path);
        return true;
    }
    const bt_array_config *array = bt_testbed_array(testbed, number);
    json_t *search = json_pack(
        "{ss ss ss si sf sb sO}", "station", station, "side", number == 0 ? "bs" : "ue", "scheme",
        bt_scheme_name(testbed->cell.scheme), "beams", (int)bt_array_beams(array),
        "spacing_wavelengths", array->geometry.spacing_wavelengths, "listed", testbed->listed,
        "records", plot->records);
    char *text = json_dumps(search, JSON_COMPACT);
    const bool drawn =
        text ? child_run_python("plot_search", (const char *[]){plot->path, NULL}, text, error)
             : bt_fail(error, "out of memory");
    free(text);
    json_decref(search);
    return drawn;
}
