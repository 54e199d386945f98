// The front end of the search: a stream of raw samples to symbols that nobody else dominates.
#pragma once

#include <memory>

#include "oddm_pce/span.h"

namespace oddm_pce {

struct SymbolStreamConfig {
    int samples_per_symbol = 2;
    double roll_off = 0.1;
    /// Symbols in a short-time spectrum, a multiple of 16. No symbol is later than this.
    int window = 256;
    /// Symbols over which the level is the median.
    int memory = 2048;
};

/// Suppresses what stands out in frequency, applies the matched filter, scales the median power to
/// 1, and limits what stands out in time. Symbol k belongs to sample k samples_per_symbol.
///
/// The samples may have any gain, and those that are not finite count as zero. The symbols do not
/// depend on how the samples are cut.
class SymbolStream {
public:
    explicit SymbolStream(const SymbolStreamConfig& config);
    ~SymbolStream();
    SymbolStream(const SymbolStream&) = delete;
    SymbolStream& operator=(const SymbolStream&) = delete;

    /// How many symbols the next `samples` samples complete.
    std::size_t symbols_for(std::size_t samples) const;
    void push(Span<const cf32> samples, Span<cf32> symbols);

private:
    class Impl;
    std::unique_ptr<Impl> impl_;
};

}  // namespace oddm_pce
