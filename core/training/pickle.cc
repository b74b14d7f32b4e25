#include "core/training/pickle.h"

#include <algorithm>
#include <map>
#include <utility>

#include "absl/status/status.h"
#include "absl/strings/str_format.h"

namespace slinky::training {
namespace {

using Kind = PickleNode::Kind;

// A state_dict takes about 40 operations for each tensor.
constexpr int kMaxOperations = 200'000;
constexpr size_t kMaxName = 200;

// Named as in Python's pickletools.
enum Opcode : uint8_t {
  kMark = '(',
  kEmptyTuple = ')',
  kStop = '.',
  kBinFloat = 'G',
  kBinInt = 'J',
  kBinInt1 = 'K',
  kBinInt2 = 'M',
  kNone = 'N',
  kBinPersId = 'Q',
  kReduce = 'R',
  kBinString = 'T',
  kShortBinString = 'U',
  kBinUnicode = 'X',
  kEmptyList = ']',
  kAppend = 'a',
  kBuild = 'b',
  kGlobal = 'c',
  kAppends = 'e',
  kBinGet = 'h',
  kLongBinGet = 'j',
  kBinPut = 'q',
  kLongBinPut = 'r',
  kSetItem = 's',
  kTuple = 't',
  kSetItems = 'u',
  kEmptyDict = '}',
  kProto = 0x80,
  kNewObj = 0x81,
  kTuple1 = 0x85,
  kTuple2 = 0x86,
  kTuple3 = 0x87,
  kNewTrue = 0x88,
  kNewFalse = 0x89,
  kLong1 = 0x8a,
  kShortBinUnicode = 0x8c,
  kStackGlobal = 0x93,
  kMemoize = 0x94,
  kFrame = 0x95,
};

// After a fault each operation gives a harmless value, and Run stops at the next opcode.
class Machine {
 public:
  explicit Machine(std::string_view& bytes) : rest_(bytes) { pickle_.nodes.emplace_back(); }

  absl::StatusOr<Pickle> Run() && {
    for (int done = 0; fault_.empty(); ++done) {
      if (done == kMaxOperations) Fail("it holds too many objects");
      const auto opcode = static_cast<uint8_t>(Number(1));
      if (opcode == kStop) {
        pickle_.root = Pop();
        if (fault_.empty()) return std::move(pickle_);
      } else if (!PushAtom(opcode) && !Combine(opcode) && !Remember(opcode)) {
        Fail(absl::StrFormat("it uses the pickle opcode 0x%02x", opcode));
      }
    }
    return absl::InvalidArgumentError(fault_);
  }

 private:
  bool PushAtom(uint8_t opcode) {
    switch (opcode) {
      case kBinInt:
        return PushInteger(static_cast<int32_t>(Number(4)));
      case kBinInt1:
        return PushInteger(static_cast<int64_t>(Number(1)));
      case kBinInt2:
        return PushInteger(static_cast<int64_t>(Number(2)));
      case kBinString:
      case kBinUnicode:
        return Push({.kind = Kind::kText, .text = std::string(Take(Number(4)))});
      case kShortBinString:
      case kShortBinUnicode:
        return Push({.kind = Kind::kText, .text = std::string(Take(Number(1)))});
      case kLong1:
      case kBinFloat:
        Take(opcode == kLong1 ? Number(1) : 8);
        return Push({});
      case kNone:
      case kNewTrue:
      case kNewFalse:
        return Push({});
      case kEmptyDict:
        return Push({.kind = Kind::kDict});
      case kEmptyList:
      case kEmptyTuple:
        return Push({.kind = Kind::kSequence});
      case kGlobal: {
        const std::string_view module = Line();
        return PushGlobal(module, Line());
      }
      default:
        return false;
    }
  }

  bool Combine(uint8_t opcode) {
    switch (opcode) {
      case kTuple:
        return Push({.kind = Kind::kSequence, .items = PopToMark()});
      case kTuple1:
      case kTuple2:
      case kTuple3:
        return Push({.kind = Kind::kSequence, .items = PopLast(opcode - kTuple1 + 1)});
      case kAppend:
        return Extend(Kind::kSequence, PopLast(1));
      case kAppends:
        return Extend(Kind::kSequence, PopToMark());
      case kSetItem:
        return Extend(Kind::kDict, PopLast(2));
      case kSetItems:
        return Extend(Kind::kDict, PopToMark());
      case kBinPersId:
        return Push({.kind = Kind::kPersistent, .items = PopLast(1)});
      case kStackGlobal: {
        const size_t name = Pop();
        return PushGlobal(pickle_.nodes[Pop()].text, pickle_.nodes[name].text);
      }
      case kReduce:
      case kNewObj:
        return PushCall();
      case kBuild:  // Attributes, such as a state_dict's `_metadata`.
        Pop();
        return true;
      default:
        return false;
    }
  }

  bool Remember(uint8_t opcode) {
    switch (opcode) {
      case kProto:
      case kFrame:
        Take(opcode == kProto ? 1 : 8);
        return true;
      case kMark:
        marks_.push_back(stack_.size());
        return true;
      case kBinPut:
      case kLongBinPut:
      case kMemoize: {
        const uint64_t key = opcode == kMemoize ? memo_.size() : Number(opcode == kBinPut ? 1 : 4);
        memo_[key] = Top();
        return true;
      }
      case kBinGet:
      case kLongBinGet: {
        const auto found = memo_.find(Number(opcode == kBinGet ? 1 : 4));
        if (found == memo_.end()) return Fail("it refers to an object that it lacks");
        stack_.push_back(found->second);
        return true;
      }
      default:
        return false;
    }
  }

  bool PushInteger(int64_t value) { return Push({.kind = Kind::kInteger, .integer = value}); }

  bool PushGlobal(std::string_view module, std::string_view name) {
    if (module.size() + name.size() > kMaxName) return Fail("a name in it is too long");
    return Push({.kind = Kind::kGlobal, .text = std::string(module) + "." + std::string(name)});
  }

  bool PushCall() {
    const size_t arguments = Pop();
    const PickleNode& function = pickle_.nodes[Pop()];
    if (function.kind != Kind::kGlobal) return Fail("it calls what is not a function");
    if (function.text == "collections.OrderedDict") return Push({.kind = Kind::kDict});
    return Push({.kind = Kind::kCall, .text = function.text, .items = {arguments}});
  }

  bool Extend(Kind kind, const std::vector<size_t>& items) {
    PickleNode& target = pickle_.nodes[Top()];
    if (target.kind != kind || (kind == Kind::kDict && items.size() % 2 != 0)) {
      return Fail("it adds to what is no list or dict");
    }
    target.items.insert(target.items.end(), items.begin(), items.end());
    return true;
  }

  bool Push(PickleNode node) {
    stack_.push_back(pickle_.nodes.size());
    pickle_.nodes.push_back(std::move(node));
    return true;
  }

  size_t Top() {
    if (stack_.empty()) Fail("its stack runs empty");
    return stack_.empty() ? 0 : stack_.back();
  }

  size_t Pop() {
    const size_t top = Top();
    if (!stack_.empty()) stack_.pop_back();
    return top;
  }

  std::vector<size_t> PopLast(size_t count) {
    std::vector<size_t> items(count);
    std::generate(items.rbegin(), items.rend(), [this] { return Pop(); });
    return items;
  }

  std::vector<size_t> PopToMark() {
    if (marks_.empty() || marks_.back() > stack_.size()) {
      Fail("a mark is missing from it");
      return {};
    }
    const size_t count = stack_.size() - marks_.back();
    marks_.pop_back();
    return PopLast(count);
  }

  std::string_view Take(uint64_t size) {
    if (size > rest_.size()) {
      Fail("it is cut short");
      return {};
    }
    const std::string_view bytes = rest_.substr(0, size);
    rest_.remove_prefix(size);
    return bytes;
  }

  std::string_view Line() {
    const std::string_view line = Take(rest_.find('\n'));
    Take(1);
    return line;
  }

  // Unsigned and little-endian.
  uint64_t Number(size_t size) {
    uint64_t value = 0;
    int shift = 0;
    for (const char byte : Take(size)) {
      value |= uint64_t{static_cast<uint8_t>(byte)} << std::exchange(shift, shift + 8);
    }
    return value;
  }

  bool Fail(std::string fault) {
    if (fault_.empty()) fault_ = std::move(fault);
    return true;
  }

  std::string_view& rest_;
  Pickle pickle_;
  std::vector<size_t> stack_;
  std::vector<size_t> marks_;
  std::map<uint64_t, size_t> memo_;
  std::string fault_;
};

}  // namespace

absl::StatusOr<Pickle> ReadPickle(std::string_view& bytes) { return Machine(bytes).Run(); }

}  // namespace slinky::training
