// Binary glTF 2.0: a skinned wire among obstacles, and their animation. Unlike morph targets, of
// which players allow few, a skin holds any number of frames.
#ifndef SLINKY_PROTO_EXPORT_GLB_SCENE_H_
#define SLINKY_PROTO_EXPORT_GLB_SCENE_H_

#include <cstddef>
#include <cstdint>
#include <limits>
#include <vector>

#include "absl/status/status.h"
#include "proto/export/key_tracks.h"
#include "proto/export/scenery.h"
#include "proto/export/skeleton.h"
#include "proto/export/tube.h"
#include "proto/files/output_file.h"

namespace slinky::exports {

// A vertex names its joints in 16 bits, and the header gives the file's length in 32.
inline constexpr size_t kMaxGlbJoints = std::numeric_limits<uint16_t>::max();
inline constexpr uint64_t kMaxGlbBytes = std::numeric_limits<uint32_t>::max();

struct GlbScene {
  const Skeleton& skeleton;
  const Tube& tube;
  // The tube has this many edges for each one of the skeleton's wire.
  size_t refinement;
  // The greatest distance in m between the skin and a simulated node.
  double skin_error;
  const Scenery& scenery;
  // Of each obstacle, in the first frame.
  std::vector<Placement> obstacle_placements;
};

// An error if the keys of so many joints and frames are more than a file can hold.
absl::Status CheckGlbSize(size_t joints, uint64_t frames);

// `keys` has a track for each joint, and then for each obstacle that moves.
absl::Status WriteGlb(const GlbScene& scene, KeyTracks& keys, files::OutputFile& file);

}  // namespace slinky::exports

#endif  // SLINKY_PROTO_EXPORT_GLB_SCENE_H_
