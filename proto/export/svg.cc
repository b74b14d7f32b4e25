// A picture that moves in any browser, without scripts. It is for a quick look, so it keeps a
// bounded number of frames and points.
#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <span>
#include <vector>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "proto/export/format_writer.h"
#include "proto/export/wire.h"

namespace slinky::exports {
namespace {

constexpr size_t kMaxFrames = 128;
constexpr int kMaxPoints = 4000;
// In pixels.
constexpr double kMaxWidth = 720, kMaxHeight = 560, kMinWidth = 360, kMargin = 24, kFooter = 48;
constexpr double kThinnestLine = 1.1;
// The path's coordinates are whole numbers of these parts of a pixel.
constexpr double kSubpixels = 10;
// For each unit of depth. Seen a little from the side and from above, turns show as rings.
constexpr double kShiftRight = 0.25, kShiftDown = 0.2;
// The view turns by a right angle if the motion is this many times deeper than wide.
constexpr double kMuchDeeper = 1.5;
// In m. It keeps the scale finite for a straight wire.
constexpr double kLeastSize = 1e-12;
// In s. A shorter or longer motion is slowed down or sped up.
constexpr double kShortestLoop = 2, kLongestLoop = 20;

struct Sample {
  double time;
  std::vector<Vector> points;
};

// Turns points so that x is right and y is down on the page.
class View {
 public:
  // It shows the broader side of the samples. Among obstacles it faces the motion, as it must to
  // see the treads of stairs.
  View(const std::vector<Sample>& samples, bool among_obstacles) {
    Bounds bounds;
    for (const Sample& sample : samples) {
      for (const Vector& point : sample.points) bounds.Include(point);
    }
    const Vector size = bounds.high - bounds.low;
    from_the_side_ = size[2] > kMuchDeeper * size[0];
    const Vector travel = samples.back().points[0] - samples.front().points[0];
    shift_ = among_obstacles && travel[from_the_side_ ? 2 : 0] > 0 ? -kShiftRight : kShiftRight;
  }

  // An oblique view: depth shifts a point, and lengths in the plane keep to the scale bar.
  Vector operator()(Vector p) const {
    if (from_the_side_) p = {p[2], p[1], -p[0]};
    return {p[0] + shift_ * p[2], kShiftDown * p[2] - p[1], p[2]};
  }

 private:
  bool from_the_side_;
  double shift_;
};

// The faces of an obstacle that have one shade: in each sample, three points for each triangle.
struct Faces {
  const char* colour;
  std::vector<Sample> samples;
};

// Faces that look up are lighter, and are drawn first. A triangle that faces away shrinks to a
// point, since all samples need the same number.
std::array<Faces, 2> FacesOf(const Scenery& scenery, size_t obstacle, const Quaternion& upright,
                             const View& view, std::span<const Sample> times) {
  const Mesh mesh = scenery.MeshOf(obstacle);
  const Quaternion first = scenery.PlacementAt(obstacle, times[0].time, upright).orientation;
  std::array<Faces, 2> all{{{"#d8dde3"}, {"#b9c1cb"}}};
  for (const Sample& when : scenery.Moves(obstacle) ? times : times.first(1)) {
    const Placement placement = scenery.PlacementAt(obstacle, when.time, upright);
    for (Faces& faces : all) faces.samples.push_back({when.time});
    for (size_t i = 0; i < mesh.indices.size(); i += 3) {
      const auto corner = [&](size_t k) {
        return view(placement.ToWorld(mesh.positions[mesh.indices[i + k]]));
      };
      const Vector a = corner(0), b = corner(1), c = corner(2);
      // A plane is a single sheet, which is seen from both sides.
      const bool seen = Cross(b - a, c - a)[2] < 0 || mesh.positions.size() == 4;
      const bool up = Rotate(first, mesh.normals[mesh.indices[i]])[1] > 0.5;
      std::vector<Vector>& points = all[up ? 0 : 1].samples.back().points;
      points.insert(points.end(), {a, seen ? b : a, seen ? c : a});
    }
  }
  return all;
}

class Page {
 public:
  explicit Page(const Bounds& box)
      : low_(box.low),
        size_(box.high - box.low + Vector{kLeastSize, kLeastSize, 0}),
        scale_(std::min(kMaxWidth / size_[0], kMaxHeight / size_[1])),
        width_(std::ceil(std::max(kMinWidth, scale_ * size_[0]) + 2 * kMargin)),
        height_(std::ceil(scale_ * size_[1] + 2 * kMargin + kFooter)) {}

  double scale() const { return scale_; }  // Pixels a metre.
  double width() const { return width_; }
  double height() const { return height_; }

  // One line through the points, or one for each `run` of them.
  std::string Path(const Sample& sample, size_t run = SIZE_MAX) const {
    const double left = (width_ - scale_ * size_[0]) / 2;
    std::string path;
    int64_t last_x = 0, last_y = 0;
    for (size_t i = 0; i < sample.points.size(); ++i) {
      const Vector& p = sample.points[i];
      const int64_t x = std::llround(kSubpixels * (left + scale_ * (p[0] - low_[0])));
      const int64_t y = std::llround(kSubpixels * (kMargin + scale_ * (p[1] - low_[1])));
      absl::StrAppend(&path, i % run == 0 ? "m" : " ", x - last_x, " ", y - last_y);
      last_x = x;
      last_y = y;
    }
    return path;
  }

  // A round length of at most 100 pixels, at the bottom right.
  std::string ScaleBar() const {
    const double most = 100 / scale_;
    const double decade = std::pow(10, std::floor(std::log10(most)));
    const double length = decade * (most >= 5 * decade ? 5 : most >= 2 * decade ? 2 : 1);
    const double right = width_ - kMargin, y = height_ - 18;
    return absl::StrFormat(
        "<path d=\"M%g %gh%.1f\" stroke=\"#57606a\" stroke-width=\"2\"/>\n"
        "<text x=\"%.1f\" y=\"%g\" text-anchor=\"end\">%g %s</text>\n",
        right, y - 4, -length * scale_, right - length * scale_ - 8, y,
        length < 1 ? 1e3 * length : length, length < 1 ? "mm" : "m");
  }

 private:
  Vector low_, size_;
  double scale_, width_, height_;
};

class SvgWriter : public FormatWriter {
 public:
  explicit SvgWriter(ExportTarget target)
      : file_(std::move(target.file)),
        upright_(Upright(target.scenario, {0, -1, 0})),
        scenery_(std::move(target.scenery)),
        closed_(target.scenario.rod().closed()),
        thickness_(ThicknessOf(target.scenario.section())) {}

  // Keeps every stride-th frame and the newest. When that is too many, the stride doubles.
  absl::Status Add(const v1::Frame& frame) override {
    if (frames_ > 0 && (frames_ - 1) % stride_ != 0) samples_.pop_back();
    if (samples_.size() == kMaxFrames) {
      for (size_t i = 1; i < kMaxFrames / 2; ++i) samples_[i] = std::move(samples_[2 * i]);
      samples_.resize(kMaxFrames / 2);
      stride_ *= 2;
    }
    ++frames_;
    const int64_t nodes = frame.nodes_size() / 3, kept = std::min<int64_t>(nodes, kMaxPoints);
    Sample& sample = samples_.emplace_back(Sample{frame.time()});
    for (int64_t i = 0; i < kept; ++i) {
      const double* node = frame.nodes().data() + 3 * (i * (nodes - 1) / (kept - 1));
      sample.points.push_back(Rotate(upright_, {node[0], node[1], node[2]}));
    }
    if (closed_) sample.points.push_back(sample.points[0]);
    scenery_.Cover(frame);
    return absl::OkStatus();
  }

  absl::Status Finish() override {
    const View view(samples_, scenery_.size() > 0);
    std::vector<Faces> scenery;
    for (size_t i = 0; i < scenery_.size(); ++i) {
      std::ranges::move(FacesOf(scenery_, i, upright_, view, samples_),
                        std::back_inserter(scenery));
    }
    Bounds box;
    for (Sample& sample : samples_) {
      for (Vector& point : sample.points) box.Include(point = view(point));
    }
    for (const Faces& faces : scenery) {
      for (const Sample& sample : faces.samples) {
        for (const Vector& point : sample.points) box.Include(point);
      }
    }
    const Page page(box);
    file_.Write(absl::StrFormat(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"%1$g\" height=\"%2$g\" "
        "viewBox=\"0 0 %1$g %2$g\" font-family=\"sans-serif\" font-size=\"13\" fill=\"#57606a\">\n"
        "<title>Simulated motion</title>\n<rect width=\"100%%\" height=\"100%%\" fill=\"#fff\"/>\n"
        "<g transform=\"scale(%3$g)\" fill=\"none\" stroke-width=\"%4$.0f\" "
        "stroke-linejoin=\"round\" stroke-linecap=\"round\">\n",
        page.width(), page.height(), 1 / kSubpixels,
        kSubpixels * std::max(kThinnestLine, thickness_ * page.scale())));
    for (const auto& [colour, samples] : scenery) {
      file_.Write(absl::StrFormat(R"(<path class="obstacle" fill="%s" d="%s">)", colour,
                                  page.Path(samples[0], 3)));
      if (samples.size() > 1) WriteMotion(page, samples, 3);
      file_.Write("</path>\n");
    }
    file_.Write(absl::StrFormat(
        "<path stroke=\"#e3e7eb\" d=\"%1$s\"/>\n<path id=\"wire\" stroke=\"#1f6feb\" d=\"%1$s\">",
        page.Path(samples_[0])));
    if (Duration() > 0) WriteMotion(page, samples_, SIZE_MAX);
    file_.Write("</path>\n</g>\n");
    WriteClock(page);
    file_.Write(page.ScaleBar() + "</svg>\n");
    return file_.Commit();
  }

 private:
  double Duration() const { return samples_.back().time - samples_.front().time; }
  double Loop() const { return std::clamp(Duration(), kShortestLoop, kLongestLoop); }
  std::string Timing() const {
    return absl::StrFormat(R"(dur="%gs" repeatCount="indefinite")", Loop());
  }

  void WriteMotion(const Page& page, const std::vector<Sample>& samples, size_t run) {
    file_.Write(absl::StrCat("<animate attributeName=\"d\" ", Timing(), " values=\""));
    std::string times;
    for (const Sample& sample : samples) {
      const char* separator = times.empty() ? "" : ";";
      file_.Write(separator + page.Path(sample, run));
      absl::StrAppendFormat(&times, "%s%.6f", separator,
                            (sample.time - samples_[0].time) / Duration());
    }
    file_.Write(absl::StrCat("\" keyTimes=\"", times, "\"/>"));
  }

  void WriteClock(const Page& page) {
    std::string label = absl::StrFormat("%g s", samples_[0].time);
    if (Duration() > 0) {
      label = absl::StrFormat("%g to %g s", samples_[0].time, samples_.back().time);
      if (Loop() != Duration())
        absl::StrAppendFormat(&label, ", at %.2g× speed", Duration() / Loop());
      file_.Write(absl::StrFormat(
          "<rect x=\"%1$g\" y=\"%2$g\" width=\"%3$g\" height=\"3\" fill=\"#e3e7eb\"/>\n"
          "<rect x=\"%1$g\" y=\"%2$g\" width=\"0\" height=\"3\" fill=\"#1f6feb\">"
          "<animate attributeName=\"width\" from=\"0\" to=\"%3$g\" %4$s/></rect>\n",
          kMargin, page.height() - kFooter + 4, page.width() - 2 * kMargin, Timing()));
    }
    file_.Write(
        absl::StrFormat("<text x=\"%g\" y=\"%g\">%s</text>\n", kMargin, page.height() - 18, label));
  }

  files::OutputFile file_;
  Quaternion upright_;
  Scenery scenery_;
  bool closed_;
  double thickness_;
  std::vector<Sample> samples_;
  int64_t frames_ = 0;
  int64_t stride_ = 1;
};

}  // namespace

WriterOr CreateSvgWriter(ExportTarget target) {
  return std::make_unique<SvgWriter>(std::move(target));
}

}  // namespace slinky::exports
