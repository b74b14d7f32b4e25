// A request and its reply, free of the HTTP library.
#ifndef SLINKY_SERVER_HTTP_EXCHANGE_H_
#define SLINKY_SERVER_HTTP_EXCHANGE_H_

#include <functional>
#include <map>
#include <string>
#include <string_view>

namespace slinky::http {

struct Request {
  std::string method;
  // Decoded, like the query.
  std::string path;
  std::multimap<std::string, std::string> query;
  std::string authorization;
  std::string last_event_id;
  std::string accept;
  // Of the Open Inference Protocol: where binary tensors begin in the body.
  std::string json_length;
  std::string body;
};

// Sends the next part of a body. False once the client has gone.
using Writer = std::function<bool(std::string_view)>;

struct Reply {
  int status = 200;
  std::string type = "application/json";
  std::string body;
  std::map<std::string, std::string> headers;
  // Instead of `body`. False breaks the connection, so that a part is not taken for the whole.
  std::function<bool(const Writer&)> stream;
};

}  // namespace slinky::http

#endif  // SLINKY_SERVER_HTTP_EXCHANGE_H_
