#include "support/pins.h"

typedef struct {
    bt_gpio_operation *operations;
    size_t capacity;
    size_t count;
} listing;

bt_controller_config controller_config_of(const bt_testbed *testbed, unsigned station)
{
    const bt_backend_config config = bt_testbed_backend_config(testbed, station);
    return bt_controller_config_of(&config);
}

static bt_progress keep(void *context, const bt_gpio_operation *operation, bt_gpio_reading *reading,
                        bt_error *error)
{
    (void)error;
    listing *list = context;
    if (list->count < list->capacity)
        list->operations[list->count] = *operation;
    list->count++;
    reading->pins = operation->value;
    return BT_DONE;
}

size_t list_operations(bt_controller *controller, bt_gpio_operation *operations, size_t capacity)
{
    listing list = {operations, capacity};
    bt_verdict verdict;
    bt_controller_run(controller, &(bt_gpio_port){&list, keep}, &verdict, NULL);
    return list.count;
}
