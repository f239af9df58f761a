#include "kernels.h"
#include <vector>

namespace irsofdma {
namespace {

// A state is the last six inputs, the newest in bit 0, so the generators are written in reverse.
constexpr int kGenerators[] = { 0155, 0117 };
constexpr float kUnreachable = -1e30f;

typedef uint32_t words __attribute__((vector_size(32), aligned(16)));

// Four steps' choices, a byte each. Lane s / 2 % 8 and bit s / 16 * 2 + s % 2 say whether state s came from the upper
// half of the states.
struct Choices {
    words lanes;
};

inline floats survivor(floats lower, floats upper, words& choices, int bit)
{
    choices |= (words)(upper > lower) & (1u << bit);
    return upper > lower ? upper : lower;
}

// Both generators tap the newest and the oldest input. So the four branches from states i and i + 32 to states 2i and
// 2i + 1 have one metric, up to its sign.
inline void search(const float* soft, const int64_t* places, index_t steps, Choices* all)
{
    floats signs[2][4], metrics[8];
    for (int output = 0; output < 2; ++output)
        for (int state = 0; state < 32; ++state)
            signs[output][state / 8][state % 8] = __builtin_parity(2 * state & kGenerators[output]) ? 1.f : -1.f;
    for (floats& metric : metrics)
        metric = floats{} + kUnreachable;
    metrics[0] = floats{ 0, 1, 1, 1, 1, 1, 1, 1 } * kUnreachable;
    words gathered{};
    for (index_t step = 0; step < steps; ++step, places += 2) {
        const float first = places[0] < 0 ? 0.f : soft[places[0]], second = places[1] < 0 ? 0.f : soft[places[1]];
        floats next[8];
        words choices{};
#pragma GCC unroll 4
        for (int v = 0; v < 4; ++v) {
            const floats branch = signs[0][v] * first + signs[1][v] * second;
            const floats even = survivor(metrics[v] + branch, metrics[v + 4] - branch, choices, 2 * v);
            const floats odd = survivor(metrics[v] - branch, metrics[v + 4] + branch, choices, 2 * v + 1);
            next[2 * v] = shuffle<0, 8, 1, 9, 2, 10, 3, 11>(even, odd);
            next[2 * v + 1] = shuffle<4, 12, 5, 13, 6, 14, 7, 15>(even, odd);
        }
        gathered = step % 4 ? gathered | choices << int(step % 4 * 8) : choices;
        all[step / 4].lanes = gathered;
        if (step % 32 == 31) { // or a long packet's sums would outgrow single precision
            const float level = next[0][0];
#pragma GCC unroll 8
            for (int v = 0; v < 8; ++v)
                next[v] -= level;
        }
#pragma GCC unroll 8
        for (int v = 0; v < 8; ++v)
            metrics[v] = next[v];
    }
}

inline void trace_back(const Choices* all, index_t steps, uint8_t* out)
{
    uint32_t state = 0;
    for (index_t step = steps - 1; step >= 0; --step) {
        out[step] = state & 1;
        const uint32_t bit = step % 4 * 8 + state / 16 * 2 + state % 2;
        state = state / 2 | (all[step / 4].lanes[state / 2 % 8] >> bit & 1) << 5;
    }
}

} // namespace

void viterbi(const Viterbi& job)
{
    std::vector<Choices> choices(job.steps / 4 + 1);
    dispatch([&] {
        for (index_t packet = 0; packet < job.packets; ++packet) {
            search(job.in + packet * job.count, job.places, job.steps, choices.data());
            trace_back(choices.data(), job.steps, job.out + packet * job.steps);
        }
    });
}

} // namespace irsofdma
