#include "server/store/nats/client.h"

#include <algorithm>
#include <future>

#include "absl/strings/cord.h"
#include "absl/strings/str_cat.h"
#include "core/status_macros.h"
#include "server/store/common.h"

namespace slinky::store::nats {
namespace {

constexpr char kMissingStream[] = "slinky.store/missing-stream";

absl::string_view OrEmpty(const char* text) { return text == nullptr ? "" : text; }

int64_t Nanoseconds(std::chrono::nanoseconds time) { return time.count(); }

class Listener final : public Subscription {
 public:
  explicit Listener(std::function<void(const Message&)> handle) : handle_(std::move(handle)) {}

  ~Listener() override {
    if (subscription_ == nullptr) return;
    natsSubscription_Destroy(subscription_);
    completion_.wait();
  }

  absl::Status Start(natsConnection* connection, const std::string& subject) {
    SLINKY_RETURN_IF_ERROR(ToStatus(natsConnection_Subscribe(
        &subscription_, connection, subject.c_str(),
        [](natsConnection*, natsSubscription*, natsMsg* message, void* self) {
          static_cast<Listener*>(self)->handle_(Message(message));
        },
        this)));
    // The callback owns the promise, as this object may be gone before it returns.
    auto* completed = new std::promise<void>;
    completion_ = completed->get_future();
    const natsOnCompleteCB complete = [](void* promise) {
      std::unique_ptr<std::promise<void>>(static_cast<std::promise<void>*>(promise))->set_value();
    };
    const natsStatus status = natsSubscription_SetOnCompleteCB(subscription_, complete, completed);
    if (status != NATS_OK) complete(completed);
    return ToStatus(status);
  }

 private:
  std::function<void(const Message&)> handle_;
  natsSubscription* subscription_ = nullptr;
  std::future<void> completion_;
};

absl::StatusOr<std::optional<Message>> Found(natsStatus status, jsErrCode code, natsMsg* message) {
  if (status == NATS_OK) return Message(message);
  if (code == JSNoMessageFoundErr) return std::nullopt;
  return ToStatus(status, code);
}

}  // namespace

absl::Status ToStatus(natsStatus status, jsErrCode code) {
  if (status == NATS_OK) return absl::OkStatus();
  natsStatus last = NATS_OK;
  absl::string_view text = OrEmpty(nats_GetLastError(&last));
  // It begins with the place in libnats's source, as in "(js.c:12): ".
  const size_t place = text.find("): ");
  if (place != absl::string_view::npos) text.remove_prefix(place + 3);
  if (last != status || text.empty()) text = natsStatus_GetText(status);
  const std::string message = absl::StrCat("NATS: ", text);
  if (code == JSAccountResourcesExceededErr || code == JSInsufficientResourcesErr ||
      code == JSStorageResourcesExceededErr) {
    return NoRoom(message + "; delete jobs, or give JetStream more room");
  }
  if (status == NATS_MAX_PAYLOAD) return absl::ResourceExhaustedError(message);
  // Any other fault may pass, so it must not fail a job. Even "not enabled" is what a stream gives
  // while it has no leader.
  absl::Status fault = absl::UnavailableError(message);
  if (code == JSStreamNotFoundErr) fault.SetPayload(kMissingStream, {});
  return fault;
}

bool IsMissingStream(const absl::Status& status) {
  return status.GetPayload(kMissingStream).has_value();
}

absl::string_view Message::data() const {
  return {natsMsg_GetData(get()), static_cast<size_t>(natsMsg_GetDataLength(get()))};
}

absl::string_view Message::reply() const { return OrEmpty(natsMsg_GetReply(get())); }

absl::string_view Message::header(const char* name) const {
  const char* value = nullptr;
  natsMsgHeader_Get(get(), name, &value);
  return OrEmpty(value);
}

absl::Status Client::CheckConnected() const {
  const natsConnStatus state = *state_;
  if (state == NATS_CONN_STATUS_CLOSED) {
    return absl::UnavailableError("NATS has turned this server away; check its credentials");
  }
  if (state == NATS_CONN_STATUS_CONNECTED &&
      natsConnection_Status(connection_.get()) == NATS_CONN_STATUS_CONNECTED) {
    return absl::OkStatus();
  }
  return absl::UnavailableError("NATS: not connected; the server keeps trying, so call again");
}

void Client::Announce(const std::string& subject, absl::string_view data) {
  if (!CheckConnected().ok()) return;
  natsConnection_Publish(connection_.get(), subject.c_str(), data.data(),
                         static_cast<int>(data.size()));
}

absl::StatusOr<std::unique_ptr<Subscription>> Client::Subscribe(
    const std::string& subject, std::function<void(const Message&)> handle) {
  auto listener = std::make_unique<Listener>(std::move(handle));
  SLINKY_RETURN_IF_ERROR(listener->Start(connection_.get(), subject));
  return listener;
}

absl::Status Client::EnsureStream(jsStreamConfig config, const std::string& subjects) {
  SLINKY_RETURN_IF_ERROR(CheckConnected());
  jsCtx* const js = jetstream_.get();
  jsStreamInfo* info = nullptr;
  jsErrCode code{};
  natsStatus status = js_GetStreamInfo(&info, js, config.Name, nullptr, &code);
  const Owned<jsStreamInfo, jsStreamInfo_Destroy> existing(info);
  // NATS reports no limit as -1.
  if (config.MaxMsgsPerSubject == 0) config.MaxMsgsPerSubject = -1;
  if (status == NATS_OK) {
    jsStreamConfig& found = *info->Config;
    replicas_ = options_.replicas == 0 ? static_cast<int>(found.Replicas) : options_.replicas;
    if (found.Replicas == replicas_ && found.MaxMsgsPerSubject == config.MaxMsgsPerSubject &&
        found.AllowDirect >= config.AllowDirect) {
      return absl::OkStatus();
    }
    found.Replicas = replicas_;
    found.MaxMsgsPerSubject = config.MaxMsgsPerSubject;
    found.AllowDirect |= config.AllowDirect;
    status = js_UpdateStream(nullptr, js, info->Config, nullptr, &code);
    return ToStatus(status, code);
  }
  if (code == JSNotEnabledErr || code == JSNotEnabledForAccountErr) {
    return absl::FailedPreconditionError(
        "NATS has no JetStream for this account; start nats-server with --jetstream");
  }
  if (code != JSStreamNotFoundErr) return ToStatus(status, code);

  const char* subject_list[] = {subjects.c_str()};
  config.Subjects = subject_list;
  config.SubjectsLen = 1;
  config.Storage = js_FileStorage;
  config.Discard = js_DiscardNew;
  config.Replicas = options_.replicas == 0 ? 3 : options_.replicas;
  status = js_AddStream(nullptr, js, &config, nullptr, &code);
  if (code == JSStreamReplicasNotSupportedErr) {
    if (options_.replicas > 0) {
      return absl::FailedPreconditionError(
          absl::StrCat("nats-replicas: ", options_.replicas,
                       " needs a NATS cluster; leave it out for one server"));
    }
    config.Replicas = 1;
    status = js_AddStream(nullptr, js, &config, nullptr, &code);
  }
  replicas_ = static_cast<int>(config.Replicas);
  return ToStatus(status, code);
}

absl::StatusOr<AccountStorage> Client::GetAccountStorage() {
  SLINKY_RETURN_IF_ERROR(CheckConnected());
  jsAccountInfo* info = nullptr;
  jsErrCode code{};
  const natsStatus status = js_GetAccountInfo(&info, jetstream_.get(), nullptr, &code);
  SLINKY_RETURN_IF_ERROR(ToStatus(status, code));
  const Owned<jsAccountInfo, jsAccountInfo_Destroy> owned(info);
  return AccountStorage{static_cast<int64_t>(info->Store),
                        std::max<int64_t>(info->Limits.MaxStore, 0)};
}

absl::StatusOr<StreamState> Client::GetState(const std::string& stream, const std::string& filter) {
  SLINKY_RETURN_IF_ERROR(CheckConnected());
  jsOptions settings;
  jsOptions_Init(&settings);
  if (!filter.empty()) settings.Stream.Info.SubjectsFilter = filter.c_str();
  jsStreamInfo* info = nullptr;
  jsErrCode code{};
  const natsStatus status =
      js_GetStreamInfo(&info, jetstream_.get(), stream.c_str(), &settings, &code);
  SLINKY_RETURN_IF_ERROR(ToStatus(status, code));
  const Owned<jsStreamInfo, jsStreamInfo_Destroy> owned(info);
  // A replica answers in place of a missing leader, and may be behind.
  if (info->Config->Replicas > 1 &&
      (info->Cluster == nullptr || info->Cluster->Leader == nullptr)) {
    return absl::UnavailableError("NATS: the stream " + stream + " is electing a leader");
  }
  StreamState state{static_cast<int64_t>(info->State.Msgs), static_cast<int64_t>(info->State.Bytes),
                    info->State.LastSeq};
  if (const jsStreamStateSubjects* subjects = info->State.Subjects) {
    for (int i = 0; i < subjects->Count; ++i)
      state.subjects.emplace_back(subjects->List[i].Subject);
  }
  return state;
}

absl::StatusOr<uint64_t> Client::Publish(const std::string& subject, absl::string_view data,
                                         const Headers& headers) {
  SLINKY_RETURN_IF_ERROR(CheckConnected());
  natsMsg* raw = nullptr;
  SLINKY_RETURN_IF_ERROR(ToStatus(
      natsMsg_Create(&raw, subject.c_str(), nullptr, data.data(), static_cast<int>(data.size()))));
  const Message message(raw);
  for (const auto& [name, value] : headers) {
    SLINKY_RETURN_IF_ERROR(ToStatus(natsMsgHeader_Set(raw, name, value.c_str())));
  }
  jsPubAck* ack = nullptr;
  jsErrCode code{};
  const natsStatus status = js_PublishMsg(&ack, jetstream_.get(), raw, nullptr, &code);
  const Owned<jsPubAck, jsPubAck_Destroy> owned(ack);
  if (code == JSStreamWrongLastSequenceErr) return 0;
  const absl::Status stored = ToStatus(status, code);
  if (stored.ok() || IsNoRoom(stored)) refused_ = !stored.ok();
  SLINKY_RETURN_IF_ERROR(stored);
  return ack->Duplicate ? 0 : ack->Sequence;
}

absl::StatusOr<std::optional<Message>> Client::GetLast(const std::string& stream,
                                                       const std::string& subject) {
  SLINKY_RETURN_IF_ERROR(CheckConnected());
  natsMsg* message = nullptr;
  jsErrCode code{};
  const natsStatus status =
      js_GetLastMsg(&message, jetstream_.get(), stream.c_str(), subject.c_str(), nullptr, &code);
  return Found(status, code, message);
}

absl::StatusOr<std::optional<Message>> Client::Get(const std::string& stream, uint64_t sequence) {
  SLINKY_RETURN_IF_ERROR(CheckConnected());
  jsDirectGetMsgOptions request;
  jsDirectGetMsgOptions_Init(&request);
  request.Sequence = sequence;
  natsMsg* message = nullptr;
  if (js_DirectGetMsg(&message, jetstream_.get(), stream.c_str(), nullptr, &request) == NATS_OK) {
    return Message(message);
  }
  // The leader has the last word, but its answer comes in base64.
  return GetFromLeader(stream, sequence);
}

absl::StatusOr<std::optional<Message>> Client::GetFromLeader(const std::string& stream,
                                                             uint64_t sequence) {
  SLINKY_RETURN_IF_ERROR(CheckConnected());
  natsMsg* message = nullptr;
  jsErrCode code{};
  const natsStatus status =
      js_GetMsg(&message, jetstream_.get(), stream.c_str(), sequence, nullptr, &code);
  return Found(status, code, message);
}

absl::StatusOr<std::optional<Message>> Client::GetNext(const std::string& stream,
                                                       const std::string& subject,
                                                       uint64_t sequence) {
  SLINKY_RETURN_IF_ERROR(CheckConnected());
  jsDirectGetMsgOptions request;
  jsDirectGetMsgOptions_Init(&request);
  request.Sequence = sequence;
  request.NextBySubject = subject.c_str();
  natsMsg* message = nullptr;
  const natsStatus status =
      js_DirectGetMsg(&message, jetstream_.get(), stream.c_str(), nullptr, &request);
  if (status == NATS_NOT_FOUND) return std::nullopt;
  return Found(status, {}, message);
}

absl::Status Client::Remove(const std::string& stream, uint64_t sequence) {
  SLINKY_RETURN_IF_ERROR(CheckConnected());
  jsErrCode code{};
  const natsStatus status =
      js_DeleteMsg(jetstream_.get(), stream.c_str(), sequence, nullptr, &code);
  if (code == JSSequenceNotFoundErr || code == JSStreamMsgDeleteFailed) return absl::OkStatus();
  return ToStatus(status, code);
}

absl::Status Client::EnsureConsumer(const std::string& stream, const std::string& name,
                                    const std::string& subject) {
  SLINKY_RETURN_IF_ERROR(CheckConnected());
  jsConsumerInfo* info = nullptr;
  jsErrCode code{};
  natsStatus status =
      js_GetConsumerInfo(&info, jetstream_.get(), stream.c_str(), name.c_str(), nullptr, &code);
  const Owned<jsConsumerInfo, jsConsumerInfo_Destroy> existing(info);
  if (status != NATS_OK && code != JSConsumerNotFoundErr) return ToStatus(status, code);
  const int64_t lease = Nanoseconds(options_.lease);
  if (status == NATS_OK && info->Config->AckWait == lease) return absl::OkStatus();

  jsConsumerConfig config;
  jsConsumerConfig_Init(&config);
  config.Durable = name.c_str();
  config.FilterSubject = subject.c_str();
  config.DeliverPolicy = js_DeliverAll;
  config.AckPolicy = js_AckExplicit;
  config.AckWait = lease;
  config.MaxAckPending = 100'000;
  status = js_AddConsumer(nullptr, jetstream_.get(), stream.c_str(), &config, nullptr, &code);
  return ToStatus(status, code);
}

absl::StatusOr<int64_t> Client::CountDelivered(const std::string& stream,
                                               const std::string& consumer) {
  SLINKY_RETURN_IF_ERROR(CheckConnected());
  jsConsumerInfo* info = nullptr;
  jsErrCode code{};
  const natsStatus status =
      js_GetConsumerInfo(&info, jetstream_.get(), stream.c_str(), consumer.c_str(), nullptr, &code);
  const Owned<jsConsumerInfo, jsConsumerInfo_Destroy> owned(info);
  if (code == JSConsumerNotFoundErr) return 0;
  SLINKY_RETURN_IF_ERROR(ToStatus(status, code));
  return info->NumAckPending;
}

// libnats's own Fetch keeps an inbox open between calls, where a late delivery would lie unseen
// until its lease ran out.
absl::StatusOr<std::optional<Message>> Client::Pull(const std::string& stream,
                                                    const std::string& consumer,
                                                    std::chrono::milliseconds wait) {
  SLINKY_RETURN_IF_ERROR(CheckConnected());
  natsInbox* inbox = nullptr;
  SLINKY_RETURN_IF_ERROR(ToStatus(natsInbox_Create(&inbox)));
  const Owned<natsInbox, natsInbox_Destroy> owned_inbox(inbox);
  natsSubscription* answers = nullptr;
  SLINKY_RETURN_IF_ERROR(
      ToStatus(natsConnection_SubscribeSync(&answers, connection_.get(), inbox)));
  const Owned<natsSubscription, natsSubscription_Destroy> owned_answers(answers);

  const std::string subject = absl::StrCat("$JS.API.CONSUMER.MSG.NEXT.", stream, ".", consumer);
  const std::string request =
      wait.count() == 0 ? R"({"batch":1,"no_wait":true})"
                        : absl::StrCat(R"({"batch":1,"expires":)", Nanoseconds(wait), "}");
  SLINKY_RETURN_IF_ERROR(ToStatus(natsConnection_PublishRequestString(
      connection_.get(), subject.c_str(), inbox, request.c_str())));
  natsMsg* raw = nullptr;
  SLINKY_RETURN_IF_ERROR(
      ToStatus(natsSubscription_NextMsg(&raw, answers, (wait + options_.timeout).count())));
  Message answer(raw);
  const absl::string_view code = answer.header("Status");
  if (code.empty()) return answer;
  if (code == "404" || code == "408") return std::nullopt;
  return absl::UnavailableError(absl::StrCat("NATS: ", code, " ", answer.header("Description")));
}

}  // namespace slinky::store::nats
