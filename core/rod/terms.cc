#include "core/rod/contact/obstacle_finder.h"
#include "core/rod/contact/self_finder.h"
#include "core/rod/term.h"
#include "core/rod/terms/contact.h"
#include "core/rod/terms/elastic.h"
#include "core/rod/terms/inertia.h"
#include "core/rod/terms/loads.h"
#include "core/rod/terms/ties.h"
#include "core/scenario/properties.h"

namespace slinky::rod {

Terms MakeTerms(const Scenario& scenario, const RodModel& model) {
  Terms terms;
  terms.push_back(std::make_unique<ElasticTerm>(model));
  terms.push_back(std::make_unique<InertiaTerm>(model));
  terms.push_back(std::make_unique<LoadsTerm>(model));
  terms.push_back(std::make_unique<TiesTerm>(model));
  const auto add_contact = [&](std::unique_ptr<ContactFinder> finder) {
    terms.push_back(std::make_unique<ContactTerm>(model, BarrierOf(scenario), std::move(finder)));
  };
  if (scenario.contact) add_contact(std::make_unique<SelfFinder>(scenario, model));
  if (!scenario.obstacles.empty()) add_contact(std::make_unique<ObstacleFinder>(scenario, model));
  return terms;
}

}  // namespace slinky::rod
