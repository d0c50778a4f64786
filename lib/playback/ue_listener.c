/* Playback at a UE: the scheme is run again on the downlink slots as measured anew. */
#include "playback/consistency.h"
#include "playback/player.h"
#include "station/ue_training.h"

typedef struct {
    bt_station station;
    bt_ue_training training;
    bool lacks_history; /* it has missed a training that tracking builds on */
    bool told_of_wander;
} ue_listener;

static bool init(bt_station *station, bt_error *error)
{
    return bt_ue_training_init(&((ue_listener *)station)->training, station, error);
}

/* False, with advice, if the closing shows that this user gave other feedback on the air. A copy of
 * a recording with fewer bits may move a result, by less than half a beam. */
static bool feedback_fits(ue_listener *ue, const bt_frame *closing)
{
    bt_station *station = &ue->station;
    const unsigned user = station->config.user;
    const double half_beam = 1.0 / bt_array_beams(bt_testbed_array(&station->testbed, BT_BS));
    const bt_users fitting = bt_ue_training_fitting(&ue->training, closing, half_beam);
    if (!fitting)
        bt_station_warn(station,
                        "the samples do not lead to the beam that user %u found: they are another "
                        "receiver's, or some are missing",
                        user);
    else if (!(fitting & bt_user_bit(user)))
        bt_station_warn(
            station,
            "the samples lead to user %u's beam, not user %u's: was it recorded at that UE?",
            bt_log2(fitting), user);
    return fitting & bt_user_bit(user);
}

static void take_closing(ue_listener *ue, const bt_frame *closing)
{
    bt_result own = bt_ue_training_close(&ue->training, closing);
    if (own.status == BT_TRAINED &&
        ((ue->station.testbed.cell.tracking && ue->lacks_history) || !feedback_fits(ue, closing)))
        own.status = BT_PARTIAL;
    if (bt_ue_training_report(&ue->training, closing, &own))
        ue->lacks_history |= own.status == BT_PARTIAL;
}

static void begin_training(ue_listener *ue, const bt_frame *frame)
{
    bt_ue_training *training = &ue->training;
    const bool unbroken = training->phase != BT_UE_NO_TRAINING && training->phase != BT_UE_JOINED &&
                          frame->training == training->header.training + 1;
    ue->lacks_history = frame->training > 0 && (ue->lacks_history || !unbroken);
    bt_ue_training_begin(training, frame);
    if (frame->fingerprint != ue->station.testbed.air.fingerprint)
        bt_ue_training_refuse(training, frame);
}

static void take_frame(bt_station *station, const bt_reception *reception)
{
    ue_listener *ue = (ue_listener *)station;
    bt_ue_training *training = &ue->training;
    const bt_frame *frame = &reception->frame;
    bt_check_wander(station, reception, &ue->told_of_wander);
    if (frame->kind != BT_FRAME_HEADER && frame->kind != BT_FRAME_CLOSING)
        return;
    if (bt_ue_training_is_new(training, frame))
        begin_training(ue, frame);
    if (frame->fingerprint != station->testbed.air.fingerprint)
        return;
    if (training->step == BT_UE_DECIDED && !training->header.round.uplink &&
        bt_frame_is_early(station, &training->header, &training->timeline, reception)) {
        bt_warn_of_loss(station, &training->header);
        training->step = BT_UE_BETWEEN;
    }
    if (!bt_ue_training_join(training, reception))
        return;
    if (frame->kind == BT_FRAME_CLOSING)
        take_closing(ue, frame);
    else if (bt_ue_training_prepare(training, reception) == BT_TRAINED && frame->round.uplink)
        bt_ue_training_decide(training, true);
}

static void take_slots(bt_station *station, const bt_slots *slots)
{
    bt_ue_training *training = &((ue_listener *)station)->training;
    if (!bt_ue_training_awaits(training, slots))
        return;
    bt_ue_training_take_slots(training, slots);
    bt_ue_training_decide(training, true);
}

static void finish(bt_station *station)
{
    bt_ue_training_finish(&((ue_listener *)station)->training);
}

const bt_role bt_ue_listener = {sizeof(ue_listener), init, take_frame, take_slots, finish};
