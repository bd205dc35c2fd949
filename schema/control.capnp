@0xa58f37e1d26b4c44;
# The control socket, which a sandbox's service serves to the CLI, the monitor and the app.
#
# Fields that mirror the engine's enums hold their positions; see engine/events/.

using Cxx = import "/capnp/c++.capnp";
$Cxx.namespace("airlock::rpc");
$Cxx.allowCancellation;

using import "stream.capnp".ByteSink;
using Guest = import "supervisor.capnp";

const controlVersion :UInt32 = 1;
const oldestControlVersion :UInt32 = 1;
# `oldestControlVersion` increases only when a call or a field changes its meaning. Calls and fields are only ever
# added.

interface Control {
  hello @13 (version :UInt32, oldestVersion :UInt32) -> (service :Service, version :UInt32);
  # The first call, since a sandbox may outlive an upgrade. If the two ends have no version in common, it fails, and so
  # does every later call but `stop`. airlock 0.1 neither makes nor answers it, and has the calls up to `stop`.

  # The calls below wait for the boot. Before the boot and after the stop, they fail.

  exec @0 (spec :Guest.ProcessSpec, outputs :Guest.Outputs, project :Data)
      -> (process :Guest.Process, input :ByteSink);
  # As `Supervisor.spawn`. The environment is merged over the sandbox's own, which also sets the user
  # and the hardening. `project` is where the client has found the project, which may have been moved.

  describe @1 () -> SandboxInfo;

  watch @2 (approver :Bool) -> (feed :Feed);
  # While the feed of an approver is held, connections that no rule covers wait for an answer.

  answer @3 (id :UInt64, answer :Answer);
  decide @4 (host :Text, port :UInt16, answer :Answer);
  # The same for a destination that need not be in the inbox.

  pause @5 (id :UInt64, paused :Bool);
  # Stops an approval's countdown, or starts it afresh.

  setMode @6 (mode :UInt8);
  # For this run.

  reload @7 (variables :List(Data)) -> (error :Data, missingVariables :List(Data), needsRestart :List(Data));
  # Reloads [network] from the config files. `variables` has NAME=value for names that the sandbox does not know.

  daemonLog @8 (name :Text) -> (text :Data);

  stop @9 ();
  # At any time: sends the command TERM, and stops the sandbox within seconds. It does not wait for that.

  explain @10 (destination :Text) -> (allowed :Bool, text :Data, allowedByConfig :Bool);
  # Uses the current policy. engine/control/policy_state.h describes the results of this call, `reload` and `grants`.

  grants @11 () -> (grants :List(Grant));
  revoke @12 (id :UInt64);

  captureBodies @14 (isOn :Bool);
  # Requests are reported with the start of their bodies, until this client switches that off or leaves.

  freezeDisk @15 (isOn :Bool) -> (wasFrozen :Bool);
  # Flushes the disk and keeps it frozen, until this client switches that off or disconnects. Switching it off returns
  # whether the disk stayed frozen the whole time.

  bridge @16 () -> (bridge :Bridge);
}

interface Bridge {
  # The features that connect the sandbox to the desktop. engine/events/bridge.h describes the structs.

  nextState @0 (seen :UInt64) -> BridgeState;
  # Waits until its version is not `seen`.

  freshState @1 () -> BridgeState;
  # Asks the guest for its ports first.

  showRequests @2 ();
  # Never returns. While it is under way, this client shows the requests to the user.

  answer @3 (request :UInt64, allow :Bool);
  # It fails if what was allowed cannot be done.

  forward @4 (hostPort :UInt16, guestPort :UInt16) -> (hostPort :UInt16);
  # For this run. With 0 for `hostPort`, the service chooses it.

  closePort @5 (hostPort :UInt16);

  admit @6 (feature :UInt8, action :Data, bytes :UInt64);
  # For an action that a client performs itself. Fails unless the policy permits it, and records the action.
}

struct BridgeState {
  version @0 :UInt64;
  ports @1 :List(Port);
  requests @2 :List(Request);
  recent @3 :List(Record);
  mayPaste @4 :Bool;
  isClipboardLocked @5 :Bool;

  struct Port {
    port @0 :UInt16;
    address @1 :Data;
    pid @2 :UInt32;
    process @3 :Data;
    commandLine @4 :Data;
    hostPort @5 :UInt16;
  }

  struct Request {
    id @0 :UInt64;
    feature @1 :UInt8;
    question @2 :Data;
    detail @3 :Data;
  }

  struct Record {
    time @0 :Int64; # Microseconds since 1970.
    feature @1 :UInt8;
    action @2 :Data;
    error @3 :Data;
  }
}

interface Service {
  # The life cycle. engine/control/run_values.h describes the structs. A client holds this for as long as it follows.

  start @0 (request :StartRequest, follower :Follower);
  # Once, by the client that has started the service. It becomes the owner: the sandbox stops when its connection ends.

  follow @1 (follower :Follower);
  status @2 () -> ServiceStatus;

  launch @3 (spec :Guest.ProcessSpec, outputs :Guest.Outputs, detached :Bool)
      -> (process :Guest.Process, input :ByteSink);
  # Once, after `Follower.ready`: starts the sandbox's command, which the service then holds, and attaches to it. With
  # `detached`, it detaches instead, and returns nothing.

  attach @4 (spec :Guest.ProcessSpec, outputs :Guest.Outputs, isBackground :Bool, terminal :UInt32)
      -> (process :Guest.Process, input :ByteSink);
  # Sends the buffered output, then live output. Only the terminal's size in `spec` is used. Dropping the process leaves
  # the command running. With `isBackground` the user may not be looking, so notifications are still sent. `terminal` is
  # 0 for the sandbox's command, or a result of `openTerminal`.

  detach @5 ();
  # The sandbox has no owner from now on.

  interrupt @6 (signal :UInt8, error :Data);
  # Cancels the start, kills the command, or hurries the stop. The run ends as if by this signal, or with this error.

  openTerminal @7 (spec :Guest.ProcessSpec, outputs :Guest.Outputs) -> (terminal :UInt32);
  # Starts a further process, which the service holds as it does the command. Nothing is written to `outputs`.

  closeTerminal @8 (terminal :UInt32);
  # Hangs up on its process, and takes it out of the status.
}

interface Follower {
  # Implemented by a client. The service never waits for it, except for the owner's answers.

  publish @0 (event :Event);
  # Progress, notices, refusals and daemons. Traffic comes only through a `Feed`.

  ask @1 (prompt :Prompt) -> PromptAnswer;
  ready @2 (command :List(Data));
  # Both only for the owner.

  stopping @3 (isForced :Bool);
  # A stop is forced if it was requested, if the timeout has passed, or if the VM has failed. A forced stop may follow
  # an unforced one.

  finish @4 (result :RunResult);
  # The last call. The VM has gone, and the lock is free.
}

struct StartRequest {
  project @0 :Data;
  policy @1 :Int8 = -1;
  image @2 :Data; # Null unless it is given, like `agent`.
  agent @3 :Data;
  command @4 :List(Data);
  asks @5 :Bool;
  directory @6 :Data;
  typedIn @7 :Data;
  offline @8 :Bool;
  reset @9 :Bool;
  learn @10 :Bool;
  logLevel @11 :UInt8;
  began @12 :Int64; # Microseconds on the host's steady clock.
  timeout @13 :Int64; # Milliseconds, or 0.
  report @14 :Data;
  failOnDeny @15 :Bool;
  outlivesCommand @16 :Bool;
  outlivesOwner @17 :Bool;
  task @18 :Data;
  isForEditor @19 :Bool;
}

struct ServiceStatus {
  phase @0 :UInt8;
  name @1 :Data;
  process @2 :Int32;
  isDetached @3 :Bool;
  command @4 :List(Data);
  hasTerminal @5 :Bool;
  hasCommandEnded @6 :Bool;
  waitingApprovals @7 :UInt32;
  memoryUsed @8 :UInt64;
  commandCode @9 :Int32 = -1;
  outlivesCommand @10 :Bool;
  terminals @11 :List(Terminal);

  struct Terminal {
    id @0 :UInt32;
    command @1 :List(Data);
  }
}

struct Prompt {
  # One for each method of engine/events/prompter.h.
  union {
    passphraseForNewVault @0 :Bool;
    registryLogin @1 :Data;
    reset :group {
      reason @2 :Data;
      canDoWithout @3 :Bool;
    }
    trust @4 :List(Data);
    confirm :group {
      question @5 :Data;
      usual @6 :Bool;
    }
    credential :group {
      agent @7 :Data;
      variables @8 :List(Data);
      titles @9 :List(Data);
    }
  }
}

struct PromptAnswer {
  union {
    nobody @0 :Void;
    cancelled @1 :Void;
    agreed @2 :Bool;
    texts @3 :List(Data);
  }
}

struct RunResult {
  code @0 :Int32;
  failure @1 :Failure;
  timeout @2 :Int64;
  summary @3 :Data;
  isSummaryAnError @4 :Bool;
  learned @5 :LearnedRules;
  laterErrors @6 :List(Data);
  changes @7 :Data;

  struct Failure {
    kind @0 :UInt8;
    message @1 :Data;
    file @2 :Data;
    line @3 :Int32;
    console @4 :Data;
    obstacle @5 :UInt8;
    subject @6 :Data;
  }

  struct LearnedRules {
    presets @0 :List(Data);
    patterns @1 :List(Data);
    tightensMode @2 :Bool;
  }
}

struct StoredRun {
  # A stored format: the file ~/.airlock/sandboxes/NAME.run is one such message.
  version @0 :UInt32;
  result @1 :RunResult;
  output @2 :List(Chunk);
  notices @3 :List(Event);

  struct Chunk {
    stream @0 :UInt8;
    bytes @1 :Data;
  }
}

struct Grant {
  id @0 :UInt64;
  allow @1 :Bool;
  patterns @2 :List(Data);
  secondsLeft @3 :Int64; # Negative if it lasts for the run.
}

interface Feed {
  next @0 () -> (events :List(Event), ended :Bool);
  # Waits until there are some. The first answer holds the present state and recent traffic. A reader
  # that falls behind loses the oldest traffic, and nothing else.
}

struct SandboxInfo {
  image @0 :Text;
  accelerated @1 :Bool;
  command @2 :List(Data); # The image's own.
  directory @3 :Data;
  learning @4 :Bool;
  lockedBy @5 :Text;
  loosestMode @6 :UInt8;
  agent @7 :Text; # Empty unless `airlock run` started the sandbox.
  unattendedCommand @8 :List(Data);
  askingCommand @9 :List(Data);
  home @10 :Data;
  acpCommand @11 :List(Data);
}

struct Answer {
  allow @0 :Bool;
  span @1 :UInt8;
  scope @2 :UInt8;
}

struct Event {
  union {
    notice :group {
      warning @0 :Bool;
      text @1 :Data;
      topic @20 :UInt8;
    }
    connection @2 :Traffic;
    request @3 :Traffic;
    approval @4 :Approval;
    stats :group {
      guest @5 :Guest.Stats;
      sendRate @6 :UInt64;
      receiveRate @7 :UInt64;
    }
    daemon :group {
      name @8 :Data;
      state @9 :UInt8;
      restarts @10 :UInt32;
      code @11 :Int32;
    }
    status :group {
      mode @12 :UInt8;
      allowed @13 :UInt64;
      denied @14 :UInt64;
      activity @26 :UInt8;
    }
    refusal :group {
      time @15 :Int64;
      action @16 :Data;
      path @17 :Data;
      reason @18 :Data;
      omitted @19 :UInt64;
    }
    step @21 :Data;
    layer :group {
      digest @22 :Data;
      received @23 :UInt64;
      total @24 :UInt64;
      done @25 :Bool;
    }
  }
}

struct Traffic {
  # Times are in microseconds.
  id @0 :UInt64;
  phase @1 :UInt8;
  began @2 :Int64;
  duration @3 :Int64;
  host @4 :Data;
  port @5 :UInt16;
  allowed @6 :Bool;
  unmatched @7 :Bool;
  rule @8 :Data;
  pid @9 :UInt32;
  process @10 :Data;
  bytesSent @11 :UInt64;
  bytesReceived @12 :UInt64;
  error @13 :Data;
  tls @14 :Bool;
  protocol @15 :Data;
  commandLine @27 :Data;
  approval @28 :UInt8;

  # Of a connection:
  kind @16 :UInt8;
  passthrough @17 :Bool;
  requests @18 :UInt64;

  # Of a request:
  connection @19 :UInt64;
  method @20 :Data;
  target @21 :Data;
  call @22 :Data;
  headers @23 :List(Data); # A name, then its value.
  status @24 :UInt16;
  responseHeaders @25 :List(Data);
  timeToReply @26 :Int64;
  scripts @29 :List(Data);
  secrets @30 :List(Data);
  requestBody @31 :Data;
  responseBody @32 :Data;
}

struct Approval {
  id @0 :UInt64;
  state @1 :UInt8;
  host @2 :Data;
  port @3 :UInt16;
  tls @4 :Bool;
  method @5 :Data;
  target @6 :Data;
  pid @7 :UInt32;
  process @8 :Data;
  count @9 :UInt32;
  deadline @10 :Int64;
  paused @11 :Bool;
  commandLine @12 :Data;
}
