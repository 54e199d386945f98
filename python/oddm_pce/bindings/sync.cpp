#include "arrays.h"
#include "oddm_pce/sync/beacon_reader.h"
#include "oddm_pce/sync/beacon_search.h"
#include "oddm_pce/sync/channel_summary.h"
#include "oddm_pce/sync/pilot_search.h"
#include "oddm_pce/sync/quiet_dc.h"
#include "oddm_pce/sync/synchroniser.h"

namespace oddm_pce::bindings {
namespace {

using Samples = Array<cf32>;

int antennas_of(const Samples& rows) {
    return rows.ndim() > 1 ? static_cast<int>(rows.shape(0)) : 1;
}

std::vector<cf32> copied(const Samples& values) {
    return {values.data(), values.data() + values.size()};
}

/// The fields of the Python side's Lock, in order.
py::tuple fields(const Lock& lock) {
    return py::make_tuple(lock.origin, lock.first_path, lock.clock_error,
                          py::tuple(py::cast(lock.carriers)), lock.postamble_heard,
                          py::tuple(py::cast(lock.antennas)));
}

template <class Work>
auto without_gil(const Work& work) {
    const py::gil_scoped_release release;
    return work();
}

void bind_pilot(py::module_& area) {
    area.attr("MAX_CLOCK_ERROR") = kMaxClockError;
    area.attr("MAX_CARRIER_OFFSET") = kMaxCarrierOffset;
    area.def("remove_quiet_dc", [](Samples& rows, int block) {
        const Span<cf32> all = mutable_view(rows);
        const std::size_t length = all.size() / std::max(antennas_of(rows), 1);
        const py::gil_scoped_release release;
        for (std::size_t at = 0; at < all.size(); at += length)
            remove_quiet_dc(all.subspan(at, length), block);
    });
    area.def("summarise", [](const Array<int>& delays, const Array<double>& dopplers,
                             const Samples& weights, int samples, double noise) {
        const ChannelSummary found = without_gil(
            [&] { return summarise(view(delays), view(dopplers), view(weights), samples, noise); });
        return py::make_tuple(found.power, found.delay_spread, found.mean_doppler,
                              found.doppler_spread, found.effective_snr);
    });
    py::class_<PilotSearch>(area, "PilotSearch")
        .def(py::init([](int block, int data_rows, int pilot_row, const Samples& pilot) {
            return PilotSearch(block, data_rows, pilot_row, view(pilot));
        }))
        .def("examine", [](const PilotSearch& search, const Samples& rows) -> py::object {
            const auto seen =
                without_gil([&] { return search.examine(view(rows), antennas_of(rows)); });
            return seen ? py::object(py::make_tuple(seen->symbol, seen->evidence)) : py::none();
        });
    py::class_<TimingEstimator>(area, "TimingEstimator")
        .def(py::init<int, int, int, int>())
        .def("estimate",
             [](const TimingEstimator& estimator, const Samples& steps, float deviation) {
                 const Timing found = estimator.estimate(view(steps), deviation);
                 return py::make_tuple(found.offset, found.clock_error, found.turn, found.powers,
                                       found.first_path);
             });
    py::class_<Synchroniser>(area, "Synchroniser")
        .def(py::init([](const Sampler& matched, int step, int block, int max_delay, int reach,
                         int before, int pilot_start, const Samples& pilot, int postamble_start,
                         const Samples& words) {
                 return Synchroniser({step, block, max_delay, reach, before, pilot_start,
                                      copied(pilot), postamble_start, copied(words)},
                                     matched);
             }),
             py::arg("matched"), py::arg("samples_per_symbol"), py::arg("block"),
             py::arg("max_delay"), py::arg("reach"), py::arg("before"), py::arg("pilot_start"),
             py::arg("pilot"), py::arg("postamble_start"), py::arg("words"))
        .def("lock",
             [](const Synchroniser& synchroniser, const Samples& rows,
                double carrier) -> py::object {
                 const auto lock = without_gil(
                     [&] { return synchroniser.lock(view(rows), antennas_of(rows), carrier); });
                 return lock ? py::object(fields(*lock)) : py::none();
             });
}

void bind_beacon(py::module_& area) {
    py::class_<BeaconSighting>(area, "BeaconSighting")
        .def_readonly("symbol", &BeaconSighting::symbol)
        .def_readonly("evidence", &BeaconSighting::evidence)
        .def_readonly("turn", &BeaconSighting::turn);
    py::class_<BeaconSearch>(area, "BeaconSearch")
        .def(py::init<int, int, int, float>(), py::arg("period"), py::arg("word"),
             py::arg("antennas"), py::arg("threshold"))
        .def_property_readonly("latency", &BeaconSearch::latency)
        .def("push", [](BeaconSearch& search, const Samples& symbols) {
            return without_gil([&] { return search.push(view(symbols)); });
        });
    py::class_<BeaconPlace>(area, "BeaconPlace")
        .def(py::init<double, double>())
        .def_readonly("sample", &BeaconPlace::sample)
        .def_readonly("carrier", &BeaconPlace::carrier);
    py::class_<BeaconReader>(area, "BeaconReader")
        .def(py::init(
            [](const Samples& word, int period, int max_delay, int step, const Sampler& matched) {
                return BeaconReader(view(word), period, max_delay, step, matched);
            }))
        .def_property_readonly("margin", &BeaconReader::margin)
        .def("places",
             [](const BeaconReader& reader, const Samples& rows, double turn) {
                 return without_gil(
                     [&] { return reader.places(view(rows), antennas_of(rows), turn); });
             })
        .def("pieces",
             [](const BeaconReader& reader, const Samples& rows, BeaconPlace place) {
                 const auto found = without_gil(
                     [&] { return reader.pieces(view(rows), antennas_of(rows), place); });
                 const auto* llr = reinterpret_cast<const float*>(found.llr.data());
                 return py::make_tuple(Array<float>(2 * found.llr.size(), llr), found.antennas,
                                       found.share);
             })
        .def("lock", [](const BeaconReader& reader, const Samples& rows, BeaconPlace place,
                        const Samples& sent, const std::vector<int>& heard) {
            return fields(without_gil([&] {
                return reader.lock(view(rows), antennas_of(rows), place, view(sent), heard);
            }));
        });
}

}  // namespace

void bind_sync(py::module_& area) {
    bind_pilot(area);
    bind_beacon(area);
}

}  // namespace oddm_pce::bindings
