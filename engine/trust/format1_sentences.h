// Version 1 of the trust record stored a sentence for each grant. These sentences are needed to read such a record.
// Never change one: reword a grant in describe() instead.
#pragma once

#include "engine/trust/trust_grant.h"

namespace airlock {

std::string sentenceInFormat1(const TrustGrant& grant);

} // namespace airlock
