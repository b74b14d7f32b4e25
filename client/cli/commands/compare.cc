#include <algorithm>
#include <cmath>
#include <vector>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "client/cli/command.h"
#include "client/cli/job_output.h"
#include "client/cli/json.h"
#include "client/cli/options.h"
#include "client/cli/terminal.h"
#include "core/scenario/vectors.h"
#include "core/status_macros.h"
#include "proto/convert/frame.h"
#include "proto/export/format_writer.h"
#include "proto/files/output_file.h"

namespace slinky::cli {
namespace {

using Centres = std::vector<Vec3>;

// A planar model's bars may be made otherwise than its rings, so x and y are the bars'.
Centres CentresOf(const v1::Frame& message) {
  const Frame frame = convert::FromProto(message).value_or(Frame{});
  Centres centres;
  for (size_t i = 0; i < frame.bars.size(); ++i) {
    const double z = i < frame.rings.size() ? frame.rings[i].position[2] : 0;
    centres.push_back({frame.bars[i].x, frame.bars[i].y, z});
  }
  return centres;
}

// How far ESNN's turns lie from DER's. ESNN's wait on disk, so that memory does not grow.
class Difference {
 public:
  explicit Difference(files::OutputFile scratch) : esnn_(std::move(scratch)) {}

  absl::Status AddEsnn(const v1::Frame& frame) {
    esnn_.Write(exports::BytesOf(CentresOf(frame)));
    return esnn_.status();
  }

  absl::Status AddDer(const v1::Frame& frame) {
    const Centres der = CentresOf(frame);
    if (start_.empty()) start_ = der;
    Centres esnn(der.size());
    const size_t bytes = exports::BytesOf(esnn).size();
    esnn_.Read(frame.index() * bytes, {reinterpret_cast<char*>(esnn.data()), bytes});
    for (size_t i = 0; i < der.size(); ++i) {
      const double distance = vec::Distance(der[i], esnn[i]);
      squares_ += distance * distance;
      largest_ = std::max(largest_, distance);
      reach_ = std::max(reach_, vec::Distance(der[i], start_[i]));
    }
    count_ += static_cast<double>(der.size());
    return esnn_.status();
  }

  // In m.
  double rms() const { return std::sqrt(squares_ / count_); }
  double largest() const { return largest_; }
  double reach() const { return reach_; }  // The largest displacement in DER.

  // A body that stays where it is leaves nothing to measure the error against.
  double relative() const { return reach_ > 1e-6 ? rms() / reach_ : NAN; }

 private:
  files::OutputFile esnn_;
  Centres start_;
  double squares_ = 0, count_ = 0, largest_ = 0, reach_ = 0;
};

class Compare : public Command {
  void Declare(Arguments& arguments) override {
    scenario_.Declare(arguments);
    arguments.Option("--model", "NAME", "ESNN's model, as NAME or NAME@VERSION", &model_);
    arguments.Flag("--json", "Print one JSON object", &json_);
    queue_.Declare(arguments);
    arguments.Example("slinky compare examples/hang40.yaml --model paper");
  }

  absl::Status Run(Context& context) override {
    SLINKY_ASSIGN_OR_RETURN(const client::ScenarioFile file, scenario_.Load());
    SLINKY_ASSIGN_OR_RETURN(const client::Client client, context.Connect());
    SLINKY_ASSIGN_OR_RETURN(files::OutputFile scratch, files::OutputFile::Scratch("-"));
    Difference difference(std::move(scratch));

    // ESNN goes first, as it is quick and refuses more.
    v1::Simulation simulation;
    *simulation.mutable_scenario() = file.scenario();
    simulation.set_engine(v1::ENGINE_ESNN);
    simulation.set_model(model_);
    const auto esnn = Simulate(client, simulation, difference, &Difference::AddEsnn);
    SLINKY_RETURN_IF_ERROR(file.Locate(esnn.status()));

    simulation.set_engine(v1::ENGINE_DER);
    simulation.clear_model();
    simulation.set_projection(esnn->simulation().projection());
    const auto der = Simulate(client, simulation, difference, &Difference::AddDer);
    SLINKY_RETURN_IF_ERROR(file.Locate(der.status()));

    Report(*der, *esnn, difference);
    PrintWarnings(*der);
    const auto& said = der->summary().warnings();
    for (const std::string& warning : esnn->summary().warnings()) {
      if (std::ranges::find(said, warning) == said.end()) Warn(warning);
    }
    return absl::OkStatus();
  }

  absl::StatusOr<v1::Job> Simulate(const client::Client& client, const v1::Simulation& simulation,
                                   Difference& difference,
                                   absl::Status (Difference::*add)(const v1::Frame&)) const {
    const std::stop_token stop = Interruption();
    v1::JobOptions options = queue_.Get();
    if (!options.request_id().empty()) {
      absl::StrAppend(options.mutable_request_id(), "/", v1::Engine_Name(simulation.engine()));
    }
    SLINKY_ASSIGN_OR_RETURN(const v1::Job job, client.Submit(simulation, options));
    ProgressBar bar(KindOf(job));
    const auto take = [&](const v1::Frame& frame) {
      bar.Update(static_cast<double>(frame.index() + 1) / static_cast<double>(job.total_frames()));
      return (difference.*add)(frame);
    };
    return Conclude(client, job.id(),
                    client.StreamFrames(job.id(), take, {.stop = stop, .rings = true}));
  }

  void Report(const v1::Job& der, const v1::Job& esnn, const Difference& difference) const {
    const double speedup = der.compute_seconds() / esnn.compute_seconds();
    if (json_) {
      return PrintJson({{"error", difference.relative()},
                        {"rms_distance", difference.rms()},
                        {"max_distance", difference.largest()},
                        {"max_displacement", difference.reach()},
                        {"speedup", speedup},
                        {"der", JobJson(der)},
                        {"esnn", JobJson(esnn)}});
    }
    const auto cost = [](const v1::Job& job) {
      return absl::StrCat(FormatSeconds(job.compute_seconds()), " of CPU time, job ", job.id());
    };
    std::string error = absl::StrFormat("%.3g mm RMS, %.3g mm at most", 1e3 * difference.rms(),
                                        1e3 * difference.largest());
    if (std::isfinite(difference.relative())) {
      error = absl::StrFormat("%.2f%% of the largest displacement (%s)",
                              100 * difference.relative(), error);
    }
    PrintTable(
        {{"DER", cost(der)},
         {"ESNN", absl::StrCat(cost(esnn), ", model ", esnn.model(), "@", esnn.model_version())},
         {"difference", error},
         {"speed-up", absl::StrFormat("%.*f×", speedup < 10 ? 1 : 0, speedup)}});
  }

  ScenarioOptions scenario_;
  QueueOptions queue_;
  std::string model_;
  bool json_ = false;
};

const Registration<Compare> kCompare("compare", Topic::kSimulate,
                                     "Run both engines, and report ESNN's error and speed-up");

}  // namespace
}  // namespace slinky::cli
