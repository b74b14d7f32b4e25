// Seeded networks and chains for tests and benchmarks.
#ifndef SLINKY_TESTS_CORE_ESNN_SAMPLES_H_
#define SLINKY_TESTS_CORE_ESNN_SAMPLES_H_

#include <cstdint>
#include <memory>
#include <vector>

#include "core/esnn/model.h"
#include "core/esnn/network.h"
#include "core/scenario/scenario.h"

namespace slinky::testing {

// With weights large enough to make it far from linear on RandomChain.
Network RandomNetwork(Architecture architecture, int width, int depth, uint32_t seed);

// [bar][x, y, alpha], with strains such as the paper's Slinky meets.
std::vector<double> RandomChain(int bars, uint32_t seed);

std::vector<double> RandomValues(size_t count, uint32_t seed);

// LinearSpringModel's springs in the paper's architecture, which the linear first layer can hold.
// The Softplus layers have random weights, and nothing reads them out.
std::shared_ptr<const EsnnModel> PaperSpringModel(const Scenario& scenario, int width, int depth);

// LinearSpringModel, with random weights that change its stiffnesses by some percent.
std::shared_ptr<const EsnnModel> NonlinearSpringModel(const Scenario& scenario);

}  // namespace slinky::testing

#endif  // SLINKY_TESTS_CORE_ESNN_SAMPLES_H_
