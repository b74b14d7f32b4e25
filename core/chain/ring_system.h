// The linear system of a ring step's contact: (masses + Σ Jᵀ K J) δ = Σ Jᵀ f₀.
#ifndef SLINKY_CORE_CHAIN_RING_SYSTEM_H_
#define SLINKY_CORE_CHAIN_RING_SYSTEM_H_

#include <array>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

namespace slinky::chain {

// A ring's translation and rotation, or force and torque, padded with zeros to one cache line.
struct alignas(64) Six {
  double& operator[](int k) { return values[k]; }
  double operator[](int k) const { return values[k]; }

  double values[8] = {};
};

// Three components of the motion at one contact, and a linear law for the forces that go with them.
struct ContactRows {
  static constexpr int kNoRing = -1;

  // The motion is on_first · δ(first) + on_second · δ(second): the rows of J. The first ring comes
  // before the second in the chain, or is kNoRing for an obstacle.
  std::array<Six, 3> on_first;
  std::array<Six, 3> on_second;
  int first = kNoRing;
  int second = 0;

  // force = offset - stiffness × motion, if it is active. The stiffness is symmetric.
  bool active = false;
  std::array<double, 3> offset{};
  std::array<std::array<double, 3>, 3> stiffness{};

  // Written by the solve, also if it is not active.
  std::array<double, 3> motion{};
};

// Factors the matrix as L D Lᵀ in 6 × 6 blocks. Each block row is stored from its first block to
// the diagonal, so neighbours cost a block each, and a distant contact lengthens one row. Rings
// that no active contact acts on cost nothing.
class RingSystem {
 public:
  // Column by column.
  using Block = std::array<Six, 6>;

  explicit RingSystem(size_t rings);

  // Set a ring's mass before it takes part in a solve.
  Block& mass(size_t ring) { return storage_.masses[ring]; }

  // Returns false if the matrix is not positive definite.
  bool Solve(std::span<ContactRows* const> contacts);

  // These are about the last solve. The motion of a ring that does not move is 0.
  bool moves(size_t ring) const { return storage_.moves[ring]; }
  const Six& motion(size_t ring) const { return storage_.motions[ring]; }

  // Sets the motion of rows that were not part of the last solve.
  void Measure(ContactRows* contact) const;

  // For the kernels.
  struct Storage {
    std::vector<Block> masses;
    std::vector<uint8_t> moves;
    std::vector<Six> motions;
    // Block (i, j) is blocks[origins[i] + j], for j from firsts[i] to i.
    std::vector<int> firsts;
    std::vector<ptrdiff_t> origins;
    std::vector<Block> blocks;
  };

 private:
  void Reshape(std::span<ContactRows* const> contacts);

  Storage storage_;
};

}  // namespace slinky::chain

#endif  // SLINKY_CORE_CHAIN_RING_SYSTEM_H_
