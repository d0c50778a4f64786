/* An emulated array, which knows nothing but what its pins were told. Each is written from its
 * protocol's description, apart from the driver, so that it can catch the driver's mistakes. */
#ifndef BT_DEVICE_H
#define BT_DEVICE_H

#include "array/beam_table.h"

/* What an array does to the signal. The device keeps it up to date. */
typedef struct {
    bt_complex *weights; /* one for each element, at most about 1 in magnitude */
    int entry;           /* of the table, that they come from; -1 for none */
    bool transmits;
    bool receives;
} bt_front_end;

typedef struct {
    const bt_driver *driver; /* whose protocol it speaks */
    void *(*create)(const bt_array_config *config, bt_front_end *front, bt_error *error);
    /* True if that may have changed the front end. */
    bool (*write)(void *device, uint32_t lines);
    uint32_t (*read)(const void *device); /* NULL if it drives no line */
    uint32_t own_lines;                   /* those that it drives */
    double poll_s;    /* it looks at its pins again only this long after it has seen a change */
    double max_volts; /* that its inputs survive; 0 for any that a USRP has */
    size_t size;      /* of a device that begins with a bt_table_device */
} bt_device_model;

const bt_device_model *bt_device_model_for(const bt_array_config *config);

/* The start of a device that only selects stored beams. It holds the exported table, as if the
 * maker's program had loaded it. */
typedef struct {
    bt_array_config config;
    bt_front_end *front;
    bt_beam_table *table;
    uint32_t lines; /* as last written */
} bt_table_device;

void *bt_table_device_create(const bt_array_config *config, bt_front_end *front, bt_error *error);

/* Takes the gains stored at one place and the phases at another. An empty place is silent. */
void bt_table_device_recall(bt_table_device *device, unsigned gain_place, unsigned phase_place);

#endif
