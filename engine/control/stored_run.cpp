#include "engine/base/files.h"
#include "engine/control/event_wire.h"
#include "engine/control/run_wire.h"
#include "schema/bytes.h"

#include <capnp/serialize.h>
#include <kj/debug.h>

#include <utility>

namespace airlock {
namespace {

constexpr uint32_t storedRunVersion = 1;
constexpr size_t maxStoredRunBytes = 16 << 20;

} // namespace

std::optional<StoredRun> StoredRun::read(const std::filesystem::path& file) {
    const auto bytes = readFile(file, maxStoredRunBytes);
    if (!bytes) return std::nullopt;
    try {
        kj::ArrayInputStream stream(toData(*bytes));
        capnp::InputStreamMessageReader message(stream);
        const auto in = message.getRoot<rpc::StoredRun>();
        if (in.getVersion() > storedRunVersion)
            throw Error(file.string() + " was written by a newer airlock. Upgrade to read it.");
        KJ_REQUIRE(in.getVersion() == storedRunVersion);
        StoredRun run{readRunResult(in.getResult())};
        for (const auto chunk : in.getOutput())
            run.output.push_back({enumAt(chunk.getStream(), OutputStream::StandardError), toString(chunk.getBytes())});
        for (const auto notice : in.getNotices()) {
            if (auto event = readEvent(notice)) run.notices.push_back(std::move(*event));
        }
        return run;
    } catch (const kj::Exception&) {
        throw Error("the last run's output in " + file.string() + " is damaged. The next start replaces it.");
    }
}

void StoredRun::write(const std::filesystem::path& file) const {
    capnp::MallocMessageBuilder message;
    auto out = message.initRoot<rpc::StoredRun>();
    out.setVersion(storedRunVersion);
    writeRunResult(result, out.initResult());
    auto chunks = out.initOutput(output.size());
    for (unsigned index = 0; index < chunks.size(); ++index) {
        chunks[index].setStream(std::to_underlying(output[index].stream));
        chunks[index].setBytes(toData(output[index].bytes));
    }
    auto events = out.initNotices(notices.size());
    for (unsigned index = 0; index < events.size(); ++index) writeEvent(notices[index], events[index]);
    const auto words = capnp::messageToFlatArray(message);
    writeFileAtomically(file, {words.asChars().begin(), words.asChars().size()}, 0600);
}

} // namespace airlock
