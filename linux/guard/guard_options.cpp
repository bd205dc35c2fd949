#include "linux/guard/guard_options.h"

#include <stdexcept>
#include <utility>

namespace airlock::guard {

GuardOptions GuardOptions::parse(std::span<const std::string> arguments) {
    const auto take = [&] {
        if (arguments.empty()) throw std::runtime_error("expected ROOT [OPTION...] -- PROGRAM [ARGUMENT...]");
        return std::exchange(arguments, arguments.subspan(1)).front();
    };
    GuardOptions options;
    options.share.onHost = options.share.here = take();
    auto& rules = options.rules.rules;
    std::vector<std::string> masks;
    std::vector<std::string> hostRun;
    std::vector<std::string> exceptions;
    for (auto option = take(); option != "--"; option = take()) {
        if (option == "--host-path") {
            options.share.onHost = take();
        } else if (option == "--repository") {
            options.repository = {take(), take()};
        } else if (option == "--read-only") {
            options.isReadOnly = true;
        } else if (option == "--no-filter") {
            options.usesFilter = false;
        } else if (option == "--read") {
            options.readable.push_back(take());
        } else if (option == "--report") {
            options.reportDescriptor = std::stoi(take());
        } else if (option == "--journal") {
            options.journalDescriptor = std::stoi(take());
        } else if (option == "--watch") {
            options.changeDescriptor = std::stoi(take());
            options.shareNumber = std::stoi(take());
        } else if (option == "--guard" || option == "--hide") {
            rules.push_back({option == "--hide" ? Level::Hidden : Level::Protected, PathPattern::literal(take())});
        } else if (option == "--host-run") {
            hostRun.push_back(take());
        } else if (option == "--except") {
            exceptions.push_back(take());
        } else if (option == "--mask") {
            masks.push_back(take());
        } else if (option == "--mount-point") {
            options.mountPoints.push_back(take());
        } else if (option == "--git") {
            options.protectsGit = true;
            options.home = take();
        } else if (option == "--git-runs") {
            options.inEachWorkTree.push_back(take());
        } else {
            throw std::runtime_error("unknown option " + option);
        }
    }
    options.command = {take()};
    options.command.insert(options.command.end(), arguments.begin(), arguments.end());
    options.masks = parsePatterns(masks);
    for (auto& mask : patternsBelow(options.masks, options.share.onHost))
        rules.push_back({Level::Masked, std::move(mask)});
    for (auto& file : patternsBelow(parsePatterns(hostRun), options.share.onHost))
        rules.push_back({Level::HostRun, std::move(file)});
    options.rules.exceptions = patternsBelow(parsePatterns(exceptions), options.share.onHost);
    return options;
}

} // namespace airlock::guard
