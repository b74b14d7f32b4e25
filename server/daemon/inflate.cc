#include "server/daemon/inflate.h"

#include <grpc/compression.h>
#include <grpc/slice.h>
#include <grpc/slice_buffer.h>
#include <zlib.h>

#include <array>
#include <atomic>
#include <limits>

namespace slinky::server {
namespace {

std::atomic<size_t> max_inflated_bytes = std::numeric_limits<size_t>::max();

// Added to zlib's window bits, it asks for gzip's header instead of zlib's own.
constexpr int kGzipHeader = 16;

// Whether the input was sound as far as it was read.
bool Inflate(const grpc_slice_buffer& input, z_stream& stream, grpc_slice_buffer* output) {
  std::array<char, 32 << 10> part;
  for (size_t next = 0; output->length <= max_inflated_bytes;) {
    for (; stream.avail_in == 0 && next < input.count; ++next) {
      stream.next_in = GRPC_SLICE_START_PTR(input.slices[next]);
      stream.avail_in = GRPC_SLICE_LENGTH(input.slices[next]);
    }
    stream.next_out = reinterpret_cast<Bytef*>(part.data());
    stream.avail_out = part.size();
    const int code = inflate(&stream, Z_NO_FLUSH);
    if (code != Z_OK && code != Z_STREAM_END) return false;
    grpc_slice_buffer_add(
        output, grpc_slice_from_copied_buffer(part.data(), part.size() - stream.avail_out));
    if (code == Z_STREAM_END) return stream.total_in == input.length;
  }
  return true;
}

}  // namespace

void LimitInflatedMessages(size_t bytes) { max_inflated_bytes = bytes; }

}  // namespace slinky::server

// The dynamic linker prefers this to the function of the same signature in libgrpc. Gives 1 for
// success. gRPC calls it only for a message that is compressed.
int grpc_msg_decompress(grpc_compression_algorithm algorithm, grpc_slice_buffer* input,
                        grpc_slice_buffer* output) {
  z_stream stream{};
  const int header = algorithm == GRPC_COMPRESS_GZIP ? slinky::server::kGzipHeader : 0;
  if (inflateInit2(&stream, MAX_WBITS + header) != Z_OK) return 0;
  const bool sound = slinky::server::Inflate(*input, stream, output);
  inflateEnd(&stream);
  if (!sound) grpc_slice_buffer_reset_and_unref(output);
  return sound ? 1 : 0;
}
