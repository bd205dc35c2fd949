#include "tests/fuzz/targets.h"

#include "engine/base/error.h"
#include "engine/config/document.h"
#include "engine/config/edit/edit.h"
#include "engine/config/substitution.h"
#include "engine/filters/base/request_path.h"
#include "engine/image/digest.h"
#include "engine/image/manifest.h"
#include "engine/image/reference.h"
#include "engine/proxy/detection.h"
#include "engine/route/address.h"
#include "guest/net/dns_answer.h"
#include "guest/net/packet.h"

#include <algorithm>
#include <netinet/in.h>

namespace airlock::test {
namespace {

using namespace std::string_literals;

bool consistsOf(std::string_view text, std::string_view punctuation) {
    return std::ranges::all_of(text, [&](unsigned char letter) {
        return std::isalnum(letter) || punctuation.contains(static_cast<char>(letter));
    });
}

void checkDetection(std::string_view input) {
    const auto whole = classify(input);
    if (input.starts_with("GET /") && input.contains('\n')) holds(whole == Protocol::Http1, "a request is seen as one");
    // Otherwise a client could get a request relayed uninspected by choosing where to pause.
    if (whole != Protocol::Http1 && whole != Protocol::Http2 && whole != Protocol::Tls) return;
    for (size_t size = 1; size < std::min<size_t>(input.size(), 100); ++size) {
        const auto start = input.substr(0, size);
        holds(start.contains('\0') || classify(start) != Protocol::Other, "the start of a request is never relayed");
    }
}

void checkDns(std::string_view input) {
    guest::NameTable names(0xc6120000, 24);
    auto query = kj::arrayPtr(input.data(), input.size()).asBytes();
    if (const auto packet = guest::Packet::parse(query)) {
        holds(packet->rejection().size() < 200, "a rejection is short");
        if (packet->protocol == IPPROTO_UDP) query = packet->udpPayload();
    }
    const auto reply = guest::answerDnsQuery(query, names);
    if (reply.empty()) return;
    holds(reply.size() >= 12 && reply.size() <= 1024 && reply[0] == query[0] && reply[1] == query[1],
          "a reply is short, and has the query's id");
    holds(guest::answerDnsQuery({reply.data(), reply.size()}, names).empty(), "a reply gets no reply");
    holds(guest::answerDnsQuery(query, names) == reply, "a name keeps its address");
    holds(consistsOf(names.nameOf(0xc6120001).value_or(""), "-_."), "only host names get an address");
}

void checkPatterns(std::string_view input) {
    const auto pattern = Pattern::parse(nextField(input));
    const auto host = canonicalHost(nextField(input));
    if (const auto path = settlePath(input)) {
        const auto again = settlePath(path->seen);
        holds(again && again->seen == path->seen, "a settled path stays as it is");
    }
    if (!host) return;
    holds(consistsOf(*host, "-_.:") && canonicalHost(*host) == host, "a canonical host is plain, and stays as it is");
    const auto authority = Authority::parse(joinHostPort(*host, 443));
    holds(authority && authority->host == *host, "an authority reads back");
    if (!pattern) return;
    const bool matches = pattern->matches(*host, 443);
    holds(Policy(PolicyMode::DenyByDefault, {{.allow = {*pattern}}}).decide(*host, 443).allowed == matches,
          "the index allows what the pattern matches");
    holds(Policy(PolicyMode::AllowByDefault, {{.deny = {*pattern}}}).decide(*host, 443).allowed != matches,
          "the index denies what the pattern matches");
}

void checkSubstitution(std::string_view input) {
    const auto expand = [](std::string text, const VariableLookup& lookup) -> std::optional<std::string> {
        Config config;
        config.env["KEY"].value = std::move(text);
        try {
            checkSubstitutionSyntax(config.env["KEY"]); // as the loader does
            substituteVariables(config, lookup);
        } catch (const ConfigError& error) {
            holds(!std::string_view(error.what()).contains("\2hush"), "an error shows no value");
            return std::nullopt;
        }
        return config.env["KEY"].value;
    };
    std::vector<std::string> asked;
    const auto expanded = expand(std::string(input), [&](const std::string& name) {
        asked.push_back(name);
        return name.size() % 2 == 0 ? std::nullopt : std::optional<std::string>("\2hush${B}");
    });
    if (!expanded) return;
    const auto listed = variablesIn({.value = std::string(input)});
    for (const auto& name : asked)
        holds(std::ranges::contains(listed, name), "trust lists each variable that is looked up");
    std::string escaped;
    for (const char letter : input) escaped += (letter == '$' || letter == '\\' ? "\\"s : "") + letter;
    holds(input.contains('\0') || expand(escaped, {}) == input, "escaped text stays as it is");
}

void checkImages(std::string_view input) {
    std::optional<ImageReference> reference;
    std::optional<Manifest> manifest;
    try {
        if (!input.starts_with('{')) reference = ImageReference::parse(input);
        if (!reference)
            manifest = Manifest::resolve(std::string(nextField(input)), [&](const std::string& digest) {
                holds(isDigest(digest), "only digests are fetched");
                return std::string(nextField(input));
            });
    } catch (const Error&) {
        return;
    }
    if (reference) {
        const auto name = reference->canonical();
        holds(consistsOf(name, "-_.:/@[]") && !reference->repository.contains(".."), "a name is safe in a URL");
        holds(name.size() > 255 || ImageReference::parse(name).canonical() == name, "a canonical name stays as it is");
        return;
    }
    holds(isDigest(manifest->config.digest) && std::ranges::all_of(manifest->layers, isDigest, &BlobDescriptor::digest),
          "blobs are named by digests");
}

void checkEditor(std::string_view input) {
    const auto file = "airlock." + std::string(nextField(input));
    if (file != "airlock.toml" && file != "airlock.json" && file != "airlock.yaml") return;
    const std::string name(nextField(input));
    const std::string value(nextField(input));
    for (const auto kind : {Edit::Kind::Set, Edit::Kind::Append, Edit::Kind::RemoveItem, Edit::Kind::Remove}) {
        std::string edited;
        try {
            edited = applyEdit(input, file, {kind, {"network", name}, value});
        } catch (const ConfigError&) {
            continue;
        }
        auto document = parseDocument(edited, file);
        const auto& node = document.members["network"].members[name];
        const bool lists = std::ranges::contains(node.items, value, &ConfigNode::text);
        holds(kind == Edit::Kind::Set      ? node.text == value
              : kind == Edit::Kind::Remove ? node.kind == ConfigNode::Kind::Null
                                           : lists == (kind == Edit::Kind::Append),
              "an edit does what was asked");
    }
}

std::string blob(const char* type) {
    return R"({"mediaType":"application/vnd.oci.image.)"s + type + R"(","size":1,"digest":")" + digestOf(type) + "\"";
}

} // namespace

const std::map<std::string, FuzzTarget>& fuzzTargets() {
    const auto manifest = R"({"schemaVersion":2,"config":)" + blob("config.v1+json") + R"(},"layers":[)" +
                          blob("layer.v1.tar+gzip") + "}]}";
    const auto index =
        R"({"manifests":[)" + blob("manifest.v1+json") + R"(,"platform":{"os":"linux","architecture":"amd64"}}]})";
    const auto http2 =
        "PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n\0\0\0\4\0\0\0\0\0\0\0\6\1\4\0\0\0\1\x83\x86\x84\1\1x\0\0\2\0\1\0\0\0\1hi"s;
    const auto chunked =
        "HTTP/1.1 100 Continue\r\n\r\nHTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n2\r\nhi\r\n0\r\nA: b\r\n\r\n\1"s;
    // Settings; 100 and 200; data; trailers; GOAWAY.
    const auto http2Reply = "\0\0\0\4\0\0\0\0\0\0\0\5\1\4\0\0\0\1\x08\003100\0\0\1\1\4\0\0\0\1\x88\0\0\2\0\0\0\0\0\1hi"
                            "\0\0\5\1\5\0\0\0\1\0\1a\1b\0\0\x08\7\0\0\0\0\0\0\0\0\1\0\0\0\0||"s;
    static std::map<std::string, FuzzTarget> targets{
        {"detection",
         {checkDetection, {"GET / HTTP/1.1\r\n\r\n", "\r\n FROB\t*  http/1.0\n", "\x16\3\1", http2, "SSH-2.0-x\r\n"}}},
        {"dns",
         {checkDns,
          {"ab\1\0\0\1\0\0\0\0\0\0\4Mock\4test\0\0\1\0\1"s,
           "ab\1\0\0\1\0\0\0\0\0\0\0011\0010\00218\003198\7in-addr\4arpa\0\0\14\0\1"s,
           "\x45\0\0\0\0\0\0\0\0\x11\0\0aaaabbbbcc\0\x35\0\0\0\0ab\1\0\0\1\0\0\0\0\0\0\1x\0\0\1\0\1"s}}},
        {"patterns",
         {checkPatterns,
          {"*.Mock.test:443\1x.y.mock.test.\1/a/../%7e/%2e/b?c", "[::1]:443\1::ffff:127.0.0.1\1//a",
           "localhost\1[::1]\1*", "*\1x"}}},
        {"path-rules",
         {checkPathRules,
          {"**/*.pem\1a/b\1c.PEM", ".env*\1\1./.env", "a/[!_]?/**/\\*\1A/xy\1../*", "a/k\u017f\1a\1KS"}}},
        {"git-config",
         {checkGitConfig,
          {"[core]\n\tpager = less # c\n[remote \"o\"]\nurl = x\n\1[airlock]\nunset = a.b\n\1[remote \"o\"]\nurl = "
           "x\n\1"
           "[remote \"o\"] url = \"ssh://h/r\\n\"\nfetch = a\\\nb\n[core]\nfsmonitor\n[user]\nname = "
           "\"a\\\"\\n[core]\"\n"}}},
        {"git-index",
         {checkGitIndex,
          {"DIRC\0\0\0\2\0\0\0\1"s + std::string(60, 'x') + "\0\1a\0TREE\0\0\0\1x"s + std::string(20, 'x'),
           "DIRC\0\0\0\4\0\0\0\2"s + std::string(60, 'x') + "\0\2\0ab\0"s + std::string(60, 'x') +
               "\x40\2\x20\0\1c\0"s + std::string(20, 'x')}}},
        {"substitution", {checkSubstitution, {"a$A${BB:${C:-x}}\\$", "${AA:\\-{y}}${A}"}}},
        {"images",
         {checkImages,
          {"alpine", "localhost:5000/a/b_c:v1.0", "[::1]:1/a@" + digestOf(""), manifest, index + "\1" + manifest}}},
        {"scrubber",
         {checkScrubber,
          {"x\1text/plain\1before s3cr3t-\1value after\ns3cr3t-value",
           "x\1application/grpc\1\0\0\0\0\14s3cr3t\1-value"s,
           "websocket\1\1\x81\14s3cr\1"
           "3t-value"}}},
        {"editor",
         {checkEditor,
          {"toml\1list\1x\1# c\n[network]\nlist = ['x', \"y\"] # d\n[network.rules]\na.b = {c = 1}\n",
           "json\1list\1y\1{\"network\": {\"list\": [\"x\"], \"b\": 1}}\r\n",
           "yaml\1list\1x\1a: &a [1]\nnetwork:\n  list:\n    - x # c\n  text: |\n    two\n  b: {c: *a}\n"}}},
        {"relay",
         {checkRelay,
          {chunked + "POST / HTTP/1.1\r\nHost: x\r\nExpect: 100-continue\r\nTransfer-Encoding: "
                     "chunked\r\n\r\n2\r\nhi\r\n0\r\nC: d\r\n\r\nGET /b HTTP/1.0\r\n\r\n",
           "HTTP/1.1 204 No\r\n\r\n\1PUT / HTTP/1.1\r\nConnection: A, close\r\nContent-Length: 2\r\n\r\nhi",
           "HTTP/1.1 101 Go\r\nUpgrade: x\r\n\r\nraw\1GET / HTTP/1.1\r\nUpgrade: x\r\nConnection: upgrade\r\n\r\nraw",
           chunked + http2, http2Reply + http2,
           http2Reply + "PUT / HTTP/1.1\r\nHost: x\r\nContent-Length: 2\r\n\r\nhi"}}},
    };
    targets.merge(bridgeFuzzTargets());
    return targets;
}

} // namespace airlock::test
