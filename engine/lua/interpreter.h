// A Lua state for one run of one script, within limits that the script cannot evade.
//
// It runs on a fiber, so a script can wait for the network anywhere, and a busy one is paused to let other requests
// through. A limit is not a Lua error, which pcall, a message handler or __close could catch or outlast: halt() jumps
// straight out of Lua, and the state's memory is freed without running Lua code.
//
// So a function that can reach halt(), by checkLimits() or by calling Lua code, must have no live object with a
// destructor. Functions that need such objects are wrapped in guarded(), and throw.
#pragma once

#include <kj/async.h>
#include <kj/timer.h>
// Not lua.hpp, which declares the names of the C build.
#include <lauxlib.h>
#include <lua.h>
#include <lualib.h>

#include "engine/lua/limits.h"
#include <chrono>
#include <csetjmp>
#include <cstddef>
#include <optional>
#include <string>

namespace airlock::lua {

/// Thrown inside guarded() to halt the script. With a reason, it counts as a failure.
struct Halt {
    std::optional<std::string> reason;
};

class Interpreter {
public:
    /// `sharedMemory` counts the bytes of all interpreters.
    Interpreter(kj::WaitScope& scope, kj::Timer& timer, std::chrono::seconds timeLimit, size_t memoryLimit,
                size_t& sharedMemory);
    /// For a script that waits for nothing, and has its thread to itself.
    Interpreter(size_t memoryLimit, size_t& sharedMemory) : memoryLimit(memoryLimit), sharedMemory(sharedMemory) {}
    ~Interpreter();
    Interpreter(const Interpreter&) = delete;
    Interpreter& operator=(const Interpreter&) = delete;

    static Interpreter& of(lua_State* state) { return **static_cast<Interpreter**>(lua_getextraspace(state)); }

    /// Calls `main`, once. Returns why it failed, if it did.
    std::optional<std::string> run(lua_CFunction main, void* subject);
    void* subject() const { return runSubject; }

    /// May yield to the event loop, or halt the script.
    void checkLimits(lua_State* state);
    /// For loops in C, which no hook sees. A step is a few nanoseconds of work.
    void spend(lua_State* state, size_t steps = 1) {
        if ((stepsUnchecked += steps) >= stepsPerCheck) checkLimits(state);
    }

    /// Runs `function`. An Error from it becomes a Lua error, and Halt ends the script.
    int guard(lua_State* state, lua_CFunction function);

    /// Inside guarded(): waits without counting against the script's time limit.
    template <typename Value>
    Value wait(kj::Promise<Value> promise) {
        stopClock();
        KJ_DEFER(startClock());
        return promise.wait(*scope);
    }
    /// Inside guarded(): counts memory that is held outside Lua, until the end of the run.
    void charge(size_t bytes);

    /// For text being built by a function that may halt.
    std::string scratch;

private:
    struct alignas(std::max_align_t) Block {
        Block* previous;
        Block* next;
    };
    static constexpr size_t stepsPerCheck = 4096;

    static void* allocate(void* self, void* old, size_t oldSize, size_t size);
    static void hook(lua_State* state, lua_Debug* event);
    void* resize(void* old, size_t oldSize, size_t size);
    bool account(size_t oldSize, size_t size);
    std::string memoryReason() const;
    void enter(lua_CFunction main);
    void fail(lua_State* state, std::string_view reason);
    [[noreturn]] void halt();
    void startClock();
    void stopClock();

    kj::WaitScope* scope = nullptr;
    kj::Timer* timer = nullptr;
    void* runSubject = nullptr;
    std::jmp_buf exit;
    std::optional<std::string> failure;
    bool cancelled = false;

    uint64_t instructions = 0;
    size_t stepsUnchecked = 0;
    std::chrono::steady_clock::time_point sliceEnd;
    std::chrono::seconds timeLimit = luaLimits::scriptTime;
    std::chrono::nanoseconds timeUsed{};
    std::chrono::nanoseconds clockAtStart{};

    size_t memoryLimit;
    size_t& sharedMemory;
    size_t memory = 0;
    /// The size of an allocation that was refused, and has not succeeded after a collection either.
    size_t refused = 0;
    Block blocks{&blocks, &blocks};
    /// Most scripts need no more than this, and so never call malloc.
    size_t arenaUsed = 0;
    alignas(std::max_align_t) char arena[32 << 10];
};

template <lua_CFunction function>
int guarded(lua_State* state) {
    return Interpreter::of(state).guard(state, function);
}

/// The string or number at `index`; anything else is a Lua error.
inline std::string_view checkText(lua_State* state, int index) {
    size_t size = 0;
    const char* text = luaL_checklstring(state, index, &size);
    return {text, size};
}

inline void pushText(lua_State* state, std::string_view text) {
    lua_pushlstring(state, text.data(), text.size());
}

} // namespace airlock::lua
