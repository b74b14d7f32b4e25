// What the formats share.
#ifndef SLINKY_PROTO_EXPORT_FORMAT_WRITER_H_
#define SLINKY_PROTO_EXPORT_FORMAT_WRITER_H_

#include <algorithm>
#include <array>
#include <bit>
#include <filesystem>
#include <iterator>
#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "proto/export/scenery.h"
#include "proto/files/output_file.h"
#include "slinky/v1/frame.pb.h"
#include "slinky/v1/scenario.pb.h"

namespace slinky::exports {

inline constexpr int kNumbersPerBar = 6;
inline constexpr int kNumbersPerRing = 13;

// Exporter sees to it that there is at least one frame, that all have the same sizes, and that they
// have at least two nodes if the format needs nodes.
class FormatWriter {
 public:
  virtual ~FormatWriter() = default;
  virtual absl::Status Add(const v1::Frame& frame) = 0;
  virtual absl::Status Finish() = 0;
};

// What a format with room for only one of these holds.
enum class Table { kBars, kRings, kNodes, kObstacles };

struct ExportTarget {
  const v1::Scenario& scenario;
  std::filesystem::path path;
  bool nodes;  // Asked for, or all that the frames have.
  Table table;
  Scenery scenery;
  files::OutputFile file;
};

using WriterOr = absl::StatusOr<std::unique_ptr<FormatWriter>>;
WriterOr CreateCsvWriter(ExportTarget target);
WriterOr CreateGlbWriter(ExportTarget target);
WriterOr CreateMcapWriter(ExportTarget target);
WriterOr CreateNpzWriter(ExportTarget target);
WriterOr CreatePvdWriter(ExportTarget target);
WriterOr CreateSvgWriter(ExportTarget target);

static_assert(std::endian::native == std::endian::little, "The binary formats are little-endian");

template <size_t N>
std::array<float, N> ToFloats(const std::array<double, N>& numbers) {
  std::array<float, N> floats;
  std::ranges::transform(numbers, floats.begin(), [](double x) { return static_cast<float>(x); });
  return floats;
}

inline std::span<const double> SpanOf(const google::protobuf::RepeatedField<double>& numbers) {
  return {numbers.data(), static_cast<size_t>(numbers.size())};
}

// The bytes of an array of numbers.
template <typename Range>
std::string_view BytesOf(const Range& range) {
  return {reinterpret_cast<const char*>(std::data(range)),
          static_cast<size_t>(std::size(range)) * sizeof(*std::data(range))};
}

// The bytes of some numbers, each as wide as its type.
template <typename... Numbers>
std::string Pack(Numbers... numbers) {
  std::string bytes;
  (bytes.append(reinterpret_cast<const char*>(&numbers), sizeof(numbers)), ...);
  return bytes;
}

}  // namespace slinky::exports

#endif  // SLINKY_PROTO_EXPORT_FORMAT_WRITER_H_
