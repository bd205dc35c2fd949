// Edits Java's `cacerts`, in both of the forms that JDKs ship.
#pragma once

#include <string>

namespace airlock::guest {

/// `store` with `certificate` trusted under the alias "airlock", and without `retired`, which may be
/// empty. Both are DER. Throws unless the store is JKS with the default password or PKCS #12 with none.
std::string keystoreWith(std::string_view store, std::string_view certificate, std::string_view retired);

} // namespace airlock::guest
