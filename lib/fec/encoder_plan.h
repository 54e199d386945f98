// An encoder as a list of XORs of whole columns, worked out once from the graph.
#pragma once

#include <vector>

#include "oddm_pce/fec/ldpc_code.h"

namespace oddm_pce::fec {

/// Sets a column to the XOR of shifted columns.
struct XorStep {
    int target = 0;
    std::vector<Circulant> terms;
    bool accumulate = false;  // then replace it by its running XOR
};

/// Start from zeros, place the information bits, and take the steps in order.
struct EncoderPlan {
    int lifting = 1;  // of the steps: the graph's, or 1 if they work on single bits
    int columns = 0;  // the graph's, then any for scratch
    std::vector<int> info_bits;
    std::vector<XorStep> steps;
};

EncoderPlan plan_lifted_encoder(const LdpcGraph& graph);
EncoderPlan plan_unstructured_encoder(const LdpcGraph& graph);

}  // namespace oddm_pce::fec
