#include <array>
#include <charconv>

#include "proto/export/format_writer.h"

namespace slinky::exports {
namespace {

class CsvWriter : public FormatWriter {
 public:
  explicit CsvWriter(ExportTarget target) : file_(std::move(target.file)), nodes_(target.nodes) {
    file_.Write(nodes_ ? "time,node,x,y,z\n" : "time,bar,x,y,alpha,vx,vy,omega\n");
  }

  // Each number has the fewest digits that read back as the same double.
  absl::Status Add(const v1::Frame& frame) override {
    const auto& numbers = nodes_ ? frame.nodes() : frame.bars();
    const int width = nodes_ ? 3 : kNumbersPerBar;
    std::array<char, 256> row;  // Eight numbers of at most 24 characters.
    char* const limit = row.data() + row.size() - 1;
    char* after_time = std::to_chars(row.data(), limit, frame.time()).ptr;
    *after_time++ = ',';
    for (int i = 0; i < numbers.size() / width; ++i) {
      char* end = std::to_chars(after_time, limit, i).ptr;
      for (int k = 0; k < width; ++k) {
        *end++ = ',';
        end = std::to_chars(end, limit, numbers[i * width + k]).ptr;
      }
      *end++ = '\n';
      file_.Write({row.data(), end});
    }
    return file_.status();
  }

  absl::Status Finish() override { return file_.Commit(); }

 private:
  files::OutputFile file_;
  bool nodes_;
};

}  // namespace

WriterOr CreateCsvWriter(ExportTarget target) {
  return std::make_unique<CsvWriter>(std::move(target));
}

}  // namespace slinky::exports
