// Numbers and states as bytes, for messages and for the checkpoint.
#pragma once

#include <bifurcation/lammps.hpp>
#include <cstring>

using Bytes = std::vector<unsigned char>;
using State = bmc::LammpsEngine::State;

constexpr uint64_t HASH_OF_NOTHING = 0xcbf29ce484222325;

// FNV-1a. `sum` is the hash of what came before.
inline uint64_t hash(const void *data, size_t size, uint64_t sum = HASH_OF_NOTHING) {
    for (size_t i = 0; i < size; ++i) sum = (sum ^ static_cast<const unsigned char *>(data)[i]) * 0x100000001b3;
    return sum;
}

class Writer {
public:
    Bytes bytes;

    template <class Plain>
    void put(const Plain &value) {
        append(&value, sizeof value);
    }

    template <class Plain>
    void put(const std::vector<Plain> &values) {
        put(uint64_t(values.size())), append(values.data(), values.size() * sizeof(Plain));
    }

    void put(const std::string &text) { put(Bytes(text.begin(), text.end())); }

    void put(const State &state) {
        put(state.box), put(state.positions), put(state.velocities), put(state.forces), put(state.images);
        put(state.more), put(state.readings), put(state.step);
    }

private:
    void append(const void *data, size_t size) {
        bytes.resize(bytes.size() + size);
        if (size > 0) std::memcpy(&bytes[bytes.size() - size], data, size);
    }
};

class Reader {
public:
    // Early checkpoints have states that end with the images.
    bool has_whole_states = true;

    Reader(const void *data, size_t size) : next_(static_cast<const unsigned char *>(data)), left_(size) {}
    Reader(std::FILE *file, size_t size) : file_(file), left_(size) {}

    template <class Plain>
    void get(Plain &value) {
        require(1, sizeof value), take(&value, sizeof value);
    }

    template <class Plain>
    void get(std::vector<Plain> &values) {
        uint64_t count;
        get(count), require(count, sizeof(Plain));
        values.resize(count), take(values.data(), count * sizeof(Plain));
    }

    void get(std::string &text) {
        Bytes letters;
        get(letters), text.assign(letters.begin(), letters.end());
    }

    void get(State &state) {
        get(state.box), get(state.positions), get(state.velocities), get(state.forces), get(state.images);
        if (has_whole_states) get(state.more), get(state.readings), get(state.step);
    }

    size_t left() const { return left_; }

private:
    void require(uint64_t count, size_t size) const {
        if (count > left_ / size) throw bmc::Error(BMC_ERROR_CORRUPT, "it is cut short");
    }

    void take(void *data, size_t size) {
        if (size == 0) return;
        if (!file_) std::memcpy(data, next_, size), next_ += size;
        else if (std::fread(data, 1, size, file_) != size) throw bmc::Error(BMC_ERROR_CORRUPT, "it cannot be read");
        left_ -= size;
    }

    const unsigned char *next_ = nullptr;
    std::FILE *file_ = nullptr;
    size_t left_;
};
