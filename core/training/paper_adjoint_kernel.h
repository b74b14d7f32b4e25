// The SIMD part of PaperAdjoint: one tile of inputs, forward and back.
#ifndef SLINKY_CORE_TRAINING_PAPER_ADJOINT_KERNEL_H_
#define SLINKY_CORE_TRAINING_PAPER_ADJOINT_KERNEL_H_

#include <hwy/aligned_allocator.h>

#include <algorithm>
#include <cstddef>
#include <vector>

namespace slinky::training {

// Row-major, aligned, and zero at first.
class FloatMatrix {
 public:
  FloatMatrix(int rows, int columns)
      : columns_(columns), values_(hwy::AllocateAligned<float>(rows * columns_)) {
    std::fill_n(values_.get(), rows * columns, 0.0f);
  }

  float* operator[](int row) { return values_.get() + row * columns_; }
  const float* operator[](int row) const { return values_.get() + row * columns_; }
  size_t columns() const { return columns_; }

 private:
  size_t columns_;
  hwy::AlignedFreeUniquePtr<float[]> values_;
};

// The network is taken in a folded form. Its first layer is linear, so the later ones can read the
// six inputs instead of that layer's outputs; a constant input of 1 carries the biases. A row of
// features is then
//
//   padding | inputs, 1, 0 | Softplus block 0 | … | Softplus block depth - 1 | the linear block
//
// and each block is made from the columns between kHead and its own Reads().
struct AdjointWorkspace {
  // Inputs in a tile. Row r holds the values of one, and row kTile + r their rates.
  static constexpr int kTile = 16;
  static constexpr int kHead = 8;
  static constexpr int kOne = kHead + 6;
  static constexpr int kBody = 16;
  // Blocks are padded with zero weights to a multiple of this: two of the widest vectors.
  static constexpr int kBlockUnit = 32;

  // Matrices are indexed by a feature's column.
  struct Block {
    FloatMatrix weights;     // [feature][output]
    FloatMatrix transposed;  // [output][feature]
    FloatMatrix gradient;    // [feature][output]
  };

  AdjointWorkspace(int network_width, int network_depth)
      : width((network_width + kBlockUnit - 1) / kBlockUnit * kBlockUnit), depth(network_depth) {
    for (int b = 0; b <= depth; ++b) {
      blocks.push_back({{Reads(b), width}, {width, Reads(b)}, {Reads(b), width}});
    }
  }

  int Column(int block) const { return kBody + block * width; }
  int Reads(int block) const { return block < depth ? Column(block) : kBody; }

  int width;
  int depth;
  int columns = Column(depth + 1);
  std::vector<Block> blocks;
  FloatMatrix output_weights{1, columns};
  FloatMatrix output_gradient{1, columns};
  FloatMatrix features{2 * kTile, columns};
  FloatMatrix gates{kTile, columns};  // The slopes of Softplus.
  // The derivatives of the power, the rate of the summed outputs, by `features`.
  FloatMatrix adjoints{2 * kTile, columns};
};

// From the head of `features` to the head of `adjoints`, adding to the gradients.
void SweepTile(AdjointWorkspace& work);

}  // namespace slinky::training

#endif  // SLINKY_CORE_TRAINING_PAPER_ADJOINT_KERNEL_H_
