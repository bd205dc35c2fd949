@0xb94e6a03c8d57f33;
# The control channel: boot, processes and shutdown.

using Cxx = import "/capnp/c++.capnp";
$Cxx.namespace("airlock::rpc");
$Cxx.allowCancellation;

using import "stream.capnp".ByteSink;

const protocolVersion :UInt32 = 3;

const controlPort :UInt32 = 1024;
const networkPort :UInt32 = 1025;
# Where the guest listens, if the channels run over vsock.

const fileChunkBytes :UInt32 = 524288;
const maxSyncedBytes :UInt32 = 33554432;

interface Supervisor {
  # The guest's bootstrap capability on this channel.

  boot @0 (spec :BootSpec, log :ByteSink) -> (lacksShareMode :Bool);
  # Runs the boot steps, after which the container's root is the guest's root. `log` takes lines of
  # the form "LEVEL message". `lacksShareMode` is set if the kernel is without airlock's patches.

  spawn @1 (spec :ProcessSpec, outputs :Outputs) -> (process :Process, input :ByteSink);
  # A command that cannot be started still gives a process: it prints why and exits with 127 if it
  # is missing, else with 126.

  setClock @2 (unixNanos :Int64);
  # Steps the guest's clock if it is behind, or more than half a second ahead.

  endProcesses @4 ();

  shutdown @3 ();
  # Writes everything to disk, after `endProcesses`. The host may cut the power once it returns.

  placeFile @5 (spec :FileSpec) -> (file :SyncedFile);
  stats @6 () -> Stats;
  daemonLog @7 (name :Text) -> (text :Data);

  tidy @8 ();
  # Gives the disk's free blocks back to the host, and evicts the cached shared files.

  applyChanges @9 (tag :Text, events :List(FileEvent), isBehind :Bool, isUnwatched :Bool);
  # What the host has changed in a share. With `isBehind` more is waiting, so nothing cached can be trusted.
  # With `isUnwatched`, some changes go unseen from now on.

  freezeDisk @10 () -> (freeze :DiskFreeze);
  # Flushes the disk, and keeps it frozen for as long as the capability is held.
}

interface DiskFreeze {
  check @0 () -> (isFrozen :Bool);
  # The guest thaws the disk by itself if it could not answer otherwise, and when it stops.
}

struct FileEvent {
  directory @0 :UInt64; # Its inode number, or 0 for the share itself.
  mask @1 :UInt32; # As in inotify. If 0, the name is only dropped from the cache.
  cookie @2 :UInt32; # Only if both halves of a rename are sent.
  name @3 :Data;
}

struct Stats {
  cores @0 :List(Float32); # How busy each has been since the last call, from 0 to 1.
  load @1 :List(Float32);
  memoryUsed @2 :UInt64;
  memoryTotal @3 :UInt64;
  diskUsed @4 :UInt64;
  diskTotal @5 :UInt64;
  memoryKills @6 :UInt64; # Processes killed for lack of memory since the boot.
}

struct FileSpec {
  number @0 :UInt32; # Tells the files apart.
  target @1 :Data;
  user @2 :User;
  mode @3 :UInt16;
  readOnly @4 :Bool;
  mayLieInShare @5 :Bool; # If the target is in a shared directory, the copy may be written there.
}

interface SyncedFile {
  # A copy of a single host file. The host drives both directions.

  put @0 (chunk :Data, last :Bool, isAppend :Bool) -> (isRefused :Bool);
  # It is refused if the copy has been rewritten since the last `take`.

  take @1 (offset :UInt32, atOnce :Bool, whole :Bool) -> (change :Change, chunk :Data, last :Bool);
  # At offset 0 it looks for a change. Unless `atOnce`, one that may still be under way is left for next time.
  # With `whole`, it gives all of the content, changed or not.

  read @2 (offset :UInt64) -> (chunk :Data);
  # For a copy that is too large. A short chunk is the last.

  enum Change { none @0; append @1; rewrite @2; tooLarge @3; }
}

struct BootSpec {
  version @0 :UInt32; # The host's `protocolVersion`; the guest refuses any other.
  unixNanos @1 :Int64;
  logLevel @2 :LogLevel;
  hostname @3 :Text;

  imageId @4 :Text;
  # What was written over the image is discarded when this differs from the last boot's.

  layers @5 :List(Text);
  # EROFS files in the share tagged "image", lowest first.

  mounts @6 :List(Mount); # In order: a later mount may be inside an earlier one.
  user @7 :User; # Owns the parent directories that are created for a mount in its home.
  nestedKvm @8 :Bool;

  caCertificate @9 :Text; # PEM, to be trusted.

  maxSharedInodes @10 :UInt32;
  # The host holds a descriptor for each shared file that the guest has open or in its cache, and has this many.

  tools @11 :List(Text);
  # For each name, the share tagged "tools" holds NAME.erofs, which is mounted read-only at /airlock/tools/NAME.
  # Without names, that share need not exist.

  files @12 :List(GeneratedFile);
}

struct GeneratedFile {
  # A file for this run only, which is kept in memory and which every user can read.

  path @0 :Data;
  # Absolute. Outside /airlock/etc/ it becomes a symlink, unless the sandbox already has a file there.
  # /airlock/etc/gitconfig is also included at the top of /etc/gitconfig.

  content @1 :Data; # It is executable if this starts with #!.
  isStandIn @2 :Bool; # It is airlock's helper, which acts as the program of that name.
}

enum LogLevel { trace @0; debug @1; info @2; warn @3; error @4; }

struct Mount {
  tag @0 :Text; # A virtiofs share.
  file @1 :Text; # If set, only this file of the share is mounted.
  target @2 :Data; # Paths, arguments and variables are Data: they need not be UTF-8.
  readOnly @3 :Bool;
  hidden @4 :List(Data); # Directories and files, relative to the target, to cover with an empty one.
  guarded @5 :List(Data); # Paths to make read-only, where the host cannot.
  cache @6 :Text; # If set, this directory of the disk's caches is mounted, and no share.
  masked @7 :List(Data); # Directories that the host shows as empty.
  hostGuards @8 :Bool; # The host enforces `hidden`, holds the locks, and reports its changes to a directory.
}

struct User {
  uid @0 :UInt32;
  gid @1 :UInt32;
  groups @2 :List(UInt32);
  home @3 :Data;
}

struct ProcessSpec {
  command @0 :List(Data);
  environment @1 :List(Data); # NAME=value
  directory @2 :Data;
  login @3 :Bool; # Run through a login shell, which reads the profile files.

  terminal @4 :Terminal;
  # If set, the process gets a new terminal as its controlling terminal and its standard input.

  user @5 :User;
  harden @6 :Bool;
  daemon @7 :Text; # If set, it has no input, and its output goes to the logs of the daemon of this name.

  utf8 @8 :Bool;
  # The output is read as UTF-8. Unless the environment sets LANG, the guest sets a UTF-8 locale that the image has.
}

struct Terminal {
  size @0 :TerminalSize;
  type @1 :Text; # The host's TERM. Unless the environment sets one, the guest picks the nearest it knows.
  colours @2 :Text; # The host's COLORTERM, if any.
  identity @3 :List(Data); # NAME=value for TERM_PROGRAM and the like. The environment overrides them.
}

struct TerminalSize {
  rows @0 :UInt16;
  columns @1 :UInt16;
}

struct Outputs {
  # Each ends once the process has exited and what it wrote has been sent.
  terminal @0 :ByteSink; # Set if `ProcessSpec.terminal` is.
  standardOutput @1 :ByteSink; # If unset, the stream goes to the terminal.
  standardError @2 :ByteSink; # Likewise.
}

interface Process {
  # Dropping the capability hangs up on the process, as closing a terminal window does.
  # Unless it is a daemon, a process that stops is continued.

  wait @0 () -> (code :Int32); # 128 + n after signal n.
  signal @1 (number :UInt8); # Linux's numbering. It goes to the process group.
  resize @2 (size :TerminalSize);
  hasForegroundJob @3 () -> (hasJob :Bool); # A shell has handed its terminal to another process group.
}
