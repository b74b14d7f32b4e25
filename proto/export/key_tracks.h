// The keys of an animation, kept on disk.
#ifndef SLINKY_PROTO_EXPORT_KEY_TRACKS_H_
#define SLINKY_PROTO_EXPORT_KEY_TRACKS_H_

#include <cstddef>
#include <cstdint>
#include <vector>

#include "absl/status/status.h"
#include "proto/export/geometry.h"
#include "proto/files/output_file.h"

namespace slinky::exports {

// Frames come with all joints for one time, and glTF wants all times for one joint. So keys are
// gathered in blocks of frames, each laid out by track, and the tracks are joined at the end.
class KeyTracks {
 public:
  KeyTracks(files::OutputFile scratch, size_t joints);

  // Of all tracks together.
  static uint64_t Bytes(size_t joints, uint64_t frames);

  // Times must not fall.
  void Add(double time, const std::vector<Placement>& pose);
  // As floats: the times, and then each joint's translations and rotations.
  void WriteTo(files::OutputFile& file);

  uint64_t frames() const { return frames_; }
  float last_time() const { return last_time_; }
  const absl::Status& status() const { return scratch_.status(); }

 private:
  void WriteTrack(size_t floats_before, size_t floats, files::OutputFile& file);

  files::OutputFile scratch_;
  std::vector<Quaternion> last_rotations_;
  size_t block_frames_;
  std::vector<float> block_;
  uint64_t frames_ = 0;
  float last_time_ = 0;
};

}  // namespace slinky::exports

#endif  // SLINKY_PROTO_EXPORT_KEY_TRACKS_H_
