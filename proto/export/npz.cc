// A ZIP64 archive of .npy arrays, stored without compression. Each array grows in a scratch file,
// as its header needs the number of frames.
#include <zlib.h>

#include <array>
#include <cmath>
#include <cstdint>
#include <map>
#include <span>

#include "absl/strings/str_cat.h"
#include "core/status_macros.h"
#include "proto/export/format_writer.h"
#include "proto/export/planarity.h"
#include "proto/files/scenario_file.h"

namespace slinky::exports {
namespace {

uint32_t Crc(uint32_t crc, std::string_view bytes) {
  return crc32_z(crc, reinterpret_cast<const Bytef*>(bytes.data()), bytes.size());
}

// `shape` is the inside of a Python tuple.
std::string NpyHeader(const std::string& type, const std::string& shape) {
  constexpr size_t kPreamble = 10, kAlignment = 64;
  std::string text =
      absl::StrCat("{'descr': '", type, "', 'fortran_order': False, 'shape': (", shape, "), }");
  text.append(kAlignment - 1 - (kPreamble + text.size()) % kAlignment, ' ').push_back('\n');
  return absl::StrCat("\x93NUMPY", Pack<uint8_t, uint8_t, uint16_t>(1, 0, text.size()), text);
}

class Zip {
 public:
  explicit Zip(files::OutputFile& file) : file_(file) {}

  // The caller then writes the entry's `size` bytes.
  void BeginEntry(const std::string& name, uint64_t size, uint32_t crc) {
    // Flags, method, time and date (1 January 1980), the checksum, and two sizes left to ZIP64.
    const std::string common = Pack(kVersion, uint16_t{0}, uint16_t{0}, uint16_t{0}, uint16_t{0x21},
                                    crc, kInZip64, kInZip64, static_cast<uint16_t>(name.size()));
    absl::StrAppend(
        &directory_, "PK\x01\x02", Pack(kVersion), common,
        Pack(uint16_t{28}, uint16_t{0}, uint16_t{0}, uint16_t{0}, uint32_t{0}, kInZip64), name,
        Pack(uint16_t{1}, uint16_t{24}, size, size, file_.size()));
    file_.Write(absl::StrCat("PK\x03\x04", common, Pack(uint16_t{20}), name,
                             Pack(uint16_t{1}, uint16_t{16}, size, size)));
    ++entries_;
  }

  void End() {
    const uint64_t start = file_.size(), length = directory_.size();
    file_.Write(directory_);
    file_.Write("PK\x06\x06" + Pack(uint64_t{44}, kVersion, kVersion, uint32_t{0}, uint32_t{0},
                                    entries_, entries_, length, start));
    file_.Write("PK\x06\x07" + Pack(uint32_t{0}, start + length, uint32_t{1}));
    const auto count = static_cast<uint16_t>(entries_);
    file_.Write("PK\x05\x06" + Pack(uint16_t{0}, uint16_t{0}, count, count,
                                    static_cast<uint32_t>(length), kInZip64, uint16_t{0}));
  }

 private:
  static constexpr uint16_t kVersion = 45;
  static constexpr uint32_t kInZip64 = 0xFFFFFFFF;

  files::OutputFile& file_;
  std::string directory_;
  uint64_t entries_ = 0;
};

std::array<double, 6> Numbers(const v1::Wrench& wrench) {
  std::array<double, 6> numbers;
  for (int k = 0; k < 3; ++k) {
    numbers[k] = k < wrench.force_size() ? wrench.force(k) : NAN;
    numbers[3 + k] = k < wrench.torque_size() ? wrench.torque(k) : NAN;
  }
  return numbers;
}

class NpzWriter : public FormatWriter {
 public:
  explicit NpzWriter(ExportTarget target)
      : file_(std::move(target.file)),
        path_(target.path),
        nodes_(target.nodes),
        scenery_(std::move(target.scenery)),
        scenario_(files::ToYaml(target.scenario)) {}

  absl::Status Add(const v1::Frame& frame) override {
    const v1::Energies& e = frame.energies();
    Put("time", "", Pack(frame.time()));
    PutRows("bars", kNumbersPerBar, SpanOf(frame.bars()));
    PutRows("rings", kNumbersPerRing, RingsOf(frame));
    if (nodes_) {
      PutRows("nodes", 3, SpanOf(frame.nodes()));
      PutRows("node_velocities", 3, SpanOf(frame.node_velocities()));
      PutRows("width_directions", 3, SpanOf(frame.width_directions()));
    }
    PutRows("wire_forces", 3, SpanOf(frame.wire_forces()));
    PutRows("wire_moments", 3, SpanOf(frame.wire_moments()));
    if (frame.stress_size() > 0)
      Put("stress", absl::StrCat(frame.stress_size()), BytesOf(frame.stress()));
    PutRows("obstacle_poses", 6, scenery_.PosesAt(frame.time()));
    PutRows("obstacle_forces", 3, SpanOf(frame.obstacle_forces()));
    if (const v1::Ledger& l = frame.ledger();
        frames_ == 0 ? frame.has_ledger() : arrays_.contains("ledger")) {
      Put("ledger", "5", Pack(l.work(), l.damping(), l.contact(), l.friction(), l.numerical()));
    }
    Put("energies", "4", Pack(e.kinetic(), e.elastic(), e.gravitational(), e.contact()));
    Put("first_reaction", "6", BytesOf(Numbers(frame.first_reaction())));
    Put("last_reaction", "6", BytesOf(Numbers(frame.last_reaction())));
    Put("min_gap", "", Pack<double>(frame.has_min_gap() ? frame.min_gap() : NAN));
    Put("range_excess", "", Pack(frame.range_excess()));
    ++frames_;
    return status_;
  }

  absl::Status Finish() override {
    SLINKY_RETURN_IF_ERROR(status_);
    Zip zip(file_);
    for (auto& [name, array] : arrays_) {
      const std::string header = NpyHeader("<f8", absl::StrCat(frames_, ", ", array.shape));
      const uint64_t size = array.data.size();
      zip.BeginEntry(name + ".npy", header.size() + size,
                     crc32_combine(Crc(0, header), array.crc, static_cast<z_off_t>(size)));
      file_.Write(header);
      file_.Append(array.data);
    }
    const std::string scenario = NpyHeader(absl::StrCat("|S", scenario_.size()), "") + scenario_;
    zip.BeginEntry("scenario.npy", scenario.size(), Crc(0, scenario));
    file_.Write(scenario);
    zip.End();
    return file_.Commit();
  }

 private:
  struct Array {
    std::string shape;  // Of one frame's part.
    files::OutputFile data;
    uint32_t crc = 0;
  };

  // A list that the first frame does not have gets no array.
  void PutRows(const std::string& name, size_t width, std::span<const double> numbers) {
    if (frames_ == 0 ? !numbers.empty() : arrays_.contains(name))
      Put(name, absl::StrCat(numbers.size() / width, ", ", width), BytesOf(numbers));
  }

  void Put(const std::string& name, const std::string& shape, std::string_view bytes) {
    if (!arrays_.contains(name)) {
      absl::StatusOr<files::OutputFile> scratch = files::OutputFile::Scratch(path_);
      if (!scratch.ok()) return status_.Update(scratch.status());
      arrays_.emplace(name, Array{shape, *std::move(scratch)});
    }
    Array& array = arrays_.at(name);
    if (shape != array.shape) {
      status_.Update(absl::DataLossError(absl::StrCat("a frame has the wrong size of ", name)));
    }
    array.data.Write(bytes);
    array.crc = Crc(array.crc, bytes);
    status_.Update(array.data.status());
  }

  files::OutputFile file_;
  std::filesystem::path path_;
  bool nodes_;
  Scenery scenery_;
  std::string scenario_;
  std::map<std::string, Array> arrays_;
  int64_t frames_ = 0;
  absl::Status status_;
};

}  // namespace

WriterOr CreateNpzWriter(ExportTarget target) {
  return std::make_unique<NpzWriter>(std::move(target));
}

}  // namespace slinky::exports
