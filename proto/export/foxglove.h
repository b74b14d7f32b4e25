// Messages of the type foxglove.SceneUpdate, which Foxglove's 3D panel draws.
#ifndef SLINKY_PROTO_EXPORT_FOXGLOVE_H_
#define SLINKY_PROTO_EXPORT_FOXGLOVE_H_

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "proto/export/geometry.h"

namespace slinky::exports {

// A serialized FileDescriptorSet. The build generates it from the package @foxglove/schemas.
std::string_view SceneUpdateSchema();

// Each of these gives a serialized update with one entity in the frame "world". Updates that are
// joined end to end make one with all their entities. `time` is in ns.
std::string LineUpdate(uint64_t time, const std::string& id, const Placement& pose,
                       const std::vector<Vector>& points, double thickness);
std::string MeshUpdate(uint64_t time, const std::string& id, const Placement& pose,
                       const Mesh& mesh, bool translucent);

}  // namespace slinky::exports

#endif  // SLINKY_PROTO_EXPORT_FOXGLOVE_H_
