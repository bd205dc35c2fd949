// The values of run_values.h as they cross the control socket.
#pragma once

#include "engine/control/run_values.h"
#include "schema/control.capnp.h"

namespace airlock {

void writeStartRequest(const StartRequest& request, rpc::StartRequest::Builder out);
StartRequest readStartRequest(rpc::StartRequest::Reader in);

void writeServiceStatus(const ServiceStatus& status, rpc::ServiceStatus::Builder out);
ServiceStatus readServiceStatus(rpc::ServiceStatus::Reader in);

void writeRunResult(const RunResult& result, rpc::RunResult::Builder out);
RunResult readRunResult(rpc::RunResult::Reader in);

} // namespace airlock
