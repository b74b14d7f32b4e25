#include "server/live/batch_response.h"

#include <algorithm>
#include <limits>
#include <numeric>
#include <string>

#include "absl/strings/str_format.h"
#include "core/scenario/properties.h"
#include "core/status_macros.h"

namespace slinky::server {
namespace {

constexpr double kNan = std::numeric_limits<double>::quiet_NaN();

// The array of each BatchField. The time, which is always given, takes the place of UNSPECIFIED.
constexpr std::array<Numbers* (v1::BatchResponse::*)(), v1::BatchField_ARRAYSIZE> kArrays = {
    &v1::BatchResponse::mutable_time,     &v1::BatchResponse::mutable_rings,
    &v1::BatchResponse::mutable_nodes,    &v1::BatchResponse::mutable_node_velocities,
    &v1::BatchResponse::mutable_energies, &v1::BatchResponse::mutable_reactions,
    &v1::BatchResponse::mutable_min_gap,  &v1::BatchResponse::mutable_obstacle_forces};

absl::StatusOr<std::vector<int>> Indices(const google::protobuf::RepeatedField<int>& given,
                                         int count, bool is_asked_for, const char* name) {
  if (!given.empty() && !is_asked_for) {
    return absl::InvalidArgumentError(absl::StrFormat(
        "open.%s: picks from a field that is not asked for; add it to open.fields", name));
  }
  std::vector<int> indices(given.empty() && is_asked_for ? count : 0);
  std::iota(indices.begin(), indices.end(), 0);
  for (const int index : given) {
    if (index < -count || index >= count) {
      return absl::InvalidArgumentError(
          absl::StrFormat("open.%s: %d is out of range; give a value from %d to %d", name, index,
                          -count, count - 1));
    }
    indices.push_back(index < 0 ? index + count : index);
  }
  return indices;
}

template <typename Row>
void Pick(const std::vector<Row>& rows, const std::vector<int>& indices, double* numbers) {
  for (int64_t i = 0; i < std::ssize(indices); ++i) SetRow(rows[indices[i]], i, numbers);
}

}  // namespace

absl::StatusOr<Selection> Selection::Create(const v1::BatchOpen& open, const Scenario& scenario) {
  const Helix* helix = scenario.helix();
  std::array<bool, v1::BatchField_ARRAYSIZE> asked{true};
  for (const int field : open.fields()) asked[field] = true;
  if (open.fields().empty()) asked[helix ? v1::BATCH_FIELD_RINGS : v1::BATCH_FIELD_NODES] = true;
  if (asked[helix ? v1::BATCH_FIELD_NODE_VELOCITIES : v1::BATCH_FIELD_RINGS]) {
    return absl::InvalidArgumentError(
        helix ? "open.fields: a Slinky gives no node_velocities; its rings have velocities"
              : "open.fields: a rod has no rings; ask for nodes");
  }
  Selection selection;
  SLINKY_ASSIGN_OR_RETURN(selection.rings_, Indices(open.rings(), helix ? helix->cycles : 0,
                                                    asked[v1::BATCH_FIELD_RINGS], "rings"));
  SLINKY_ASSIGN_OR_RETURN(
      selection.nodes_,
      Indices(open.nodes(), static_cast<int>(NodeCount(scenario)),
              asked[v1::BATCH_FIELD_NODES] || asked[v1::BATCH_FIELD_NODE_VELOCITIES], "nodes"));
  const int64_t of_nodes = 3 * std::ssize(selection.nodes_);
  selection.widths_ = {1,
                       kWidth<Ring> * std::ssize(selection.rings_),
                       of_nodes,
                       of_nodes,
                       kWidth<Energies>,
                       2 * kWidth<Wrench>,
                       1,
                       3 * std::ssize(scenario.obstacles)};
  for (size_t field = 0; field < asked.size(); ++field) {
    if (!asked[field]) selection.widths_[field] = 0;
  }
  return selection;
}

bool Selection::IsIn(const Frame& frame) const {
  return !(Has(v1::BATCH_FIELD_RINGS) && frame.rings.empty()) &&
         !(Has(v1::BATCH_FIELD_NODES) && frame.nodes.empty()) &&
         !(Has(v1::BATCH_FIELD_NODE_VELOCITIES) && frame.node_velocities.empty());
}

FrameOptions Selection::Options(FrameOptions options) const {
  options.nodes = Has(v1::BATCH_FIELD_NODES);
  options.rings = Has(v1::BATCH_FIELD_RINGS);
  return options;
}

int64_t Selection::BytesForEachCopy() const {
  return std::accumulate(widths_.begin(), widths_.end(), int64_t{0}) * int64_t{sizeof(double)};
}

void Selection::Prepare(int size, v1::BatchResponse& response) const {
  for (size_t field = 0; field < kArrays.size(); ++field) {
    (response.*kArrays[field])()->Resize(static_cast<int>(size * widths_[field]), kNan);
  }
}

void Selection::Write(const Frame* frame, int copy, v1::BatchResponse& response) const {
  for (size_t field = 0; field < kArrays.size(); ++field) {
    if (widths_[field] == 0) continue;
    double* row = (response.*kArrays[field])()->mutable_data() + copy * widths_[field];
    if (frame == nullptr) {
      std::fill_n(row, widths_[field], kNan);
    } else {
      WriteField(static_cast<v1::BatchField>(field), *frame, row);
    }
  }
}

void Selection::WriteField(v1::BatchField field, const Frame& frame, double* row) const {
  switch (field) {
    case v1::BATCH_FIELD_RINGS:
      return Pick(frame.rings, rings_, row);
    case v1::BATCH_FIELD_NODES:
      return Pick(frame.nodes, nodes_, row);
    case v1::BATCH_FIELD_NODE_VELOCITIES:
      return Pick(frame.node_velocities, nodes_, row);
    case v1::BATCH_FIELD_ENERGIES:
      return SetRow(frame.energies, 0, row);
    case v1::BATCH_FIELD_REACTIONS:
      for (const int end : {kFirstEnd, kLastEnd}) {
        SetRow(frame.reactions[end].value_or(Wrench{{kNan, kNan, kNan}, {kNan, kNan, kNan}}), end,
               row);
      }
      return;
    case v1::BATCH_FIELD_MIN_GAP:
      return SetRow(frame.min_gap.value_or(kNan), 0, row);
    case v1::BATCH_FIELD_OBSTACLE_FORCES:
      for (int64_t i = 0; i < std::ssize(frame.obstacle_forces); ++i)
        SetRow(frame.obstacle_forces[i], i, row);
      return;
    default:
      return SetRow(frame.time, 0, row);
  }
}

}  // namespace slinky::server
