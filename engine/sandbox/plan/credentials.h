// Where a start finds variables and registry logins. The vault is opened only for what the
// environment lacks, so most starts never ask for a passphrase.
#pragma once

#include "engine/config/substitution.h"
#include "engine/image/store.h"
#include "engine/sandbox/plan/services.h"
#include "engine/vault/vault.h"

namespace airlock {

VariableLookup environmentThenVault(const Environment& environment, Vault& vault);

/// Adds what `lookUp` finds for the names that `values` lacks. Returns false if nothing was added.
bool addValues(std::map<std::string, std::string>& values, const std::vector<std::string>& names,
               const VariableLookup& lookUp);

/// A registry that requires a login gets the saved one, then Docker's or Podman's, and then one that the user types. A
/// typed login is saved once the registry accepts it.
void useRegistryLogins(PullOptions& options, Vault& vault, Services services);

} // namespace airlock
