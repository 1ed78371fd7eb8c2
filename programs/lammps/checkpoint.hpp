// One file with the run and its states.
//
// It holds, in the machine's byte order: the magic number, the version, the start and its energy, the library's
// checkpoint, the state in each slot that is live in that, and a hash of all these.
#pragma once

#include "team.hpp"

// programs/transition/checkpoint_file.c.
extern "C" {
struct buffer {
    void *data;
    size_t size;
};
buffer read_checkpoint_file(const char *path);
void write_checkpoint_file(const char *path, buffer content);
}

// The energy tells whether a later command has the same force field, which may come from any file.
struct Start {
    State state;
    double energy = 0;
};

class CheckpointFile {
public:
    CheckpointFile(std::string path, const Team &team) : path_(std::move(path)), team_(team) {}

    void write(const Run &run, const Start &start) const {
        Writer writer;
        if (team_.is_first()) {
            writer.put(MAGIC), writer.put(VERSION), writer.put(start.state), writer.put(start.energy);
            writer.put(run.save());
        }
        for (const size_t slot : run.live_slots()) {
            const State state = team_.fetch(run, slot, 0);
            if (team_.is_first()) writer.put(state);
        }
        if (!team_.is_first()) return;
        writer.put(hash(writer.bytes.data(), writer.bytes.size()));
        write_checkpoint_file(path_.c_str(), {writer.bytes.data(), writer.bytes.size()});
    }

    // Gives nothing if there is no file.
    std::optional<Start> load(Run &run, bmc::LammpsEngine &engine) const try {
        const buffer file = team_.is_first() ? read_checkpoint_file(path_.c_str()) : buffer{};
        const std::unique_ptr<void, void (*)(void *)> owner(file.data, std::free);
        Reader reader(file.data, file.size);
        bool exists = file.data != nullptr;
        Start start;
        bmc::Checkpoint saved;
        if (exists) check_envelope(file, reader), reader.get(start.state), reader.get(start.energy), reader.get(saved);
        Team::broadcast(MPI_COMM_WORLD, exists, start.state, start.energy, saved);
        if (!exists) return {};
        run.load(saved);
        if (!(std::abs(engine.energy(start.state) - start.energy) <= 1e-6 * std::abs(start.energy))) {
            throw bmc::Error(BMC_ERROR_MISMATCH, "its start had another energy, so the force field has changed");
        }
        for (const size_t slot : team_.is_first() ? run.live_slots() : std::vector<size_t>{}) {
            State state;
            reader.get(state), run.set_state(slot, std::move(state));
        }
        return start;
    } catch (const bmc::Error &error) {
        const char *advice = ". The script, its variables, the formulas, --leg, --seed, --shots, --slots and the "
                             "number of walkers must stay the same; or name another --output";
        refuse("--checkpoint: cannot resume from " + path_ + ": " + error.what() +
               (error.code() == BMC_ERROR_MISMATCH ? advice : ""));
    }

private:
    using Magic = std::array<char, 8>;
    static constexpr Magic MAGIC = {'B', 'M', 'C', 'L', 'A', 'M', 'M', 'P'};
    static constexpr uint64_t VERSION = 1;

    static void check_envelope(const buffer &file, Reader &reader) {
        Magic magic;
        uint64_t version, sum;
        if (reader.get(magic), magic != MAGIC) refuse("it is not a checkpoint of this program");
        if (reader.get(version), version != VERSION) {
            refuse("its format has version " + std::to_string(version) + ", and this program reads " +
                   std::to_string(VERSION));
        }
        const size_t hashed = file.size - sizeof sum;
        std::memcpy(&sum, static_cast<const char *>(file.data) + hashed, sizeof sum);
        if (sum != hash(file.data, hashed)) refuse("it is damaged");
    }

    std::string path_;
    const Team &team_;
};
