// The variables of Nose-Hoover thermostats and barostats. This is a part of lammps.hpp, and not of the interface.
//
// library.h cannot set them, so this alone uses LAMMPS's C++ headers, if they and the ones that they include are there.
// It goes through the numbers that a fix writes to a restart file, whose order LAMMPS keeps from release to release.
#ifndef BIFURCATION_LAMMPS_CHAINS_HPP
#define BIFURCATION_LAMMPS_CHAINS_HPP

#if __has_include(<mpi.h>) && __has_include(<lmptype.h>) && __has_include(<fmt/format.h>)
#define BMC_HAS_LAMMPS_CLASSES 1
#include <fix.h>
#include <modify.h>
#elif __has_include(<mpi.h>) && !__has_include(<lmptype.h>) && __has_include(<lammps/modify.h>) && \
    (__has_include(<lammps/fmt/format.h>) || __has_include(<fmt/format.h>))
#define BMC_HAS_LAMMPS_CLASSES 1
#if !__has_include(<lammps/fmt/format.h>)
// Debian leaves out LAMMPS's copy of fmt. Its own has lost this function, which the headers name and we never call.
#include <fmt/format.h>
#if FMT_VERSION >= 90000
namespace fmt {
template <class... Types, class... Arguments>
format_args make_args_checked(Arguments &&...);
}
#endif
#endif
#include <lammps/fix.h>
#include <lammps/modify.h>
#else
#define BMC_HAS_LAMMPS_CLASSES 0
#endif

#include <cstdio>
#include <cstring>

#include "lammps_fix.hpp"
#include "lammps_library.hpp"

namespace bmc::detail::lammps {

class Chains {
public:
    static constexpr bool CAN_BE_SAVED = BMC_HAS_LAMMPS_CLASSES;

    Chains(const Library &library, const Fix &fix) : library_(library), id_(fix.id()), record_(read()) {
        fix.is_rigid() ? lay_out_rigid() : lay_out_plain();
    }

    size_t size() const { return places_.size(); }
    // Whether this variable turns round with time.
    bool is_velocity(size_t index) const { return is_velocity_[index]; }

    void append_to(std::vector<double> &values) const {
        const std::vector<double> record = read();
        for (const size_t place : places_) values.push_back(record.at(place));
    }

    void set(const double *values) {
        for (const size_t place : places_) record_[place] = *values++;
        write();
    }

private:
    // Flags and lengths are not variables, and so a forged state cannot change them.
    size_t count() { return size_t(record_.at(end_++)); }

    void take(size_t number, bool are_velocities) {
        require(end_ + number <= record_.size(), "fix " + id_ + " has variables of an unknown form", BMC_ERROR_UNSUPPORTED);
        for (size_t i = 0; i < number; ++i) places_.push_back(end_++), is_velocity_.push_back(are_velocities);
    }

    void take_chain() {
        const size_t length = count();
        take(length, false), take(length, true);
    }

    // The box's strains and their rates come with a volume and a temperature of reference, and perhaps a shape.
    void lay_out_plain() {
        if (count()) take_chain();
        if (!count()) return;
        take(6, false), take(6, true), take(2, false), take_chain();
        if (count()) take(6, false);
    }

    // The chains of translation and of rotation are interleaved.
    void lay_out_rigid() {
        for (size_t links = count() ? count() : 0; links > 0; --links) take(2, false), take(2, true);
        if (!count()) return;
        take(3, false), take(3, true);
        for (size_t links = count(); links > 0; --links) take(1, false), take(1, true);
    }

#if BMC_HAS_LAMMPS_CLASSES
    LAMMPS_NS::LAMMPS &instance() const { return *static_cast<LAMMPS_NS::LAMMPS *>(library_.handle()); }

    LAMMPS_NS::Fix &fix() const {
        const LAMMPS_NS::Modify &modify = *instance().modify;
        const bool fits = modify.nfix == lammps_id_count(library_.handle(), "fix");
        for (int i = 0; fits && i < modify.nfix; ++i) {
            if (id_ == modify.fix[i]->id) return *modify.fix[i];
        }
        throw Error(BMC_ERROR_UNSUPPORTED, "LAMMPS's library is not the one whose headers this was compiled with");
    }

    // Only the first rank writes: the number of bytes, and then the numbers.
    std::vector<double> read() const {
        char *bytes = nullptr;
        size_t size = 0;
        std::FILE *stream = open_memstream(&bytes, &size);
        if (!stream) throw std::bad_alloc();
        fix().write_restart(stream), std::fclose(stream);
        int numbers = int(size / sizeof(double));
        MPI_Bcast(&numbers, 1, MPI_INT, 0, instance().world);
        std::vector<double> record(static_cast<size_t>(numbers));
        if (size > 0) std::memcpy(record.data(), bytes + sizeof(int), size - sizeof(int));
        std::free(bytes);
        MPI_Bcast(record.data(), numbers, MPI_DOUBLE, 0, instance().world);
        return record;
    }

    void write() { fix().restart(reinterpret_cast<char *>(record_.data())); }
#else
    std::vector<double> read() const { throw Error(BMC_ERROR_UNSUPPORTED, "cannot save fix " + id_); }
    void write() {}
#endif

    Library library_;
    std::string id_;
    std::vector<double> record_;
    std::vector<size_t> places_;
    std::vector<bool> is_velocity_;
    size_t end_ = 0;
};

}  // namespace bmc::detail::lammps

#endif
