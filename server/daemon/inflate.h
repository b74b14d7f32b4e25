// Bounds what a compressed gRPC request can take.
//
// gRPC 1.51 inflates a whole message before it checks the size, so one megabyte from a caller with
// no token can become a gigabyte. No setting changes that, but for turning compression off, which
// clients may rely on. inflate.cc therefore takes the place of the one function that does it.
#ifndef SLINKY_SERVER_DAEMON_INFLATE_H_
#define SLINKY_SERVER_DAEMON_INFLATE_H_

#include <cstddef>

namespace slinky::server {

// For the whole process. Inflating stops just past `bytes`, and gRPC then refuses the message for
// its size.
void LimitInflatedMessages(size_t bytes);

}  // namespace slinky::server

#endif  // SLINKY_SERVER_DAEMON_INFLATE_H_
