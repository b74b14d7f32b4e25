#ifndef SLINKY_CLIENT_CPP_SESSION_H_
#define SLINKY_CLIENT_CPP_SESSION_H_

#include <memory>
#include <string>
#include <vector>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "slinky/v1/inference_service.pb.h"

namespace slinky::client {

class Connection;
template <typename Request, typename Response>
class Exchange;

// A simulation that the caller steps. A command that is refused changes nothing, and after the
// solver has failed a reset goes on. Its state lives on one server, so it is not resumed: once that
// is lost, every call gives that error. For one thread at a time.
class Session {
 public:
  static absl::StatusOr<Session> Open(Connection& connection, const v1::Simulation& simulation);

  Session(Session&&) noexcept;
  Session& operator=(Session&&) noexcept;
  ~Session();

  // Applies the step's commands and loads, and advances by its duration.
  absl::Status Step(const v1::Step& step);
  // Remembers the present state, and gives the number to reset to.
  absl::StatusOr<int> Snapshot();
  // 0 is the start.
  absl::Status Reset(int snapshot = 0);
  // Goes to time 0 of the scenario with another start, such as given rings or nodes.
  absl::Status ResetTo(const v1::Start& start);

  // The present state, and the reasons to distrust it.
  const v1::Frame& frame() const { return response_.frame(); }
  std::vector<std::string> warnings() const;

 private:
  Session();
  absl::Status Ask(v1::SessionRequest request);

  std::unique_ptr<Exchange<v1::SessionRequest, v1::SessionResponse>> exchange_;
  v1::SessionResponse response_;
  v1::SessionResponse spare_;
};

}  // namespace slinky::client

#endif  // SLINKY_CLIENT_CPP_SESSION_H_
