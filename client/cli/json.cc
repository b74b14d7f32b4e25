#include "client/cli/json.h"

#include <string>

#include "client/cli/job_output.h"
#include "client/cli/terminal.h"
#include "google/protobuf/util/json_util.h"

namespace slinky::cli {
namespace {

void AddSummary(const v1::Job& job, Json& json) {
  const v1::Summary& summary = job.summary();
  json["steps"] = summary.steps();
  json["iterations"] = summary.iterations();
  if (summary.has_min_gap()) json["min_gap"] = summary.min_gap();
  if (KindOf(job) == "esnn") json["range_excess"] = summary.range_excess();
  json["energies"] = MessageJson(summary.energies());
  if (summary.has_first_reaction()) json["first_reaction"] = MessageJson(summary.first_reaction());
  if (summary.has_last_reaction()) json["last_reaction"] = MessageJson(summary.last_reaction());
  if (summary.has_ledger()) json["ledger"] = MessageJson(summary.ledger());
  if (summary.has_stable()) json["stable"] = summary.stable();
  if (summary.has_peak_stress()) json["peak_stress"] = MessageJson(summary.peak_stress());
  const auto& forces = summary.obstacle_forces();
  for (int i = 0; i + 2 < forces.size(); i += 3) {
    json["obstacle_forces"].push_back({forces[i], forces[i + 1], forces[i + 2]});
  }
  json["warnings"] = summary.warnings();
}

}  // namespace

void PrintJson(const Json& json) {
  Print(json.dump(/*indent=*/-1, ' ', /*ensure_ascii=*/false, Json::error_handler_t::replace));
}

Json MessageJson(const google::protobuf::Message& message) {
  google::protobuf::util::JsonPrintOptions options;
  options.preserve_proto_field_names = true;
  options.always_print_primitive_fields = true;
  std::string json;
  if (!google::protobuf::util::MessageToJsonString(message, &json, options).ok()) return nullptr;
  return Json::parse(json);
}

Json JobJson(const v1::Job& job) {
  Json json = {{"job", job.id()}, {"state", StateOf(job)}, {"kind", KindOf(job)}};
  if (!job.model().empty()) json["model"] = ModelOf(job);
  if (!job.options().name().empty()) json["name"] = job.options().name();
  if (!job.options().group().empty()) json["group"] = job.options().group();
  json["created"] = MessageJson(job.create_time());
  json["progress"] = job.progress();
  json["frames"] = job.frames();
  json["compute_seconds"] = job.compute_seconds();
  if (job.has_error()) json["error"] = job.error().message();
  if (job.has_summary()) AddSummary(job, json);
  return json;
}

}  // namespace slinky::cli
