/* The C half of host.py: a Python scheme and a Python array, behind the library's interfaces. */
#include "base/throw.h"

#include <beamtrain/scheme.h>

extern "C" {
#include "code/host.h"
}

#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/stl.h>

#include <cstring>

namespace py = pybind11;
using namespace py::literals;

namespace
{

using complexes = py::array_t<bt_complex, py::array::c_style | py::array::forcecast>;
using sines = std::pair<double, double>;

struct {
    py::handle make_half;
    py::handle open_array;
    py::handle describe;
} python;

template <typename Action> bool attempt(bt_error *error, Action action)
{
    try {
        action();
        return true;
    } catch (const py::error_already_set &fault) {
        if (fault.trace())
            PyException_SetTraceback(fault.value().ptr(), fault.trace().ptr());
        return bt_refuse(error, "%s",
                         std::string(py::bytes(python.describe(fault.value()))).c_str());
    } catch (const std::exception &fault) {
        return bt_refuse(error, "%s", fault.what());
    }
}

struct half {
    py::object object;
    bt_error *failure;
    unsigned slots = 0;
    std::vector<beamtrain_beam> beams;
    std::vector<complexes> codewords;

    void take_beams(const py::handle &listed)
    {
        beams.clear();
        codewords.clear();
        for (const py::handle item : listed) {
            const auto [kind, at, entry, codeword] =
                item.cast<std::tuple<int, sines, unsigned, complexes>>();
            codewords.push_back(codeword);
            beams.push_back(
                {beamtrain_beam_kind(kind), {at.first, at.second}, entry, codeword.data()});
        }
    }
};

half &self(const void *opaque)
{
    return *static_cast<half *>(const_cast<void *>(opaque));
}

py::tuple aperture(const beamtrain_array &array)
{
    return py::make_tuple(py::array_t<double>(array.elements, array.x),
                          py::array_t<double>(array.elements, array.y), array.phase_bits,
                          array.stored_beams);
}

void *create(const beamtrain_scheme_config *config, std::optional<unsigned> user, bt_error *error)
{
    const beamtrain_setup &setup = *beamtrain_scheme_setup(config);
    half *made = nullptr;
    attempt(error, [&] {
        made = new half{python.make_half(setup.users, aperture(setup.bs), aperture(setup.ue), user),
                        setup.failure};
    });
    return made;
}

void *create_bs(const beamtrain_scheme_config *config, bt_error *error)
{
    return create(config, std::nullopt, error);
}

void *create_ue(const beamtrain_scheme_config *config, unsigned user, bt_error *error)
{
    return create(config, user, error);
}

void begin(void *opaque)
{
    attempt(self(opaque).failure, [&] { self(opaque).object.attr("begin")(); });
}

bool plan(void *opaque, beamtrain_users present, beamtrain_plan *next)
{
    half &bs = self(opaque);
    bool planned = false;
    attempt(bs.failure, [&] {
        const py::object given = bs.object.attr("plan")(present);
        if (given.is_none())
            return;
        const auto [index, users, beams, ue_beams, bits, notice, length] = given.cast<
            std::tuple<unsigned, uint64_t, py::list, unsigned, unsigned, std::string, double>>();
        bs.take_beams(beams);
        const unsigned count = std::min<size_t>(bs.beams.size(), UINT16_MAX);
        *next = {{index, users, false, count * ue_beams, length, bits, unsigned(notice.size())},
                 count,
                 ue_beams};
        std::memcpy(next->round.notice, notice.data(),
                    std::min(notice.size(), sizeof next->round.notice));
        planned = true;
    });
    return planned;
}

beamtrain_beam ue_beam(const void *opaque, unsigned number)
{
    return self(opaque).beams[number];
}

beamtrain_beam bs_beam(const void *opaque, unsigned, unsigned number)
{
    return ue_beam(opaque, number);
}

void absorb(void *opaque, unsigned user, beamtrain_feedback feedback, const beamtrain_measurement *)
{
    std::string bytes(sizeof feedback, '\0');
    for (size_t i = 0; i < bytes.size(); i++)
        bytes[i] = static_cast<char>(feedback.words[i / 8] >> i % 8 * 8);
    attempt(self(opaque).failure,
            [&] { self(opaque).object.attr("absorb")(user, py::bytes(bytes)); });
}

beamtrain_outcome bs_outcome(const void *opaque, unsigned user)
{
    beamtrain_outcome outcome{};
    attempt(self(opaque).failure, [&] {
        const auto [at, confidence, entry] =
            self(opaque).object.attr("outcome")(user).cast<std::tuple<sines, double, int>>();
        outcome = {{at.first, at.second}, confidence, NAN, entry >= 0, unsigned(entry)};
    });
    return outcome;
}

beamtrain_outcome ue_outcome(const void *opaque)
{
    return bs_outcome(opaque, 0);
}

unsigned prepare(void *opaque, const beamtrain_round *round)
{
    half &ue = self(opaque);
    ue.slots = round->slots;
    const py::bytes notice(reinterpret_cast<const char *>(round->notice), round->notice_bytes);
    const bool prepared = !round->uplink && attempt(ue.failure, [&] {
        ue.take_beams(ue.object.attr("prepare")(round->index, round->feedback_bits, notice));
    });
    return prepared ? ue.beams.size() : 0;
}

beamtrain_feedback decide(void *opaque, const beamtrain_measurement *heard)
{
    half &ue = self(opaque);
    beamtrain_feedback feedback{};
    attempt(ue.failure, [&] {
        const auto bytes =
            ue.object.attr("decide")(complexes(ue.slots, heard->gains), heard->noise_power)
                .cast<std::string>();
        for (size_t i = 0; i < std::min(bytes.size(), sizeof feedback); i++)
            feedback.words[i / 8] |= uint64_t{static_cast<uint8_t>(bytes[i])} << i % 8 * 8;
    });
    return feedback;
}

// A process serves one, and ends with it.
struct array {
    PyObject *object;
    unsigned elements;
};

void close_array(void *opaque)
{
    attempt(nullptr, [&] { py::handle(static_cast<array *>(opaque)->object).attr("close")(); });
}

void *open_array(void *, const bt_array_terms *terms, bt_error *error)
{
    py::object opened;
    const bool is_open = attempt(error, [&] {
        opened = python.open_array("switch_ms"_a = terms->switch_ms, "elements"_a = terms->elements,
                                   "carrier_hz"_a = terms->carrier_hz,
                                   "args"_a = std::string(terms->args));
    });
    auto *made = static_cast<array *>(is_open ? bt_allocate(1, sizeof(array), error) : nullptr);
    if (made) {
        *made = {opened.release().ptr(), terms->elements};
        bt_on_free(made, close_array);
    }
    return made;
}

bool set_beam(void *opaque, const bt_complex *weights, bool transmit, double *took_s,
              bt_error *error)
{
    const array &opened = *static_cast<array *>(opaque);
    return attempt(error, [&] {
        *took_s = py::handle(opened.object)
                      .attr("set_beam")(complexes(opened.elements, weights), transmit)
                      .cast<double>();
    });
}

pid_t fork_python()
{
    pid_t child = -1;
    attempt(nullptr, [&] { child = py::module::import("os").attr("fork")().cast<pid_t>(); });
    return child;
}

void serve(const py::object &make_half, const py::object &opener, const py::object &describe,
           const std::string &refusal)
{
    static const beamtrain_scheme scheme{
        BEAMTRAIN_SCHEME_VERSION,
        {create_bs, begin, plan, bs_beam, absorb, bs_outcome},
        {create_ue, begin, prepare, ue_beam, decide, nullptr, ue_outcome}};
    static const bt_array_code array_code{open_array, set_beam};
    python = {make_half, opener, describe};
    bt_hosted code{make_half.is_none() ? nullptr : &scheme,
                   opener.is_none() ? nullptr : &array_code, fork_python};
    if (!refusal.empty())
        bt_error_set(&code.refusal, BEAMTRAIN_BAD_INPUT, "%s", refusal.c_str());
    bt_host_serve(&code);
}

} // namespace

PYBIND11_MODULE(_host, module)
{
    module.attr("beam_kinds") =
        py::make_tuple(int{BEAMTRAIN_BEAM_WIDE}, int{BEAMTRAIN_BEAM_PENCIL},
                       int{BEAMTRAIN_BEAM_STORED}, int{BEAMTRAIN_BEAM_CODEWORD});
    module.def("serve", serve);
}
