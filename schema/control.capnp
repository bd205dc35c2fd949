@0xa58f37e1d26b4c44;
# The control socket, .airlock/sandbox/cli.sock, served by whichever front end runs the sandbox.
#
# Fields that mirror the engine's enums hold their positions; see engine/events/.

using Cxx = import "/capnp/c++.capnp";
$Cxx.namespace("airlock::rpc");
$Cxx.allowCancellation;

using import "stream.capnp".ByteSink;
using Guest = import "supervisor.capnp";

interface Control {
  exec @0 (spec :Guest.ProcessSpec, outputs :Guest.Outputs, project :Data)
      -> (process :Guest.Process, input :ByteSink);
  # As `Supervisor.spawn`. The environment is laid over the sandbox's own, which also sets the user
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

  reload @7 (variables :List(Data)) -> (fault :Data, missingVariables :List(Data), needsRestart :List(Data));
  # Takes [network] from the config files anew. NAME=value serves for names that the sandbox does not know.

  daemonLog @8 (name :Text) -> (text :Data);

  stop @9 ();
  # Asks the front end to stop the sandbox, and does not wait for that.

  explain @10 (destination :Text) -> (allowed :Bool, text :Data, allowedByConfig :Bool);
  # By the policy in force. engine/control/policy_state.h describes the results of this, `reload` and `grants`.

  grants @11 () -> (grants :List(Grant));
  revoke @12 (id :UInt64);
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
    }
    refusal :group {
      time @15 :Int64;
      action @16 :Data;
      path @17 :Data;
      reason @18 :Data;
      omitted @19 :UInt64;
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
}
