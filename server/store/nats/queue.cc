#include "server/store/nats/queue.h"

#include <spdlog/spdlog.h>

#include <algorithm>
#include <utility>

#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "core/status_macros.h"

namespace slinky::store::nats {

Queue::Queue(Client* client)
    : client_(*client),
      stream_(client->options().prefix + "_queue"),
      root_(client->options().prefix + ".queue."),
      bell_(client->options().prefix + ".queued") {}

absl::Status Queue::Ensure() {
  jsStreamConfig config;
  jsStreamConfig_Init(&config);
  config.Name = stream_.c_str();
  config.Retention = js_WorkQueuePolicy;
  SLINKY_RETURN_IF_ERROR(client_.EnsureStream(config, root_ + ">"));
  for (int lane = 0; lane < kLanes; ++lane) SLINKY_RETURN_IF_ERROR(EnsureConsumer({lane, 0}));
  SLINKY_ASSIGN_OR_RETURN(rings_, client_.Subscribe(bell_, [this](const Message& message) {
    int lane = 0;
    if (!absl::SimpleAtoi(message.data(), &lane) || lane < 0 || lane >= kLanes) return;
    const std::lock_guard lock(mutex_);
    promising_.set(lane);
    changed_.notify_all();
  }));
  return absl::OkStatus();
}

std::string Queue::SubjectOf(Line line) const {
  return absl::StrCat(root_, line.lane, ".", line.priority);
}

std::string Queue::ConsumerOf(Line line) {
  return absl::StrCat("lane", line.lane, "_priority", line.priority);
}

std::vector<Queue::Line> Queue::ParseLines(const StreamState& state) const {
  std::vector<Line> lines;
  for (const std::string& subject : state.subjects) {
    const std::pair<std::string, std::string> parts =
        absl::StrSplit(subject.substr(root_.size()), '.');
    Line line;
    if (absl::SimpleAtoi(parts.first, &line.lane) && line.lane >= 0 && line.lane < kLanes &&
        absl::SimpleAtoi(parts.second, &line.priority)) {
      lines.push_back(line);
    }
  }
  return lines;
}

absl::Status Queue::EnsureConsumer(Line line) {
  const std::string name = ConsumerOf(line);
  if (consumers_.contains(name)) return absl::OkStatus();
  SLINKY_RETURN_IF_ERROR(client_.EnsureConsumer(stream_, name, SubjectOf(line)));
  consumers_.insert(name);
  return absl::OkStatus();
}

absl::StatusOr<uint64_t> Queue::Push(Lane lane, int priority, const std::string& body) {
  return client_.Publish(SubjectOf({static_cast<int>(lane), priority}), body);
}

absl::Status Queue::Remove(uint64_t sequence) { return client_.Remove(stream_, sequence); }

void Queue::Ring(Lane lane) { client_.Announce(bell_, absl::StrCat(static_cast<int>(lane))); }

void Queue::LookAgain() {
  const std::lock_guard lock(mutex_);
  doubtful_ = ~promising_;
  promising_.set();
  changed_.notify_all();
}

std::optional<Ticket> Queue::Pop(std::span<const Lane> lanes, const std::stop_token& stop) {
  Lanes mine;
  for (const Lane lane : lanes) mine.set(static_cast<size_t>(lane));
  std::unique_lock lock(mutex_);
  while (changed_.wait(lock, stop, [&] { return !searching_ && (promising_ & mine).any(); }) &&
         !stop.stop_requested()) {
    const Lanes searched = promising_ & mine;
    const bool patient = (searched & ~doubtful_).none();
    promising_ &= ~searched;
    doubtful_ &= ~searched;
    searching_ = true;
    lock.unlock();
    absl::StatusOr<std::optional<Ticket>> ticket = Search(searched, patient);
    if (!ticket.ok() && !failing_) spdlog::warn("Cannot take jobs: {}", ticket.status().ToString());
    failing_ = !ticket.ok();
    lock.lock();
    searching_ = false;
    changed_.notify_all();
    if (ticket.ok() && ticket->has_value()) {
      promising_ |= searched;
      return *std::move(ticket);
    }
  }
  return std::nullopt;
}

absl::StatusOr<std::optional<Ticket>> Queue::Search(Lanes lanes, bool patient) {
  SLINKY_ASSIGN_OR_RETURN(const StreamState state, client_.GetState(stream_, root_ + ">"));
  std::vector<Line> lines = ParseLines(state);
  std::erase_if(lines, [&](Line line) { return !lanes[line.lane]; });
  // Lanes take turns among equal priorities.
  const auto rank = [this](Line line) {
    return std::pair(-line.priority, (line.lane + kLanes - favoured_lane_) % kLanes);
  };
  std::sort(lines.begin(), lines.end(), [&](Line a, Line b) { return rank(a) < rank(b); });
  absl::Status fault;
  for (const Line line : lines) {
    absl::StatusOr<std::optional<Ticket>> ticket = Pull(line, patient);
    fault.Update(ticket.status());
    if (!ticket.ok()) consumers_.erase(ConsumerOf(line));
    if (!ticket.ok() || !ticket->has_value()) continue;
    favoured_lane_ = (line.lane + 1) % kLanes;
    return ticket;
  }
  SLINKY_RETURN_IF_ERROR(fault);
  return std::nullopt;
}

absl::StatusOr<std::optional<Ticket>> Queue::Pull(Line line, bool patient) {
  SLINKY_RETURN_IF_ERROR(EnsureConsumer(line));
  SLINKY_ASSIGN_OR_RETURN(
      const std::optional<Message> message,
      client_.Pull(stream_, ConsumerOf(line), std::chrono::milliseconds(patient ? 10 : 0)));
  if (!message) return std::nullopt;
  jsMsgMetaData* delivery = nullptr;
  SLINKY_RETURN_IF_ERROR(ToStatus(natsMsg_GetMetaData(&delivery, message->get())));
  const Owned<jsMsgMetaData, jsMsgMetaData_Destroy> owned(delivery);
  return Ticket{delivery->Sequence.Stream, static_cast<Lane>(line.lane),
                std::string(message->data()), std::string(message->reply())};
}

void Queue::Renew(const Ticket& ticket) { client_.Announce(ticket.reply, "+WPI"); }

void Queue::Complete(const Ticket& ticket) { client_.Announce(ticket.reply, "+ACK"); }

void Queue::GiveBack(const Ticket& ticket) {
  client_.Announce(ticket.reply, "-NAK");
  Ring(ticket.lane);
}

absl::StatusOr<int64_t> Queue::CountTickets() {
  SLINKY_ASSIGN_OR_RETURN(const StreamState state, client_.GetState(stream_));
  return state.messages;
}

absl::StatusOr<Usage> Queue::Count() {
  SLINKY_ASSIGN_OR_RETURN(const StreamState state, client_.GetState(stream_, root_ + ">"));
  int64_t running = 0;
  for (const Line line : ParseLines(state)) {
    SLINKY_ASSIGN_OR_RETURN(const int64_t count, client_.CountDelivered(stream_, ConsumerOf(line)));
    running += count;
  }
  return Usage{std::max<int64_t>(state.messages - running, 0), running};
}

}  // namespace slinky::store::nats
