#include "proto/export/key_tracks.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <string>
#include <utility>

#include "proto/export/format_writer.h"

namespace slinky::exports {
namespace {

// A translation and a quaternion.
constexpr size_t kFloatsPerKey = 7;
// A block is small in memory, yet each track's part of it is worth a read from the disk.
constexpr size_t kBlockBytes = 8 << 20;
constexpr size_t kMaxBlockFrames = 1024;

}  // namespace

KeyTracks::KeyTracks(files::OutputFile scratch, size_t joints)
    : scratch_(std::move(scratch)),
      last_rotations_(joints, kNoRotation),
      block_frames_(std::clamp<size_t>(kBlockBytes / Bytes(joints, 1), 1, kMaxBlockFrames)),
      block_(Bytes(joints, block_frames_) / sizeof(float)) {}

uint64_t KeyTracks::Bytes(size_t joints, uint64_t frames) {
  return frames * (1 + kFloatsPerKey * joints) * sizeof(float);
}

void KeyTracks::Add(double time, const std::vector<Placement>& pose) {
  // Times must rise as floats too.
  const float earliest = frames_ == 0 ? 0 : std::nextafter(last_time_, INFINITY);
  last_time_ = std::max(static_cast<float>(time), earliest);
  const size_t row = frames_++ % block_frames_;
  block_[row] = last_time_;
  for (size_t joint = 0; joint < pose.size(); ++joint) {
    // Of a rotation's two quaternions, the one that interpolates the short way from the last key.
    Quaternion& rotation = last_rotations_[joint];
    const Quaternion& given = pose[joint].orientation;
    const double sign =
        std::inner_product(given.begin(), given.end(), rotation.begin(), 0.0) < 0 ? -1 : 1;
    for (int k = 0; k < 4; ++k) rotation[k] = sign * given[k];
    float* tracks = &block_[(1 + kFloatsPerKey * joint) * block_frames_];
    std::ranges::copy(ToFloats(pose[joint].position), tracks + 3 * row);
    std::ranges::copy(ToFloats(rotation), tracks + 3 * block_frames_ + 4 * row);
  }
  if (row + 1 == block_frames_) scratch_.Write(BytesOf(block_));
}

void KeyTracks::WriteTo(files::OutputFile& file) {
  if (frames_ % block_frames_ != 0) scratch_.Write(BytesOf(block_));
  WriteTrack(0, 1, file);
  for (size_t joint = 0; joint < last_rotations_.size(); ++joint) {
    WriteTrack(1 + kFloatsPerKey * joint, 3, file);
    WriteTrack(4 + kFloatsPerKey * joint, 4, file);
  }
}

void KeyTracks::WriteTrack(size_t floats_before, size_t floats, files::OutputFile& file) {
  std::string part;
  for (uint64_t first = 0; first < frames_; first += block_frames_) {
    part.resize(std::min<uint64_t>(block_frames_, frames_ - first) * floats * sizeof(float));
    const uint64_t block = Bytes(last_rotations_.size(), first);
    scratch_.Read(block + floats_before * block_frames_ * sizeof(float), part);
    file.Write(part);
  }
}

}  // namespace slinky::exports
