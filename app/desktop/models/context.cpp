#include "app/desktop/models/context.h"

#include "app/dashboard/wording.h"
#include "app/desktop/models/rows.h"

namespace airlock {

std::vector<MenuItem> answerMenu(ProjectContext& context, bool allow, const std::string& host, uint16_t port) {
    const auto scopes = scopesFor(host, port);
    std::vector<MenuItem> items{{shown(scopes.front())}};
    for (size_t scope = 0; scope < scopes.size(); ++scope) {
        if (scope == 1) items.emplace_back();
        auto& list = scope == 0 ? items : items.emplace_back(shown(scopes[scope])).children;
        for (const auto& [label, span] : choicesFor(allow)) {
            if (scope > 0 && span == Answer::Span::Once) continue;
            list.push_back(
                {shown(label), [&context, host, port, answer = Answer{allow, span, static_cast<Answer::Scope>(scope)}] {
                     if (context.sandbox) context.sandbox->decide(host, port, answer);
                 }});
        }
    }
    return items;
}

} // namespace airlock
