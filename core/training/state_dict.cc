#include "core/training/state_dict.h"

#include <zlib.h>

#include <cstring>
#include <utility>

#include "absl/status/status.h"
#include "absl/strings/escaping.h"
#include "absl/strings/str_cat.h"
#include "core/base/archive.h"
#include "core/status_macros.h"
#include "core/training/pickle.h"

namespace slinky::training {
namespace {

using Kind = PickleNode::Kind;
// The bytes of each storage, by its key.
using Storages = std::map<std::string, std::string_view, std::less<>>;

constexpr int64_t kMaxValues = 8 << 20;
constexpr size_t kMaxEntries = 10'000;
constexpr size_t kMaxKey = 200;
constexpr size_t kMaxDimensions = 8;

absl::Status Fault(const std::string& what) { return absl::InvalidArgumentError(what); }

// Zero where the file ends first.
template <typename T>
T At(std::string_view file, size_t offset) {
  return offset > file.size() ? T{} : ArchiveReader(file.substr(offset)).Get<T>();
}

// The entries of a zip file, without the folder that they all lie in.
absl::StatusOr<Storages> ReadZip(std::string_view file) {
  const size_t end = file.rfind("PK\5\6");
  if (end == std::string_view::npos) return Fault("it is cut short");
  Storages entries;
  size_t record = At<uint32_t>(file, end + 16);
  size_t total = 0;
  for (int left = At<uint16_t>(file, end + 10); left > 0; --left) {
    const size_t size = At<uint32_t>(file, record + 24);
    const size_t name_size = At<uint16_t>(file, record + 28);
    const size_t header = At<uint32_t>(file, record + 42);
    const size_t start =
        header + 30 + At<uint16_t>(file, header + 26) + At<uint16_t>(file, header + 28);
    if (At<uint16_t>(file, record + 10) != 0) {
      return Fault("it is compressed, as a TorchScript file or a repacked one is");
    }
    total += size;
    if (At<uint32_t>(file, record) != 0x02014b50 || record + 46 + name_size > file.size() ||
        start + size > file.size() || total > file.size() || name_size > 2 * kMaxKey) {
      return Fault("its zip directory is damaged");
    }
    const std::string_view bytes = file.substr(start, size);
    const auto checksum = At<uint32_t>(file, record + 16);  // PyTorch can be told to leave it 0.
    if (checksum != 0 &&
        checksum != crc32_z(0, reinterpret_cast<const Bytef*>(bytes.data()), bytes.size())) {
      return Fault("a checksum in it is wrong");
    }
    const std::string_view name = file.substr(record + 46, name_size);
    entries.emplace(name.substr(name.find('/') + 1), bytes);
    record += 46 + name_size + At<uint16_t>(file, record + 30) + At<uint16_t>(file, record + 32);
  }
  return entries;
}

// Item `index` of a node, or an empty node.
const PickleNode& Item(const Pickle& pickle, const PickleNode& node, size_t index) {
  return pickle.nodes[index < node.items.size() ? node.items[index] : 0];
}

// A persistent reference reads ("storage", type, key, device, count).
struct StorageName {
  std::string_view type;
  std::string_view key;
};

StorageName StorageOf(const Pickle& pickle, const PickleNode& reference) {
  const PickleNode& fields = Item(pickle, reference, 0);
  return {.type = Item(pickle, fields, 1).text,
          .key = std::string_view(Item(pickle, fields, 2).text).substr(0, kMaxKey)};
}

size_t ItemSize(std::string_view type) {
  if (type == "torch.DoubleStorage" || type == "torch.LongStorage") return 8;
  if (type == "torch.FloatStorage" || type == "torch.IntStorage") return 4;
  if (type == "torch.HalfStorage" || type == "torch.BFloat16Storage") return 2;
  return 1;
}

// The old format goes on with a list of keys, and then for each a count and the values.
absl::StatusOr<Storages> ReadOldStorages(const Pickle& pickle, std::string_view rest) {
  std::map<std::string_view, size_t> item_sizes;
  for (const PickleNode& node : pickle.nodes) {
    if (node.kind != Kind::kPersistent) continue;
    const StorageName name = StorageOf(pickle, node);
    item_sizes[name.key] = ItemSize(name.type);
  }
  SLINKY_ASSIGN_OR_RETURN(const Pickle keys, ReadPickle(rest));
  Storages storages;
  for (const size_t item : keys.nodes[keys.root].items) {
    const auto found = item_sizes.find(keys.nodes[item].text);
    if (found == item_sizes.end()) return Fault("it lists a storage that nothing uses");
    const auto count = At<uint64_t>(rest, 0);
    if (rest.size() < 8 || count > (rest.size() - 8) / found->second) {
      return Fault("it is cut short");
    }
    storages["data/" + std::string(found->first)] = rest.substr(8, count * found->second);
    rest.remove_prefix(8 + count * found->second);
  }
  return storages;
}

class TensorCollector {
 public:
  TensorCollector(const Pickle& pickle, const Storages& storages)
      : pickle_(pickle), storages_(storages) {}

  absl::StatusOr<StateDict> Run() && {
    const PickleNode& root = pickle_.nodes[pickle_.root];
    if (root.kind == Kind::kCall) {
      return Fault(absl::StrCat("it holds an object of ", absl::CHexEscape(root.text)));
    }
    if (root.kind != Kind::kDict) return Fault("it holds no dict");
    SLINKY_RETURN_IF_ERROR(Collect(root, ""));
    return std::move(tensors_);
  }

 private:
  absl::Status Collect(const PickleNode& dict, const std::string& prefix) {
    for (size_t i = 0; i < dict.items.size(); i += 2) {
      const PickleNode& key = Item(pickle_, dict, i);
      if (++entries_ > kMaxEntries) return Fault("it has too many entries");
      if (key.text.size() > kMaxKey) return Fault("a key in it is too long");
      const PickleNode* value = &Item(pickle_, dict, i + 1);
      if (value->text == "torch._utils._rebuild_parameter") {
        value = &Item(pickle_, Item(pickle_, *value, 0), 0);
      }
      if (value->kind == Kind::kDict && prefix.empty()) {
        SLINKY_RETURN_IF_ERROR(Collect(*value, key.text + "."));
      } else if (value->text == "torch._utils._rebuild_tensor_v2") {
        SLINKY_RETURN_IF_ERROR(AddTensor(prefix + key.text, Item(pickle_, *value, 0)));
      }
    }
    return absl::OkStatus();
  }

  // The arguments are (storage, offset, shape, strides, ...).
  absl::Status AddTensor(const std::string& key, const PickleNode& arguments) {
    const StorageName name = StorageOf(pickle_, Item(pickle_, arguments, 0));
    const bool doubles = name.type == "torch.DoubleStorage";
    if (!doubles && name.type != "torch.FloatStorage") return absl::OkStatus();
    const absl::Status damaged = Fault("the tensor " + absl::CHexEscape(key) + " is damaged");
    const auto storage = storages_.find("data/" + std::string(name.key));
    StoredTensor tensor;
    std::vector<int64_t> strides;
    const PickleNode& offset = Item(pickle_, arguments, 1);
    if (storage == storages_.end() || offset.kind != Kind::kInteger || offset.integer < 0 ||
        !ReadSizes(Item(pickle_, arguments, 2), tensor.shape) ||
        !ReadSizes(Item(pickle_, arguments, 3), strides) || strides.size() != tensor.shape.size()) {
      return damaged;
    }
    int64_t count = 1;
    for (const int64_t size : tensor.shape) {
      count *= size;
      if (count > kMaxValues - values_) return Fault("its tensors are too large");
    }
    values_ += count;
    const size_t item_size = ItemSize(name.type);
    for (int64_t i = 0; i < count; ++i) {
      const size_t at = offset.integer + Position(i, tensor.shape, strides);
      if (at >= storage->second.size() / item_size) return damaged;
      tensor.values.push_back(doubles ? static_cast<float>(At<double>(storage->second, 8 * at))
                                      : At<float>(storage->second, 4 * at));
    }
    tensors_[key] = std::move(tensor);
    return absl::OkStatus();
  }

  bool ReadSizes(const PickleNode& tuple, std::vector<int64_t>& sizes) const {
    if (tuple.kind != Kind::kSequence || tuple.items.size() > kMaxDimensions) return false;
    for (const size_t item : tuple.items) {
      const PickleNode& size = pickle_.nodes[item];
      if (size.kind != Kind::kInteger || size.integer < 0) return false;
      sizes.push_back(size.integer);
    }
    return true;
  }

  // Where the `index`th value, counted row by row, lies in its storage.
  static int64_t Position(int64_t index, const std::vector<int64_t>& shape,
                          const std::vector<int64_t>& strides) {
    int64_t position = 0;
    for (size_t axis = shape.size(); axis-- > 0; index /= shape[axis]) {
      position += index % shape[axis] * strides[axis];
    }
    return position;
  }

  const Pickle& pickle_;
  const Storages& storages_;
  StateDict tensors_;
  size_t entries_ = 0;
  int64_t values_ = 0;
};

absl::StatusOr<StateDict> ReadZipFormat(std::string_view file) {
  SLINKY_ASSIGN_OR_RETURN(Storages entries, ReadZip(file));
  if (!entries.contains("data.pkl")) return Fault("it is a zip file without data.pkl");
  if (entries.contains("byteorder") && entries["byteorder"] != "little") {
    return Fault("it is big-endian");
  }
  SLINKY_ASSIGN_OR_RETURN(const Pickle pickle, ReadPickle(entries["data.pkl"]));
  return TensorCollector(pickle, entries).Run();
}

// Three pickles come first: a magic number, a version and a description of the machine.
absl::StatusOr<StateDict> ReadOldFormat(std::string_view file) {
  for (int i = 0; i < 3; ++i) SLINKY_RETURN_IF_ERROR(ReadPickle(file).status());
  SLINKY_ASSIGN_OR_RETURN(const Pickle pickle, ReadPickle(file));
  SLINKY_ASSIGN_OR_RETURN(const Storages storages, ReadOldStorages(pickle, file));
  return TensorCollector(pickle, storages).Run();
}

absl::StatusOr<StateDict> ReadEitherFormat(std::string_view file) {
  if (file.empty()) return Fault("it is empty");
  if (file.starts_with("PK")) return ReadZipFormat(file);
  if (file.starts_with("\x80")) return ReadOldFormat(file);
  return Fault("it is neither a zip file nor a pickle");
}

}  // namespace

absl::StatusOr<StateDict> ReadStateDict(std::string_view file) {
  absl::StatusOr<StateDict> tensors = ReadEitherFormat(file);
  if (tensors.ok()) return tensors;
  return Fault(absl::StrCat("file: not a readable state_dict: ", tensors.status().message(),
                            "; write it with torch.save(network.state_dict(), path)"));
}

}  // namespace slinky::training
