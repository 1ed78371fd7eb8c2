// The walkers on their ranks.
//
// Every rank holds a copy of the run, and tells it the reports of all walkers. So all copies ask the same things, and
// no rank need be a master. A state is held once, by the first rank of the walker that saved it.
#pragma once

#include <mpi.h>

#include "../common/stop_signals.h"
#include "bytes.hpp"
#include "engine.hpp"

using Run = bmc::EnginePassage<Engine>;

class Team {
public:
    explicit Team(int ranks_per_walker) : width_(ranks_per_walker) {
        MPI_Comm_rank(MPI_COMM_WORLD, &rank_), MPI_Comm_size(MPI_COMM_WORLD, &ranks_);
        if (ranks_ % width_ != 0) {
            refuse("--ranks-per-walker is " + std::to_string(width_) + ": must divide the number of ranks, which is " +
                   std::to_string(ranks_));
        }
        MPI_Comm_split(MPI_COMM_WORLD, rank_ / width_, rank_, &own_ranks_);
    }

    size_t walkers() const { return size_t(ranks_ / width_); }
    size_t walker() const { return size_t(rank_ / width_); }
    bool is_first() const { return rank_ == 0; }
    MPI_Comm own_ranks() const { return own_ranks_; }
    // The one that has stopped `solve`.
    int stop_signal() const { return signal_; }

    // Gives the values of the first of these ranks to the others.
    template <class... Values>
    static void broadcast(MPI_Comm ranks, Values &...values) {
        int rank;
        Writer writer;
        MPI_Comm_rank(ranks, &rank);
        if (rank == 0) (writer.put(values), ...);
        int size = message_size(writer.bytes);
        MPI_Bcast(&size, 1, MPI_INT, 0, ranks);
        writer.bytes.resize(size_t(size));
        MPI_Bcast(writer.bytes.data(), size, MPI_BYTE, 0, ranks);
        Reader reader(writer.bytes.data(), writer.bytes.size());
        if (rank > 0) (reader.get(values), ...);
    }

    // All ranks call this, and the first gets the entries of all.
    void collect(Catalogue &catalogue) const {
        const Bytes own = is_first() ? Bytes() : catalogue.bytes();
        if (!is_first()) return send(own, 0);
        for (int rank = 1; rank < ranks_; ++rank) catalogue.add(receive_bytes(rank));
    }

    // All ranks call this. Those of `walker` get the state, and the others an empty one.
    State fetch(const Run &run, size_t slot, size_t walker) const {
        const int from = keeper(slot), to = first_rank(walker);
        State state;
        if (rank_ == from && rank_ == to) state = run.state(slot);
        else if (rank_ == from) send(run.state(slot), to);
        else if (rank_ == to) state = receive(from);
        if (walker == this->walker() && width_ > 1) broadcast(own_ranks_, state);
        return state;
    }

    // After each turn the first rank calls `wants_pause`, and if it does, all ranks call `pause`. A signal to any rank
    // stops them all.
    int32_t solve(Run &run, Engine &engine, const std::function<bool()> &wants_pause,
                  const std::function<void()> &pause) {
        std::vector<bmc::Request> requests(walkers());
        std::vector<Answer> answers(static_cast<size_t>(ranks_));
        for (;;) {
            if (const int32_t status = ask_all(run, requests); status != BMC_OK) return status;
            const Answer own{obey(run, engine, requests), is_first() && wants_pause(), caught_signal()};
            MPI_Allgather(&own, sizeof own, MPI_BYTE, answers.data(), sizeof own, MPI_BYTE, MPI_COMM_WORLD);
            for (size_t i = 0; i < walkers(); ++i) {
                if (requests[i].command != BMC_COMMAND_WAIT) run.tell(i, answers[size_t(first_rank(i))].report);
            }
            for (const Answer &answer : answers) signal_ = std::max(signal_, answer.signal);
            if (signal_ != 0) return BMC_STOPPED;
            if (answers[0].wants_pause) pause();
        }
    }

private:
    struct Answer {
        bmc_report report;
        bool wants_pause;
        int signal;
    };

    int first_rank(size_t walker) const { return int(walker) * width_; }

    // The states of a checkpoint are with rank 0.
    int keeper(size_t slot) const { return slot < keepers_.size() ? keepers_[slot] : 0; }

    static int message_size(const Bytes &bytes) {
        if (bytes.size() > INT32_MAX) throw bmc::Error(BMC_ERROR_UNSUPPORTED, "a state is too large for one message");
        return int(bytes.size());
    }

    static void send(const State &state, int to) {
        Writer writer;
        writer.put(state);
        send(writer.bytes, to);
    }

    static void send(const Bytes &bytes, int to) { MPI_Send(bytes.data(), message_size(bytes), MPI_BYTE, to, 0, MPI_COMM_WORLD); }

    static Bytes receive_bytes(int from) {
        MPI_Status status;
        int size;
        MPI_Probe(from, 0, MPI_COMM_WORLD, &status), MPI_Get_count(&status, MPI_BYTE, &size);
        Bytes bytes(static_cast<size_t>(size));
        MPI_Recv(bytes.data(), size, MPI_BYTE, from, 0, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
        return bytes;
    }

    static State receive(int from) {
        const Bytes bytes = receive_bytes(from);
        State state;
        Reader(bytes.data(), bytes.size()).get(state);
        return state;
    }

    // Gives the run's status once every walker has stopped. A turn lasts as long as its slowest request, so those
    // that compute forces wait until there are no others.
    int32_t ask_all(Run &run, std::vector<bmc::Request> &requests) const {
        int32_t status = BMC_OK;
        bool is_going = false, has_quick = false;
        const auto is_slow = [](int32_t command) {
            return command == BMC_COMMAND_ADVANCE || command == BMC_COMMAND_RESTORE;
        };
        for (size_t i = 0; i < walkers(); ++i) {
            status = run.ask(i, requests[i]);
            if (status == BMC_OK) is_going = true;
            else requests[i].command = BMC_COMMAND_WAIT;
            has_quick = has_quick || (requests[i].command != BMC_COMMAND_WAIT && !is_slow(requests[i].command));
        }
        for (bmc::Request &request : requests) {
            if (has_quick && is_slow(request.command)) request.command = BMC_COMMAND_WAIT;
        }
        return is_going ? BMC_OK : status;
    }

    bmc::Report obey(Run &run, Engine &engine, const std::vector<bmc::Request> &requests) {
        keepers_.resize(run.slot_count());
        for (size_t i = 0; i < walkers(); ++i) {
            if (requests[i].command != BMC_COMMAND_RESTORE) continue;
            State state = fetch(run, requests[i].slot, i);
            if (i == walker()) run.set_state(requests[i].slot, std::move(state));
        }
        // Whether the engine has an umbrella is known only once the script has run, and so it is given here.
        bmc::Request own = requests[walker()];
        if (own.command == BMC_COMMAND_RESTORE) engine.take_umbrella(std::exchange(own.umbrella, nullptr));
        const bmc::Report report = run.obey(engine, own);
        for (size_t i = 0; i < walkers(); ++i) {
            const bool saves = requests[i].command == BMC_COMMAND_SAVE;
            if (!saves && requests[i].command != BMC_COMMAND_RESTORE) continue;
            if (saves) keepers_[requests[i].slot] = first_rank(i);
            if (keeper(requests[i].slot) != rank_) run.set_state(requests[i].slot, {});
        }
        return report;
    }

    int width_, rank_ = 0, ranks_ = 1, signal_ = 0;
    MPI_Comm own_ranks_ = MPI_COMM_NULL;
    std::vector<int> keepers_;
};
