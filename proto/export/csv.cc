// One table with a row for each bar, ring, node or obstacle of each frame.
#include <array>
#include <charconv>
#include <span>
#include <string>
#include <vector>

#include "proto/export/format_writer.h"
#include "proto/export/planarity.h"

namespace slinky::exports {
namespace {

// Consecutive columns: `width` of these numbers go in each row.
struct Columns {
  const char* headings;
  std::span<const double> numbers;
  size_t width;
};

class CsvWriter : public FormatWriter {
 public:
  explicit CsvWriter(ExportTarget target)
      : file_(std::move(target.file)), scenery_(std::move(target.scenery)), table_(target.table) {}

  absl::Status Add(const v1::Frame& frame) override {
    switch (table_) {
      case Table::kBars:
        return Write(frame, "bar",
                     {{"x,y,alpha,vx,vy,omega", SpanOf(frame.bars()), kNumbersPerBar}});
      case Table::kRings:
        return Write(frame, "ring",
                     {{"x,y,z,qw,qx,qy,qz,vx,vy,vz,wx,wy,wz", RingsOf(frame), kNumbersPerRing}});
      case Table::kNodes:
        return Write(frame, "node",
                     {{"x,y,z", SpanOf(frame.nodes()), 3},
                      {"fx,fy,fz", SpanOf(frame.wire_forces()), 3},
                      {"mx,my,mz", SpanOf(frame.wire_moments()), 3},
                      {"stress", SpanOf(frame.stress()), 1}});
      case Table::kObstacles:
        return Write(frame, "obstacle",
                     {{"dx,dy,dz,rx,ry,rz", scenery_.PosesAt(frame.time()), 6},
                      {"fx,fy,fz", SpanOf(frame.obstacle_forces()), 3}});
    }
    return absl::OkStatus();
  }

  absl::Status Finish() override { return file_.Commit(); }

 private:
  // Columns that the frames do not have are left out.
  absl::Status Write(const v1::Frame& frame, const char* item, std::vector<Columns> groups) {
    const size_t rows = groups[0].numbers.size() / groups[0].width;
    std::erase_if(groups,
                  [&](const Columns& group) { return group.numbers.size() != rows * group.width; });
    text_.clear();
    if (file_.size() == 0) {
      text_.append("time,").append(item);
      for (const Columns& group : groups) text_.append(",").append(group.headings);
      text_ += '\n';
    }
    const std::string time(Digits(frame.time()));
    for (size_t row = 0; row < rows; ++row) {
      text_.append(time).append(",").append(Digits(row));
      for (const auto& [headings, numbers, width] : groups) {
        for (const double number : numbers.subspan(row * width, width)) {
          (text_ += ',') += Digits(number);
        }
      }
      text_ += '\n';
    }
    file_.Write(text_);
    return file_.status();
  }

  // The fewest digits that read back as the same number. They last until the next call.
  template <typename Number>
  std::string_view Digits(Number number) {
    return {digits_.data(), std::to_chars(digits_.begin(), digits_.end(), number).ptr};
  }

  files::OutputFile file_;
  Scenery scenery_;
  Table table_;
  std::string text_;
  std::array<char, 24> digits_{};  // A double needs no more.
};

}  // namespace

WriterOr CreateCsvWriter(ExportTarget target) {
  return std::make_unique<CsvWriter>(std::move(target));
}

}  // namespace slinky::exports
