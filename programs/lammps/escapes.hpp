// Any escape from the minimum that the script leaves the system in: a score for it, and what tells its products apart.
#pragma once

#include "bytes.hpp"

// The eighth root of the sum of the eighth powers of all atoms' displacements. That is nearly the largest one, but it is
// smooth, and it rises faster where several atoms move together.
class Displacement : public bmc::LammpsScore {
public:
    // Until there is one, nothing has moved.
    std::vector<double> minimum;
    // Where no atom is held.
    bool removes_drift = false;

    std::vector<double> moves(const double *positions) const {
        std::vector<double> found(minimum.size());
        for (size_t i = 0; i < found.size(); ++i) found[i] = positions[i] - minimum[i];
        return remove_drift(found.data()), found;
    }

    static double square(const double *move) { return move[0] * move[0] + move[1] * move[1] + move[2] * move[2]; }

    void begin(const std::string &, const std::vector<double> &, const std::vector<double> &) override {}
    std::string identity() const override { return "displacement"; }

    // There is no barostat, and so no need of a virial.
    double evaluate(const double *positions, const double *, double *gradient, double *) override {
        const std::vector<double> all = moves(positions);
        const auto cube = [](double x) { return x * x * x; };
        double sum = 0;
        for (size_t i = 0; i < all.size(); i += 3) sum += cube(square(&all[i])) * square(&all[i]);
        const double score = std::pow(sum, 1.0 / 8), factor = sum > 0 ? score / sum : 0;
        for (size_t i = 0; gradient && i < all.size(); ++i) gradient[i] = factor * cube(square(&all[i - i % 3])) * all[i];
        if (gradient) remove_drift(gradient);
        return score;
    }

private:
    void remove_drift(double *values) const {
        for (size_t axis = 0; removes_drift && axis < 3; ++axis) {
            double mean = 0;
            for (size_t i = axis; i < minimum.size(); i += 3) mean += 3 * values[i] / double(minimum.size());
            for (size_t i = axis; i < minimum.size(); i += 3) values[i] -= mean;
        }
    }
};

// Of an atom, from the first minimum to a product's.
struct Move {
    uint64_t id;
    std::array<double, 3> by;

    double length() const { return std::sqrt(Displacement::square(by.data())); }
};

struct Escape {
    // Above the first minimum's.
    double energy = 0;
    std::vector<Move> moves;

    // A hash of rounded numbers, so that all walkers agree on it without a word. A product on the edge of a rounding may
    // get two labels. Products are alike if their energies and the lengths of their moves are.
    uint32_t label(double distance, double kt, bool merges_alike) const {
        std::vector<int64_t> rounded;
        for (const Move &move : moves) {
            if (merges_alike) rounded.push_back(std::llround(4 * move.length() / distance));
            else rounded.push_back(int64_t(move.id));
            for (size_t axis = 0; !merges_alike && axis < 3; ++axis) rounded.push_back(std::llround(4 * move.by[axis] / distance));
        }
        if (merges_alike) std::sort(rounded.begin(), rounded.end());
        rounded.push_back(std::llround(2 * energy / kt));
        const uint64_t sum = hash(rounded.data(), rounded.size() * sizeof(int64_t));
        return uint32_t(sum ^ sum >> 32);
    }
};

// The first escape that was seen of each label.
struct Catalogue {
    std::map<uint32_t, Escape> escapes;

    Bytes bytes() const {
        Writer writer;
        for (const auto &[label, escape] : escapes) writer.put(label), writer.put(escape.energy), writer.put(escape.moves);
        return writer.bytes;
    }

    void add(const Bytes &bytes) {
        for (Reader reader(bytes.data(), bytes.size()); reader.left() > 0;) {
            uint32_t label;
            Escape escape;
            reader.get(label), reader.get(escape.energy), reader.get(escape.moves), escapes.emplace(label, escape);
        }
    }
};
