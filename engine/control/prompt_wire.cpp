#include "engine/control/prompt_wire.h"

#include "engine/base/error.h"
#include "schema/bytes.h"

namespace airlock {

void answerPrompt(rpc::Prompt::Reader prompt, Prompter& prompter, rpc::PromptAnswer::Builder out) {
    const auto agree = [&](std::optional<bool> answer) {
        if (answer) out.setAgreed(*answer);
    };
    const auto reply = [&](const std::vector<std::string>& texts) { fill(out.initTexts(texts.size()), texts); };
    switch (prompt.which()) {
    case rpc::Prompt::PASSPHRASE_FOR_NEW_VAULT:
        if (const auto passphrase = prompter.askPassphrase(prompt.getPassphraseForNewVault())) reply({*passphrase});
        return;
    case rpc::Prompt::REGISTRY_LOGIN:
        if (const auto login = prompter.askRegistryLogin(toString(prompt.getRegistryLogin())))
            reply({login->username, login->password});
        return;
    case rpc::Prompt::RESET:
        return agree(prompter.askReset(toString(prompt.getReset().getReason()), prompt.getReset().getCanDoWithout()));
    case rpc::Prompt::TRUST: return agree(prompter.askTrust(toStrings(prompt.getTrust())));
    case rpc::Prompt::CONFIRM:
        return agree(prompter.confirm(toString(prompt.getConfirm().getQuestion()), prompt.getConfirm().getUsual()));
    case rpc::Prompt::CREDENTIAL: {
        const auto in = prompt.getCredential();
        CredentialRequest request{toString(in.getAgent())};
        const auto titles = toStrings(in.getTitles());
        for (const auto& variable : toStrings(in.getVariables()))
            request.kinds.push_back({variable, titles.at(request.kinds.size())});
        if (const auto answer = prompter.askCredential(request)) reply({answer->variable, answer->value});
        return;
    }
    }
    throw Cancelled(); // an unknown prompt must not be treated as "no terminal"
}

RemotePrompter::Reply RemotePrompter::Reply::of(rpc::PromptAnswer::Reader answer) {
    if (answer.isAgreed()) return {.agreed = answer.getAgreed()};
    if (answer.isTexts()) return {.texts = toStrings(answer.getTexts())};
    return {.isCancelled = !answer.isNobody()};
}

RemotePrompter::Reply RemotePrompter::ask(const Fill& fill) {
    auto reply = send(fill);
    if (reply.isCancelled) throw Cancelled();
    return reply;
}

std::optional<std::string> RemotePrompter::askPassphrase(bool newVault) {
    const auto texts = ask([&](auto out) { out.setPassphraseForNewVault(newVault); }).texts;
    return texts.empty() ? std::nullopt : std::optional(texts.front());
}

std::optional<RegistryLogin> RemotePrompter::askRegistryLogin(const std::string& registry) {
    const auto texts = ask([&](auto out) { out.setRegistryLogin(toData(registry)); }).texts;
    return texts.empty() ? std::nullopt : std::optional(RegistryLogin{texts.at(0), texts.at(1)});
}

std::optional<bool> RemotePrompter::askReset(const std::string& reason, bool canDoWithout) {
    const auto reply = ask([&](auto out) {
        out.initReset().setReason(toData(reason));
        out.getReset().setCanDoWithout(canDoWithout);
    });
    return reply.agreed;
}

std::optional<bool> RemotePrompter::askTrust(const std::vector<std::string>& permissions) {
    return ask([&](auto out) { fill(out.initTrust(permissions.size()), permissions); }).agreed;
}

std::optional<bool> RemotePrompter::confirm(const std::string& question, bool usual) {
    const auto reply = ask([&](auto out) {
        out.initConfirm().setQuestion(toData(question));
        out.getConfirm().setUsual(usual);
    });
    return reply.agreed;
}

std::optional<CredentialAnswer> RemotePrompter::askCredential(const CredentialRequest& request) {
    const auto reply = ask([&](auto prompt) {
        auto out = prompt.initCredential();
        out.setAgent(toData(request.agent));
        auto variables = out.initVariables(request.kinds.size());
        auto titles = out.initTitles(request.kinds.size());
        for (unsigned index = 0; index < titles.size(); ++index) {
            variables.set(index, toData(request.kinds[index].variable));
            titles.set(index, toData(request.kinds[index].title));
        }
    });
    return reply.texts.empty() ? std::nullopt : std::optional(CredentialAnswer{reply.texts.at(0), reply.texts.at(1)});
}

} // namespace airlock
