// One file with the run and its states.
//
// It holds, in the machine's byte order: the magic number, the version, a Start, the library's checkpoint, a list of
// the slots that are live in that, the state in each, and a hash of all these. In version 2 the Start ends with its energy and
// each state with its images, and version 1 also lacks the list.
// It is written and read a state at a time, so that it takes no more memory than the slots do.
#pragma once

#include "../common/checkpoint_file.h"
#include "team.hpp"

// The energy tells whether a later command has the same force field, which may come from any file.
struct Start {
    State state;
    double energy = 0;
    // Before they were kept, the leg had a fixed default.
    Choices choices = {10, NAN};
    std::string sources = {};
    // Of escapes. The catalogue is that of all the run so far.
    Minimum minimum = {};
    Bytes catalogue = {};
};

class CheckpointFile {
public:
    CheckpointFile(std::string path, const Team &team) : path_(std::move(path)), team_(team) {
        file_.program = "bifurcation-lammps", file_.path = path_.c_str();
    }
    CheckpointFile(const CheckpointFile &) = delete;

    // Only a write that `is_needed` ends the program if it fails. `new_run` makes one with the same options.
    void write(const Run &run, const Start &start, const std::function<Run()> &new_run, bool is_needed) {
        if (!team_.is_first()) {
            for (const size_t slot : run.live_slots()) team_.fetch(run, slot, 0);
            return;
        }
        std::FILE *stream = begin_checkpoint(&file_);
        int cause = stream ? 0 : errno;
        uint64_t sum = HASH_OF_NOTHING;
        const auto put = [&](const auto &...values) {
            if (cause != 0) return;
            Writer writer;
            (writer.put(values), ...);
            const Bytes &bytes = writer.bytes;
            sum = hash(bytes.data(), bytes.size(), sum);
            if (std::fwrite(bytes.data(), 1, bytes.size(), stream) != bytes.size()) cause = errno;
        };
        const std::vector<size_t> live = run.live_slots();
        put(MAGIC, VERSION, start.state, start.energy, start.choices, start.sources);
        put(start.minimum.positions, start.minimum.energy, start.catalogue);
        put(run.save(), std::vector<uint64_t>(live.begin(), live.end()));
        // The other ranks send their states even if the write has failed.
        for (const size_t slot : live) put(team_.fetch(run, slot, 0));
        put(sum);
        Own own{run, start, new_run};
        errno = cause;
        if (const char *why = end_checkpoint(&file_, is_needed, judge, &own)) {
            refuse("--checkpoint: cannot write " + path_ + ": " + why);
        }
    }

    // Gives nothing if there is no file. `make_run` is called with the stored start, and gives the run to load.
    std::optional<Start> load(Engine &engine, const std::function<Run &(const Start &)> &make_run) try {
        Head head(file_, team_);
        if (!head.exists) return {};
        Start &start = head.start;
        if (start.choices.steps < 1 || start.choices.steps > INT32_MAX) refuse("it is damaged");
        Run &run = make_run(start);
        run.load(head.saved);
        engine.escape_from(start.minimum), engine.catalogue.add(start.catalogue);
        if (!(std::abs(engine.energy(start.state) - start.energy) <= 1e-6 * std::abs(start.energy))) {
            throw bmc::Error(BMC_ERROR_MISMATCH, "its start had another energy, so the force field has changed");
        }
        require_same_sources(std::exchange(start.sources, engine.sources()), engine.sources());
        if (team_.is_first()) read_states(head, run);
        return start;
    } catch (const bmc::Error &error) {
        const char *advice = ". The script, its variables, the formulas, --leg, --seed and --shots must stay the "
                             "same; or name another --output";
        refuse("--checkpoint: cannot resume from " + path_ + ": " + error.what() +
               (error.code() == BMC_ERROR_MISMATCH ? advice : ""));
    }

    void lend_score(Run &run) try {
        const Head head(file_, team_);
        if (!head.exists) refuse("there is no such file");
        run.start_from_score(head.saved);
    } catch (const bmc::Error &error) {
        refuse("--score-from: cannot use " + path_ + ": " + error.what());
    }

private:
    // All that comes before the slots, on every rank. The first rank's reader is left at the slots.
    struct Head {
        size_t size = 0;
        std::unique_ptr<std::FILE, int (*)(std::FILE *)> file;
        Reader reader;
        bool exists = file != nullptr;
        uint64_t version = 0;
        Start start;
        bmc::Checkpoint saved;

        Head(checkpoint_file &source, const Team &team)
            : file(team.is_first() ? open(source, size) : nullptr, std::fclose),
              reader(file.get(), size) {
            if (exists) version = read_head(file.get(), size, reader, start, saved);
            Team::broadcast(MPI_COMM_WORLD, exists, start.state, start.energy, start.choices, start.sources, start.minimum.positions,
                            start.minimum.energy, start.catalogue, saved);
        }
    };

    using Magic = std::array<char, 8>;
    static constexpr Magic MAGIC = {'B', 'M', 'C', 'L', 'A', 'M', 'M', 'P'};
    static constexpr uint64_t VERSION = 3;

    static std::FILE *open(checkpoint_file &source, size_t &size) {
        std::FILE *stream;
        if (const char *why = open_checkpoint(&source, &stream, &size)) refuse(why);
        return stream;
    }

    // Each line is a hash and a name.
    static void require_same_sources(const std::string &stored, const std::string &present) {
        if (stored.empty() || stored == present) return;
        std::istringstream lines(present);
        std::string name = "a file that the script reads";
        for (std::string line; std::getline(lines, line);) {
            if (words::contains(stored, line + '\n')) continue;
            name = line.substr(line.find(' ') + 1);
            break;
        }
        throw bmc::Error(BMC_ERROR_MISMATCH, name + " has changed");
    }

    // With other slots or walkers, fewer states are live than were stored.
    static void read_states(Head &head, Run &run) {
        const std::vector<size_t> live = run.live_slots();
        std::vector<uint64_t> stored(live.begin(), live.end());
        if (head.version > 1) head.reader.get(stored);
        if (!std::includes(stored.begin(), stored.end(), live.begin(), live.end())) refuse("it lacks a state");
        for (const uint64_t slot : stored) {
            State state;
            head.reader.get(state);
            if (std::binary_search(live.begin(), live.end(), slot)) run.set_state(size_t(slot), std::move(state));
        }
        if (head.reader.left() == sizeof HASH_OF_NOTHING) return;
        refuse(head.version > 1 ? "it is damaged"
                                : "an earlier release wrote it, so resume it once with the same --slots and walkers as then");
    }

    // Gives the version.
    static uint64_t read_head(std::FILE *file, size_t size, Reader &reader, Start &start, bmc::Checkpoint &saved) {
        const uint64_t version = check_envelope(file, size, reader);
        reader.has_whole_states = version > 2;
        reader.get(start.state), reader.get(start.energy);
        if (version > 2) reader.get(start.choices), reader.get(start.sources);
        if (version > 2) reader.get(start.minimum.positions), reader.get(start.minimum.energy), reader.get(start.catalogue);
        reader.get(saved);
        return version;
    }

    struct Own {
        const Run &run;
        const Start &start;
        const std::function<Run()> &new_run;
    };

    static rival judge(std::FILE *file, size_t size, void *context) try {
        const Own &own = *static_cast<Own *>(context);
        Reader reader(file, size);
        Start start;
        bmc::Checkpoint saved;
        read_head(file, size, reader, start, saved);
        if (!start.sources.empty() && start.sources != own.start.sources) return RIVAL_IS_DIFFERENT;
        Run theirs = own.new_run();
        theirs.load(saved);
        return theirs.result().legs > own.run.result().legs ? RIVAL_IS_AHEAD : RIVAL_IS_BEHIND;
    } catch (const bmc::Error &error) {
        return error.code() == BMC_ERROR_MISMATCH ? RIVAL_IS_DIFFERENT : RIVAL_IS_BEHIND;
    } catch (const std::bad_alloc &) {
        return RIVAL_IS_AHEAD;  // It may be, and an exception must not pass through C.
    }

    static uint64_t check_envelope(std::FILE *file, size_t size, Reader &reader) {
        Magic magic;
        uint64_t version;
        if (reader.get(magic), magic != MAGIC) refuse("it is not a checkpoint of this program");
        if (reader.get(version), version < 1 || version > VERSION) {
            refuse("its format has version " + std::to_string(version) + ", and this program reads 1 to " +
                   std::to_string(VERSION));
        }
        const long place = std::ftell(file);
        if (!has_its_hash(file, size)) refuse("it is damaged");
        std::fseek(file, place, SEEK_SET);
        return version;
    }

    static bool has_its_hash(std::FILE *file, size_t size) {
        uint64_t sum = HASH_OF_NOTHING, stored;
        Bytes block(1 << 16);
        std::rewind(file);
        for (size_t left = size - sizeof stored, count; left > 0; left -= count) {
            count = std::fread(block.data(), 1, std::min(left, block.size()), file);
            if (count == 0) return false;
            sum = hash(block.data(), count, sum);
        }
        return std::fread(&stored, sizeof stored, 1, file) == 1 && stored == sum;
    }

    std::string path_;
    const Team &team_;
    checkpoint_file file_{};
};
