#include "core/rod/term.h"
#include "core/rod/terms/edge_contact.h"
#include "core/rod/terms/elastic.h"
#include "core/rod/terms/inertia.h"
#include "core/rod/terms/loads.h"
#include "core/rod/terms/stack_contact.h"
#include "core/scenario/properties.h"

namespace slinky::rod {

Terms MakeTerms(const Scenario& scenario, const RodModel& model) {
  Terms terms;
  terms.push_back(std::make_unique<ElasticTerm>(model));
  terms.push_back(std::make_unique<InertiaTerm>(model));
  terms.push_back(std::make_unique<LoadsTerm>(model));
  if (scenario.contact) {
    terms.push_back(std::make_unique<StackContact>(model, BarrierOf(scenario)));
    terms.push_back(std::make_unique<EdgeContact>(model, BarrierOf(scenario)));
  }
  return terms;
}

}  // namespace slinky::rod
