// The calls of library.h, with their errors thrown. This is a part of lammps.hpp, and not of the interface.
#ifndef BIFURCATION_LAMMPS_LIBRARY_HPP
#define BIFURCATION_LAMMPS_LIBRARY_HPP

// A source tree that is named with -I comes before an installed LAMMPS.
#if __has_include(<lmptype.h>) || !__has_include(<lammps/library.h>)
#include <library.h>
#else
#include <lammps/library.h>
#endif

#include <array>

#include "lammps_words.hpp"

namespace bmc::detail::lammps {

// The lower corner, the upper corner, and the tilts xy, yz and xz.
using Box = std::array<double, 9>;

// Values for each atom are in the order of the IDs, which must run from 1 without gaps.
class Library {
public:
    explicit Library(void *handle) : handle_(handle) {}

    void *handle() const { return handle_; }

    // An old LAMMPS exits on an error. A current one returns as if nothing had happened, and must be asked.
    void throw_any_error() const {
        if (!lammps_has_error(handle_)) return;
        char text[1024] = "";
        lammps_get_last_error_message(handle_, text, sizeof text);
        throw Error(BMC_ERROR_HOST, std::string("LAMMPS: ") + text);
    }

    template <class Value>
    Value checked(Value value) const {
        return throw_any_error(), value;
    }

    void command(const std::string &line) const { checked(lammps_command(handle_, line.c_str())); }
    int setting(const char *name) const { return lammps_extract_setting(handle_, name); }
    size_t atoms() const { return size_t(lammps_get_natoms(handle_)); }
    bool has(const char *kind, const std::string &id) const { return lammps_has_id(handle_, kind, id.c_str()); }

    double global(const char *name) const {
        const void *value = checked(lammps_extract_global(handle_, name));
        require(value, std::string("this LAMMPS does not give ") + name, BMC_ERROR_UNSUPPORTED);
        return *static_cast<const double *>(value);
    }

    Words ids(const char *kind) const {
        Words all;
        char id[256];
        for (int i = 0; i < lammps_id_count(handle_, kind); ++i) {
            if (lammps_id_name(handle_, kind, i, id, sizeof id)) all.push_back(id);
        }
        return all;
    }

    // Of an equal-style variable.
    double number(const std::string &variable) const {
        void *found = checked(lammps_extract_variable(handle_, variable.c_str(), nullptr));
        const double value = found ? *static_cast<double *>(found) : NAN;
        return lammps_free(found), value;
    }

    // Of a string-style one.
    std::string text(const std::string &variable) const {
        const void *found = checked(lammps_extract_variable(handle_, variable.c_str(), nullptr));
        return found ? static_cast<const char *>(found) : "";
    }

    // A compute's global scalar, or the first of its vector.
    const double *computed(const std::string &id, int type = LMP_TYPE_SCALAR) const {
        const void *found = checked(lammps_extract_compute(handle_, id.c_str(), LMP_STYLE_GLOBAL, type));
        require(found, "LAMMPS gives no value of compute " + id, BMC_ERROR_HOST);
        return static_cast<const double *>(found);
    }

    template <class Value = double>
    std::vector<Value> gather(std::string name, size_t width) const {
        std::vector<Value> values(width * atoms());
        lammps_gather_atoms(handle_, name.data(), std::is_same_v<Value, double>, int(width), values.data());
        return checked(std::move(values));
    }

    // Unlike lammps_scatter_atoms, this needs no map of the atoms.
    template <class Value>
    void scatter(const char *name, size_t width, const Value *values) const {
        const int *id = static_cast<int *>(checked(lammps_extract_atom(handle_, "id")));
        void *own = checked(lammps_extract_atom(handle_, name));
        for (int i = 0, count = setting("nlocal"); i < count; ++i) {
            Value *to = width == 1 ? static_cast<Value *>(own) + i : static_cast<Value **>(own)[i];
            std::copy_n(values + width * size_t(id[i] - 1), width, to);
        }
    }

    std::vector<double> masses() const {
        if (setting("rmass_flag") == 1) return gather("rmass", 1);
        const double *of_type = static_cast<double *>(checked(lammps_extract_atom(handle_, "mass")));
        std::vector<double> all;
        for (const int type : gather<int>("type", 1)) all.push_back(of_type[type]);
        return all;
    }

    // Velocities carry the answer out, since no call gathers a group.
    std::vector<bool> members(const std::string &group) const {
        const std::vector<double> velocities = gather("v", 3);
        command("velocity all set 0 0 0 units box"), command("velocity " + as_word(group) + " set 1 0 0 units box");
        const std::vector<double> carried = gather("v", 3);
        scatter("v", 3, velocities.data());
        std::vector<bool> is_member(atoms());
        for (size_t atom = 0; atom < is_member.size(); ++atom) is_member[atom] = carried[3 * atom] != 0;
        return is_member;
    }

    Box box(int *is_periodic = nullptr) const {
        Box found{};
        int periodic[3], changes;
        lammps_extract_box(handle_, &found[0], &found[3], &found[6], &found[7], &found[8],
                           is_periodic ? is_periodic : periodic, &changes);
        return checked(found);
    }

    // A side that is not periodic is either fixed, or wrapped anew around the atoms.
    void set_box(const Box &wanted) const {
        int is_periodic[3];
        const Box now = box(is_periodic);
        std::string changes;
        for (size_t i = 0; i < 3; ++i) {
            if (is_periodic[i] && (now[i] != wanted[i] || now[3 + i] != wanted[3 + i])) {
                changes += std::string(" ") + "xyz"[i] + " final " + digits(wanted[i]) + " " + digits(wanted[3 + i]);
            }
            const std::string tilt = std::array{" xy", " yz", " xz"}[i];
            if (now[6 + i] != wanted[6 + i]) changes += tilt + " final " + digits(wanted[6 + i]);
        }
        if (!changes.empty()) command("change_box all" + changes + " units box");
    }

private:
    void *handle_;
};

}  // namespace bmc::detail::lammps

#endif
