// Frames and summaries, between the API's messages and the core's structs.
#ifndef SLINKY_PROTO_CONVERT_FRAME_H_
#define SLINKY_PROTO_CONVERT_FRAME_H_

#include <cstdint>
#include <vector>

#include "absl/status/statusor.h"
#include "core/engine/frame.h"
#include "slinky/v1/frame.pb.h"

namespace slinky::convert {

// Overwrites `message`, reusing its memory.
void ToProto(const Frame& frame, int64_t index, v1::Frame* message);
void ToProto(const std::vector<Vec3>& nodes, google::protobuf::RepeatedField<double>* numbers);
void ToProto(const std::vector<Ring>& rings, google::protobuf::RepeatedField<double>* numbers);

// Refuses arrays that hold no whole number of bars, rings or nodes.
absl::StatusOr<Frame> FromProto(const v1::Frame& message);

// `last` is the run's last frame.
v1::Summary ToProto(const RunSummary& summary, const Frame& last);
RunSummary FromProto(const v1::Summary& message);

}  // namespace slinky::convert

#endif  // SLINKY_PROTO_CONVERT_FRAME_H_
