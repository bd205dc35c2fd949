// Every limit on a config. docs/reference/configuration.md lists the same.
#pragma once

#include <cstddef>
#include <cstdint>

namespace airlock::configLimits {

constexpr size_t maxFileBytes = 4 << 20;
/// Tables and lists within each other, the file itself being the first.
constexpr size_t maxNesting = 32;
/// In one file. A YAML alias's content counts each time that it is used.
constexpr size_t maxValues = 200'000;
constexpr size_t maxEntryNameBytes = 128;
/// Defaults within defaults.
constexpr size_t maxSubstitutionNesting = 16;
/// Linux refuses to start a program that has a variable of 128 KB.
constexpr size_t maxVariableBytes = 120 << 10;
/// Middleware targets and secrets' hosts together. Each is compared with every passthrough pattern.
constexpr size_t maxInterceptedPatterns = 2000;
/// A secret's keep_prefixes.
constexpr size_t maxPrefixes = 32;
constexpr size_t maxPrefixBytes = 32;
constexpr size_t maxTools = 32;
constexpr size_t maxSetupSteps = 100;
/// It is passed as one argument, for which Linux has the same limit as for a variable.
constexpr size_t maxScriptBytes = 100 << 10;
constexpr size_t maxPacks = 64;
constexpr size_t maxPackFileBytes = 256 << 10;
constexpr size_t maxPackArgumentBytes = 4096;
constexpr size_t maxPackVariables = 64;
constexpr size_t maxPackMemory = 32 << 20;

constexpr unsigned maxCpus = 255;
constexpr uint64_t minMemory = 512ULL << 20;
constexpr uint64_t minDisk = 64ULL << 20;
constexpr uint64_t maxDisk = 8ULL << 40;
constexpr uint64_t maxBodySize = 1ULL << 30;
constexpr unsigned maxSeconds = 86'400;
constexpr unsigned maxRestarts = 1'000'000;
constexpr unsigned maxTrafficRows = 100'000;
constexpr unsigned maxScrollback = 1'000'000;
constexpr unsigned minDnsPrefix = 8;
constexpr unsigned maxDnsPrefix = 24;

} // namespace airlock::configLimits
