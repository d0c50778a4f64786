#include "board.h"

#include "support/check.h"

#include <sim_avr.h>
#include <sim_elf.h>

/* Where each port's PIN register is in the data space. DDR and PORT follow it. */
enum { PORT_A = 0x20, PORT_B = 0x23, PORT_C = 0x26, PORT_F = 0x2F, PORT_G = 0x32, PORT_K = 0x106 };

enum { CLOCK_OUTPUT = 32, LATCH_OUTPUT = 33 };

enum {
    START_CYCLES = 4 * CYCLES_PER_MS,
    READ_RETURN_CYCLES = 50 * CYCLES_PER_US, /* the host writes nothing until it has the answer */
    SLOT_CYCLES_PER_ADDRESS = 400,
};

/* A pin that is not an output is held low by its resistor. */
static uint64_t driven(const board *b, unsigned port)
{
    return b->avr->data[port + 1] & b->avr->data[port + 2];
}

bool board_status(const board *b)
{
    return driven(b, PORT_K) >> 7;
}

static void follow_outputs(board *b)
{
    const uint64_t outputs = driven(b, PORT_A) | driven(b, PORT_C) << 8 | driven(b, PORT_F) << 16 |
                             driven(b, PORT_B) << 24 | driven(b, PORT_G) << CLOCK_OUTPUT;
    if (outputs == b->outputs)
        return;
    if ((outputs & ~b->outputs) >> LATCH_OUTPUT & 1) {
        b->latches++;
        b->latched_at = b->avr->cycle;
    }
    b->outputs = outputs;
    const double now_ns = b->avr->cycle * 1e3 / CYCLES_PER_US;
    for (unsigned n = 0; n < b->image.elements; n++) {
        pe44820_drive(&b->shifters[n], now_ns, outputs >> n % b->image.lanes & 1,
                      outputs >> CLOCK_OUTPUT & 1, outputs >> LATCH_OUTPUT & 1);
        b->phases[n] = b->shifters[n].state;
    }
}

void board_hold(board *b, uint8_t pins, uint64_t cycles)
{
    b->pins = pins;
    for (b->now += cycles; b->avr->cycle < b->now;) {
        b->avr->data[PORT_K] = pins & 0x7F;
        require(avr_run(b->avr) == cpu_Running, "the processor stopped at 0x%x", b->avr->pc);
        require(!((b->avr->data[PORT_K + 1] | b->avr->data[PORT_K + 2]) & 0x7F),
                "the board drives or pulls up a pin of the radio's");
        follow_outputs(b);
    }
}

static unsigned up_to(board *b, unsigned most)
{
    return bt_random_bits(&b->random) % (most + 1);
}

static void write_pins(void *array, uint8_t pins, bool timed)
{
    board *b = array;
    const uint64_t start = b->now;
    for (unsigned cycle = 0; cycle < b->skew_cycles; cycle++)
        board_hold(b, b->pins ^ ((b->pins ^ pins) & up_to(b, 0xFF)), 1);
    if (!timed) {
        board_hold(b, pins, b->write_cycles + up_to(b, b->jitter_cycles));
        return;
    }
    /* The odd cycles make switches meet the polling loop at every point. */
    const unsigned addresses = (b->image.elements - 1) / b->image.lanes + 1;
    board_hold(b, pins, addresses * SLOT_CYCLES_PER_ADDRESS + up_to(b, 31));
    if (b->latched_at > start)
        b->slowest_switch_cycles = BT_MAX(b->slowest_switch_cycles, b->latched_at - start);
}

static bool read_status(void *array)
{
    board *b = array;
    const bool status = board_status(b);
    board_hold(b, b->pins, READ_RETURN_CYCLES + up_to(b, 31));
    return status;
}

static const uint8_t *read_phases(void *array)
{
    return ((board *)array)->phases;
}

__attribute__((format(printf, 3, 0))) static void log_errors(avr_t *avr, const int level,
                                                             const char *format, va_list arguments)
{
    (void)avr;
    if (level == LOG_ERROR)
        vprint_error(format, arguments);
}

static avr_t *load(const char *path)
{
    avr_global_logger_set(log_errors);
    elf_firmware_t firmware = {0};
    require(elf_read_firmware(path, &firmware) == 0, "%s cannot be read", path);
    avr_t *avr = avr_make_mcu_by_name("atmega2560");
    require(avr && avr_init(avr) == 0, "simavr has no ATmega2560");
    firmware.frequency = CYCLES_PER_US * 1000000;
    avr_load_firmware(avr, &firmware);
    free(firmware.flash);
    return avr;
}

board *board_create(board_image image)
{
    board *b = malloc(sizeof *b);
    require(b, "out of memory");
    const unsigned row_bytes = ((image.elements - 1) / image.lanes + 1) * image.lanes;
    *b = (board){.avr = load(image.path),
                 .image = image,
                 .stored_beams = BT_MIN(63, 7168 / row_bytes),
                 .random = bt_random_stream(1, 0),
                 .write_cycles = 8 * CYCLES_PER_US};
    for (unsigned n = 0; n < image.elements; n++) {
        b->phases[n] = 1 + up_to(b, 254);
        b->shifters[n] = (pe44820){.address = n / image.lanes, .state = b->phases[n]};
    }
    b->host = link_host_open((link_cable){write_pins, read_status, read_phases, b}, image.elements,
                             b->stored_beams);
    board_hold(b, 0, START_CYCLES);
    return b;
}

void board_destroy(board *b)
{
    link_host_close(&b->host);
    avr_terminate(b->avr);
    free(b->avr);
    free(b);
}

void board_reset(board *b)
{
    avr_reset(b->avr);
    b->now = b->avr->cycle;
    board_hold(b, b->pins, START_CYCLES);
}

void board_hang(board *b)
{
    static const uint8_t jump_to_self[] = {0xFF, 0xCF};
    b->avr->pc = 0x8000; /* far past the firmware */
    memcpy(b->avr->flash + b->avr->pc, jump_to_self, sizeof jump_to_self);
}
