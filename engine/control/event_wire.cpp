#include "engine/control/event_wire.h"

#include "schema/bytes.h"

#include <algorithm>
#include <utility>

namespace airlock {
namespace {

using std::chrono::microseconds;
using Time = std::chrono::system_clock::time_point;

constexpr size_t maxCores = 256;
constexpr float maxLoad = 100'000;
constexpr uint64_t maxBytes = 1ULL << 50;

int64_t microsecondsOf(Time time) {
    return std::chrono::floor<microseconds>(time).time_since_epoch().count();
}

/// Clamps to [0, most]. NaN becomes 0.
float within(float value, float most) {
    return value > 0 ? std::min(value, most) : 0;
}

void writeFields(const RequestEvent::Fields& fields, capnp::List<capnp::Data>::Builder list) {
    for (unsigned index = 0; index < fields.size(); ++index) {
        list.set(2 * index, toData(fields[index].first));
        list.set(2 * index + 1, toData(fields[index].second));
    }
}

RequestEvent::Fields readFields(capnp::List<capnp::Data>::Reader list) {
    RequestEvent::Fields fields;
    for (unsigned index = 0; index + 1 < list.size(); index += 2)
        fields.emplace_back(toString(list[index]), toString(list[index + 1]));
    return fields;
}

template <typename Kind>
void writeTraffic(const Kind& event, rpc::Traffic::Builder out) {
    out.setId(event.id);
    out.setPhase(std::to_underlying(event.phase));
    out.setBegan(microsecondsOf(event.began));
    out.setDuration(event.duration.count());
    out.setHost(toData(event.host));
    out.setPort(event.port);
    out.setAllowed(event.allowed);
    out.setUnmatched(event.unmatched);
    out.setRule(toData(event.rule));
    out.setPid(event.process.pid);
    out.setProcess(toData(event.process.name));
    out.setCommandLine(toData(event.process.commandLine));
    out.setBytesSent(event.bytesSent);
    out.setBytesReceived(event.bytesReceived);
    out.setError(toData(event.error));
    out.setApproval(std::to_underlying(event.approval));
    out.setTls(event.tls);
    out.setProtocol(toData(event.protocol));
}

template <typename Kind>
Kind readTraffic(rpc::Traffic::Reader in) {
    Kind event;
    event.id = in.getId();
    event.phase = enumAt(in.getPhase(), TrafficPhase::Ended);
    event.began = Time(microseconds(in.getBegan()));
    event.duration = microseconds(in.getDuration());
    event.host = toString(in.getHost());
    event.port = in.getPort();
    event.allowed = in.getAllowed();
    event.unmatched = in.getUnmatched();
    event.rule = toString(in.getRule());
    event.process = {in.getPid(), toString(in.getProcess()), toString(in.getCommandLine())};
    event.bytesSent = in.getBytesSent();
    event.bytesReceived = in.getBytesReceived();
    event.error = toString(in.getError());
    event.approval = enumAt(in.getApproval(), ApprovalOutcome::TimedOut);
    event.tls = in.getTls();
    event.protocol = toString(in.getProtocol());
    return event;
}

void write(const StepEvent& event, rpc::Event::Builder builder) {
    builder.setStep(toData(event.title));
}

void write(const LayerEvent& event, rpc::Event::Builder builder) {
    auto out = builder.initLayer();
    out.setDigest(toData(event.digest));
    out.setReceived(event.received);
    out.setTotal(event.total);
    out.setDone(event.done);
}

void write(const NoticeEvent& event, rpc::Event::Builder builder) {
    auto out = builder.initNotice();
    out.setWarning(event.level == NoticeEvent::Level::Warning);
    out.setText(toData(event.text));
    out.setTopic(std::to_underlying(event.topic));
}

void write(const ConnectionEvent& event, rpc::Event::Builder builder) {
    auto out = builder.initConnection();
    writeTraffic(event, out);
    out.setKind(std::to_underlying(event.kind));
    out.setPassthrough(event.passthrough);
    out.setRequests(event.requests);
}

ConnectionEvent readConnection(rpc::Traffic::Reader in) {
    auto event = readTraffic<ConnectionEvent>(in);
    event.kind = enumAt(in.getKind(), ConnectionEvent::Kind::PortToGuest);
    event.passthrough = in.getPassthrough();
    event.requests = in.getRequests();
    return event;
}

void write(const RequestEvent& event, rpc::Event::Builder builder) {
    auto out = builder.initRequest();
    writeTraffic(event, out);
    out.setConnection(event.connection);
    out.setMethod(toData(event.method));
    out.setTarget(toData(event.target));
    out.setCall(toData(event.call));
    writeFields(event.headers, out.initHeaders(2 * event.headers.size()));
    out.setStatus(event.status);
    writeFields(event.responseHeaders, out.initResponseHeaders(2 * event.responseHeaders.size()));
    out.setTimeToReply(event.timeToReply.count());
    fill(out.initScripts(event.scripts.size()), event.scripts);
    fill(out.initSecrets(event.secrets.size()), event.secrets);
    out.setRequestBody(toData(event.requestBody));
    out.setResponseBody(toData(event.responseBody));
}

RequestEvent readRequest(rpc::Traffic::Reader in) {
    auto event = readTraffic<RequestEvent>(in);
    event.connection = in.getConnection();
    event.method = toString(in.getMethod());
    event.target = toString(in.getTarget());
    event.call = toString(in.getCall());
    event.headers = readFields(in.getHeaders());
    event.status = in.getStatus();
    event.responseHeaders = readFields(in.getResponseHeaders());
    event.timeToReply = microseconds(in.getTimeToReply());
    event.scripts = toStrings(in.getScripts());
    event.secrets = toStrings(in.getSecrets());
    event.requestBody = toString(in.getRequestBody());
    event.responseBody = toString(in.getResponseBody());
    return event;
}

void write(const ApprovalEvent& event, rpc::Event::Builder builder) {
    auto out = builder.initApproval();
    out.setId(event.id);
    out.setState(std::to_underlying(event.state));
    out.setHost(toData(event.host));
    out.setPort(event.port);
    out.setTls(event.tls);
    out.setMethod(toData(event.method));
    out.setTarget(toData(event.target));
    out.setPid(event.process.pid);
    out.setProcess(toData(event.process.name));
    out.setCommandLine(toData(event.process.commandLine));
    out.setCount(event.count);
    out.setDeadline(microsecondsOf(event.deadline));
    out.setPaused(event.paused);
}

ApprovalEvent readApproval(rpc::Approval::Reader in) {
    return {.id = in.getId(),
            .state = enumAt(in.getState(), ApprovalEvent::State::Dropped),
            .host = toString(in.getHost()),
            .port = in.getPort(),
            .tls = in.getTls(),
            .method = toString(in.getMethod()),
            .target = toString(in.getTarget()),
            .process = {in.getPid(), toString(in.getProcess()), toString(in.getCommandLine())},
            .count = in.getCount(),
            .deadline = Time(microseconds(in.getDeadline())),
            .paused = in.getPaused()};
}

void write(const StatsEvent& event, rpc::Event::Builder builder) {
    auto out = builder.initStats();
    out.setSendRate(event.sendRate);
    out.setReceiveRate(event.receiveRate);
    auto guest = out.initGuest();
    guest.setCores(kj::arrayPtr(event.cores.data(), event.cores.size()));
    guest.setLoad(kj::arrayPtr(event.load.data(), event.load.size()));
    guest.setMemoryUsed(event.memoryUsed);
    guest.setMemoryTotal(event.memoryTotal);
    guest.setDiskUsed(event.diskUsed);
    guest.setDiskTotal(event.diskTotal);
}

void write(const DaemonEvent& event, rpc::Event::Builder builder) {
    auto out = builder.initDaemon();
    out.setName(toData(event.name));
    out.setState(std::to_underlying(event.state));
    out.setRestarts(event.restarts);
    out.setCode(event.code);
}

void write(const StatusEvent& event, rpc::Event::Builder builder) {
    auto out = builder.initStatus();
    out.setMode(strictnessOf(event.mode));
    out.setAllowed(event.allowed);
    out.setDenied(event.denied);
    out.setActivity(std::to_underlying(event.activity));
}

void write(const RefusalEvent& event, rpc::Event::Builder builder) {
    auto out = builder.initRefusal();
    out.setTime(microsecondsOf(event.time));
    out.setAction(toData(event.action));
    out.setPath(toData(event.path));
    out.setReason(toData(event.reason));
    out.setOmitted(event.omitted);
}

} // namespace

StatsEvent readStats(rpc::Stats::Reader in) {
    StatsEvent stats{.memoryTotal = std::min(in.getMemoryTotal(), maxBytes),
                     .diskTotal = std::min(in.getDiskTotal(), maxBytes)};
    stats.memoryUsed = std::min(in.getMemoryUsed(), stats.memoryTotal);
    stats.diskUsed = std::min(in.getDiskUsed(), stats.diskTotal);
    const auto cores = in.getCores();
    for (unsigned core = 0; core < cores.size() && core < maxCores; ++core)
        stats.cores.push_back(within(cores[core], 1));
    const auto load = in.getLoad();
    for (unsigned span = 0; span < load.size() && span < stats.load.size(); ++span)
        stats.load.at(span) = within(load[span], maxLoad);
    return stats;
}

void writeEvent(const Event& event, rpc::Event::Builder builder) {
    std::visit([&](const auto& kind) { write(kind, builder); }, event);
}

std::optional<Event> readEvent(rpc::Event::Reader in) {
    switch (in.which()) {
    case rpc::Event::NOTICE:
        return NoticeEvent{in.getNotice().getWarning() ? NoticeEvent::Level::Warning : NoticeEvent::Level::Info,
                           toString(in.getNotice().getText()),
                           enumAt(in.getNotice().getTopic(), NoticeEvent::Topic::Question)};
    case rpc::Event::STEP: return StepEvent{toString(in.getStep())};
    case rpc::Event::LAYER: {
        const auto layer = in.getLayer();
        return LayerEvent{toString(layer.getDigest()), layer.getReceived(), layer.getTotal(), layer.getDone()};
    }
    case rpc::Event::CONNECTION: return readConnection(in.getConnection());
    case rpc::Event::REQUEST: return readRequest(in.getRequest());
    case rpc::Event::APPROVAL: return readApproval(in.getApproval());
    case rpc::Event::STATS: {
        auto stats = readStats(in.getStats().getGuest());
        stats.sendRate = in.getStats().getSendRate();
        stats.receiveRate = in.getStats().getReceiveRate();
        return stats;
    }
    case rpc::Event::DAEMON: {
        const auto daemon = in.getDaemon();
        return DaemonEvent{toString(daemon.getName()), enumAt(daemon.getState(), DaemonEvent::State::Killed),
                           daemon.getRestarts(), daemon.getCode()};
    }
    case rpc::Event::REFUSAL: {
        const auto refusal = in.getRefusal();
        return RefusalEvent{Time(microseconds(refusal.getTime())), toString(refusal.getAction()),
                            toString(refusal.getPath()), toString(refusal.getReason()), refusal.getOmitted()};
    }
    case rpc::Event::STATUS:
        return StatusEvent{modeAt(in.getStatus().getMode()), in.getStatus().getAllowed(), in.getStatus().getDenied(),
                           enumAt(in.getStatus().getActivity(), Activity::Waiting)};
    }
    return std::nullopt;
}

} // namespace airlock
