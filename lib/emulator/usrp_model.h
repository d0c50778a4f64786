/* What each kind of USRP is like, worked out from the parts that UHD's source gives it. This is
 * written apart from the stations' radio profiles, so that it can catch their mistakes.
 *
 * A real radio's image and spurs are assumptions, at -30 dB and at -10 dB over the noise. */
#ifndef BT_USRP_MODEL_H
#define BT_USRP_MODEL_H

#include "base/base.h"

/* Holds no pointers, so that it can be sent to a virtual USRP. */
typedef struct {
    char board[16]; /* empty for the ideal radio, which has none of a real one's habits */
    double master_clock_hz;
    double sample_rate_hz;
    /* A sample is at the antenna so much after its timestamp, or was so much before it. */
    double tx_delay_samples;
    double rx_delay_samples;
    double quantum;          /* the step between received values; 0 for none */
    unsigned packet_samples; /* unless the host asks for fewer */
    unsigned pins;
    unsigned queue_depth;
    bool is_usb;   /* the call that fills its queue returns only once there is room again */
    bool is_rfnoc; /* it can be told to hold its queue */
    bool is_x4xx;
    double logic_clock_hz; /* that counts a hold, and an SPI frame's bits */
} bt_usrp_model;

typedef struct {
    const char *radio;      /* as a testbed names it */
    double master_clock_hz; /* 0: the host names none */
    double sample_rate_hz;
    unsigned channels;
    unsigned queue_depth; /* of the ideal radio */
} bt_usrp_request;

/* Rounds the rate as UHD does, and refuses a master clock that the radio lacks. */
bool bt_usrp_model_of(const bt_usrp_request *request, bt_usrp_model *model, bt_error *error);

static inline bool bt_usrp_is_real(const bt_usrp_model *model)
{
    return *model->board != '\0';
}

/* Whether the radio knows the port by this name, and whether that is the one it also sends on. */
bool bt_usrp_has_antenna(const bt_usrp_model *model, const char *name, bool to_send);
bool bt_usrp_sends_on(const char *name);

#endif
