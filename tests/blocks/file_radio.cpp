// A SoapySDR driver, "file", whose air is the file of complex floats that FILE_RADIO names.
// Like a real radio, it moves a limited number of samples a call, and transmits only whole buffers.
#include <SoapySDR/Device.hpp>
#include <SoapySDR/Formats.hpp>
#include <SoapySDR/Registry.hpp>
#include <algorithm>
#include <chrono>
#include <cstdlib>
#include <fstream>
#include <thread>

namespace {

constexpr size_t sample_bytes = 8;
constexpr size_t buffer_samples = 4096;

class FileRadio : public SoapySDR::Device {
public:
    size_t getNumChannels(int) const override { return 1; }
    std::vector<std::string> listAntennas(int, size_t) const override { return {"TX/RX"}; }
    SoapySDR::Range getGainRange(int, size_t) const override { return {0, 40}; }
    SoapySDR::RangeList getSampleRateRange(int, size_t) const override { return {{1e5, 1e7}}; }
    std::vector<std::string> getStreamFormats(int, size_t) const override {
        return {SOAPY_SDR_CF32};
    }
    size_t getStreamMTU(SoapySDR::Stream*) const override { return buffer_samples; }
    int activateStream(SoapySDR::Stream*, int, long long, size_t) override { return 0; }

    SoapySDR::Stream* setupStream(int direction, const std::string&, const std::vector<size_t>&,
                                  const SoapySDR::Kwargs&) override {
        const auto mode = direction == SOAPY_SDR_TX ? std::ios::out : std::ios::in;
        air_.open(std::getenv("FILE_RADIO"), mode | std::ios::binary);
        return reinterpret_cast<SoapySDR::Stream*>(&air_);
    }

    int writeStream(SoapySDR::Stream*, const void* const* buffers, size_t count, int&, long long,
                    long) override {
        count = std::min(count, buffer_samples - held_.size() / sample_bytes);
        held_.append(static_cast<const char*>(buffers[0]), count * sample_bytes);
        if (held_.size() == buffer_samples * sample_bytes) {
            air_ << held_ << std::flush;
            held_.clear();
        }
        return static_cast<int>(count);
    }

    // After the file's end, the air is silent.
    int readStream(SoapySDR::Stream*, void* const* buffers, size_t count, int& flags, long long&,
                   long) override {
        count = std::min(count, buffer_samples);
        auto* bytes = static_cast<char*>(buffers[0]);
        std::fill_n(bytes, count * sample_bytes, 0);
        if (!air_.read(bytes, static_cast<std::streamsize>(count * sample_bytes))) {
            std::this_thread::sleep_for(std::chrono::milliseconds(10));
        }
        flags = 0;
        return static_cast<int>(count);
    }

private:
    std::fstream air_;
    std::string held_;
};

SoapySDR::KwargsList find(const SoapySDR::Kwargs&) { return {{{"driver", "file"}}}; }
SoapySDR::Device* make(const SoapySDR::Kwargs&) { return new FileRadio; }

const SoapySDR::Registry registry("file", find, make, SOAPY_SDR_ABI_VERSION);

}  // namespace
