#include "proto/export/glb_scene.h"

#include <algorithm>
#include <array>
#include <nlohmann/json.hpp>
#include <string>
#include <vector>

#include "absl/strings/str_cat.h"
#include "proto/export/format_writer.h"

namespace slinky::exports {
namespace {

using Json = nlohmann::json;

// glTF's numbers for component types and buffer targets.
constexpr int kUnsignedShort = 5123, kUnsignedInt = 5125, kFloat = 5126;
constexpr int kVertexBuffer = 34962, kIndexBuffer = 34963;
// The file's header, and those of its two chunks.
constexpr uint64_t kHeaderBytes = 12 + 8 + 8;

template <size_t N>
std::vector<std::array<float, N>> AllToFloats(const std::vector<std::array<double, N>>& items) {
  std::vector<std::array<float, N>> floats(items.size());
  std::ranges::transform(items, floats.begin(), ToFloats<N>);
  return floats;
}

// Column by column.
std::array<float, 16> InverseMatrix(const Placement& placement) {
  const std::array<Vector, 4> columns = {
      {{1, 0, 0}, {0, 1, 0}, {0, 0, 1}, -1 * placement.position}};
  std::array<float, 16> matrix{};
  for (size_t i = 0; i < 4; ++i) {
    const Vector column = Rotate(Inverse(placement.orientation), columns[i]);
    std::ranges::copy(ToFloats(column), matrix.begin() + 4 * i);
  }
  matrix[15] = 1;
  return matrix;
}

absl::Status TooLarge() {
  return absl::ResourceExhaustedError(
      "a .glb holds at most 4 GiB; export a shorter time or a lower frame rate, or to .npz or "
      ".pvd");
}

// The JSON chunk, and the arrays of the binary chunk that it describes.
class Document {
 public:
  Json& operator[](const char* key) { return json_[key]; }

  // Adds an item to a top-level list, and gives its index.
  size_t Add(const char* list, Json item) {
    json_[list].push_back(std::move(item));
    return json_[list].size() - 1;
  }

  // Gives the accessor of an array that will follow all others in the file.
  size_t Reserve(uint64_t bytes, uint64_t count, const char* type, int component = kFloat) {
    const size_t view =
        Add("bufferViews", {{"buffer", 0}, {"byteOffset", size_}, {"byteLength", bytes}});
    size_ += bytes;
    return Add(
        "accessors",
        {{"bufferView", view}, {"componentType", component}, {"count", count}, {"type", type}});
  }

  // Gives the array's accessor. Requires that no array has been reserved yet.
  template <typename T>
  size_t Store(const std::vector<T>& array, const char* type, int component, int target = 0) {
    stored_.append(BytesOf(array));
    const size_t accessor = Reserve(BytesOf(array).size(), array.size(), type, component);
    if (target != 0) json_["bufferViews"].back()["target"] = target;
    return accessor;
  }

  // Writes all but the reserved arrays.
  absl::Status WriteTo(files::OutputFile& file) {
    Add("buffers", {{"byteLength", size_}});
    std::string text = json_.dump();
    text.append(-text.size() % 4, ' ');
    const uint64_t total = kHeaderBytes + text.size() + size_;
    if (total > kMaxGlbBytes) return TooLarge();
    file.Write("glTF" + Pack<uint32_t, uint32_t, uint32_t>(2, total, text.size()) + "JSON");
    file.Write(text);
    file.Write(Pack<uint32_t>(size_) + std::string("BIN\0", 4));
    file.Write(stored_);
    return absl::OkStatus();
  }

 private:
  Json json_;
  std::string stored_;
  uint64_t size_ = 0;
};

size_t AddMaterial(const std::string& name, const std::array<double, 4>& colour, double metallic,
                   double roughness, Document& document) {
  const Json surface = {
      {"baseColorFactor", colour}, {"metallicFactor", metallic}, {"roughnessFactor", roughness}};
  return document.Add("materials", {{"name", name}, {"pbrMetallicRoughness", surface}});
}

Json Primitive(const Mesh& mesh, size_t material, Document& document) {
  Bounds bounds;
  for (const Vector& position : mesh.positions) bounds.Include(position);
  Json primitive = {{"material", material}};
  primitive["attributes"]["POSITION"] =
      document.Store(AllToFloats(mesh.positions), "VEC3", kFloat, kVertexBuffer);
  document["accessors"].back().update(
      {{"min", ToFloats(bounds.low)}, {"max", ToFloats(bounds.high)}});
  primitive["attributes"]["NORMAL"] =
      document.Store(AllToFloats(mesh.normals), "VEC3", kFloat, kVertexBuffer);
  primitive["indices"] = document.Store(mesh.indices, "SCALAR", kUnsignedInt, kIndexBuffer);
  return primitive;
}

size_t AddMesh(const std::string& name, const Json& primitive, Document& document) {
  return document.Add("meshes", {{"name", name}, {"primitives", Json::array({primitive})}});
}

size_t AddWireMesh(const GlbScene& scene, Document& document) {
  std::vector<std::array<uint16_t, 4>> joints;
  std::vector<std::array<float, 4>> weights;
  for (const size_t node : scene.tube.nodes) {
    const auto [joint, next_weight] =
        scene.skeleton.BlendAt(static_cast<double>(node) / static_cast<double>(scene.refinement));
    const auto weight = static_cast<float>(next_weight);
    // glTF wants joint 0 wherever the weight is 0.
    joints.push_back({static_cast<uint16_t>(weight < 1 ? joint : 0),
                      static_cast<uint16_t>(weight > 0 ? joint + 1 : 0), 0, 0});
    weights.push_back({1 - weight, weight, 0, 0});
  }
  const size_t steel = AddMaterial("wire", {0.72, 0.75, 0.8, 1}, 0.7, 0.35, document);
  Json primitive = Primitive(scene.tube.mesh, steel, document);
  Json& attributes = primitive["attributes"];
  attributes["TEXCOORD_0"] =
      document.Store(AllToFloats(scene.tube.texture), "VEC2", kFloat, kVertexBuffer);
  attributes["JOINTS_0"] = document.Store(joints, "VEC4", kUnsignedShort, kVertexBuffer);
  attributes["WEIGHTS_0"] = document.Store(weights, "VEC4", kFloat, kVertexBuffer);
  return AddMesh("wire", primitive, document);
}

size_t AddNode(const std::string& name, const Placement& placement, Document& document) {
  return document.Add("nodes", {{"name", name},
                                {"translation", ToFloats(placement.position)},
                                {"rotation", ToFloats(placement.orientation)}});
}

// Gives the nodes of the joints, and adds their parent and the wire to `roots`.
std::vector<size_t> AddWire(const GlbScene& scene, std::vector<size_t>& roots, Document& document) {
  std::vector<size_t> joints;
  std::vector<std::array<float, 16>> inverses;
  for (size_t i = 0; i < scene.skeleton.joints().size(); ++i) {
    const Placement& bind = scene.skeleton.bind_pose()[i];
    joints.push_back(AddNode(absl::StrCat("node", scene.skeleton.joints()[i]), bind, document));
    inverses.push_back(InverseMatrix(bind));
  }
  const size_t matrices = document.Store(inverses, "MAT4", kFloat);
  const size_t skin =
      document.Add("skins", {{"joints", joints}, {"inverseBindMatrices", matrices}});
  const size_t mesh = AddWireMesh(scene, document);
  roots.push_back(document.Add("nodes", {{"name", "centre_line"}, {"children", joints}}));
  roots.push_back(document.Add("nodes", {{"name", "wire"}, {"mesh", mesh}, {"skin", skin}}));
  return joints;
}

// Adds the obstacles' nodes to `roots`, and those that move to `animated` too.
void AddObstacles(const GlbScene& scene, std::vector<size_t>& roots, std::vector<size_t>& animated,
                  Document& document) {
  for (size_t i = 0; i < scene.scenery.size(); ++i) {
    const std::string name = scene.scenery.NameOf(i);
    const bool glass = scene.scenery.Encloses(i);
    const size_t material = AddMaterial(name, {0.42, 0.3, 0.19, glass ? 0.3 : 1}, 0, 0.8, document);
    document["materials"].back().update(
        {{"doubleSided", true}, {"alphaMode", glass ? "BLEND" : "OPAQUE"}});
    const size_t mesh =
        AddMesh(name, Primitive(scene.scenery.MeshOf(i), material, document), document);
    roots.push_back(AddNode(name, scene.obstacle_placements[i], document));
    document["nodes"].back()["mesh"] = mesh;
    if (scene.scenery.Moves(i)) animated.push_back(roots.back());
  }
}

void AddAnimation(const std::vector<size_t>& nodes, const KeyTracks& keys, Document& document) {
  const uint64_t frames = keys.frames();
  const size_t times = document.Reserve(sizeof(float) * frames, frames, "SCALAR");
  document["accessors"].back().update(
      {{"min", Json::array({0})}, {"max", Json::array({keys.last_time()})}});
  Json samplers, channels;
  const auto animate = [&](size_t node, const char* path, const char* type, size_t floats) {
    const size_t values = document.Reserve(floats * sizeof(float) * frames, frames, type);
    channels.push_back(
        {{"sampler", samplers.size()}, {"target", {{"node", node}, {"path", path}}}});
    samplers.push_back({{"input", times}, {"output", values}});
  };
  for (const size_t node : nodes) {
    animate(node, "translation", "VEC3", 3);
    animate(node, "rotation", "VEC4", 4);
  }
  document.Add("animations", {{"name", "motion"}, {"samplers", samplers}, {"channels", channels}});
}

}  // namespace

absl::Status CheckGlbSize(size_t joints, uint64_t frames) {
  if (joints > kMaxGlbJoints) {
    return absl::ResourceExhaustedError(absl::StrCat("a .glb holds at most ", kMaxGlbJoints,
                                                     " nodes as joints, and this wire needs ",
                                                     joints, "; export to .npz or .pvd"));
  }
  return KeyTracks::Bytes(joints, frames) > kMaxGlbBytes ? TooLarge() : absl::OkStatus();
}

absl::Status WriteGlb(const GlbScene& scene, KeyTracks& keys, files::OutputFile& file) {
  Document document;
  document["asset"] = {
      {"version", "2.0"}, {"generator", "Slinky"}, {"extras", {{"skin_error", scene.skin_error}}}};
  std::vector<size_t> roots;
  std::vector<size_t> animated = AddWire(scene, roots, document);
  AddObstacles(scene, roots, animated, document);
  AddAnimation(animated, keys, document);
  document["scene"] = document.Add("scenes", {{"nodes", roots}});
  if (absl::Status status = document.WriteTo(file); !status.ok()) return status;
  keys.WriteTo(file);
  return keys.status();
}

}  // namespace slinky::exports
