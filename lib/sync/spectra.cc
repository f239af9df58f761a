#include "support/fft.h"
#include "kernels.h"

namespace irsofdma {
namespace {

inline cf32 mean(const cf32* x, index_t count)
{
    floats total{};
    for (index_t n = 0; n < count; n += kSamples)
        total += load(x + n, count - n);
    return complex_sum(total) / float(std::max<index_t>(count, 1));
}

// exp(j angle) in each complex lane.
inline floats phasors(const double (&angles)[kSamples])
{
    floats reduced{}, sine, cosine;
    for (index_t lane = 0; lane < kSamples; ++lane)
        reduced[lane] = float(angles[lane] - 2 * M_PI * std::nearbyint(angles[lane] * (0.5 / M_PI)));
    sine_cosine(reduced, sine, cosine);
    return shuffle<0, 8, 1, 9, 2, 10, 3, 11>(cosine, sine);
}

} // namespace

void cut_spectra(const SpectrumCut& job)
{
    const index_t N = job.fft_len;
    const float unitary = float(1 / std::sqrt(double(N)));
    std::vector<Factor> ramp(N + kSamples);
    Fft& fft = Fft::of_size(N);
    dispatch([&] {
        for (index_t row = 0; row < job.frames * job.antennas; ++row) {
            const index_t b = row / job.antennas;
            const double rate = job.rate[b];
            const cf32* frame = job.samples + row % job.antennas * job.length + job.starts[b];
            const floats dc = repeat(mean(frame + job.quiet_from, job.quiet_count));
            if (rate != 0) {
                const floats fine = phasors({ 0, -rate, -2 * rate, -3 * rate });
                const cf64 step = std::polar(1.0, -rate * kSamples);
                cf64 coarse = 1;
                for (index_t n = 0; n < N; n += kSamples, coarse = product(coarse, step)) {
                    cf32 turns[kSamples];
                    store(turns, product(fine, repeat(cf32(coarse))));
                    for (index_t i = 0; i < kSamples; ++i)
                        ramp[n + i].set(repeat(turns[i]));
                }
            }
            for (index_t first = 0; first < job.symbols; first += kSamples) {
                index_t from[kSamples], to[kSamples];
                double angles[kSamples];
                for (index_t lane = 0; lane < kSamples; ++lane) { // lanes past the last symbol repeat it
                    const index_t s = std::min(first + lane, job.symbols - 1);
                    from[lane] = job.offsets[s];
                    to[lane] = (row * job.symbols + s) * N;
                    angles[lane] = -rate * double(job.offsets[s]);
                }
                Factor start;
                start.set(phasors(angles) * unitary);
                Fft::Slot* in = fft.in;
                const Factor* turns = ramp.data();
                if (rate == 0)
                    read_across(frame, from, N, [=](index_t n, floats v) { in[n].v = v - dc; });
                else
                    read_across(frame, from, N, [=](index_t n, floats v) { in[n].v = turns[n] * (v - dc); });
                for (index_t lane = 0; lane < kSamples; ++lane) {
                    const index_t s = first + kSamples + lane;
                    if (s < job.symbols)
                        prefetch(frame + job.offsets[s], N);
                    else if (b + 1 < job.frames)
                        prefetch(frame + (job.starts[b + 1] - job.starts[b]) + job.offsets[s % job.symbols], N);
                    prefetch(job.out + to[lane], N);
                }
                fft.run();
                in = fft.in;
                write_across(job.out, to, N, [=](index_t n) { return start * in[n].v; });
            }
        }
    });
}

void cancel_leakage(const LeakageCancel& job)
{
    const index_t N = job.fft_len;
    std::vector<float> ramp(N);
    for (index_t n = 0; n < N; ++n)
        ramp[n] = float(2 * M_PI * (double(n) - double(N - 1) / 2) / double(N * N));
    std::vector<Fft::Slot> kept(N);
    Fft& fft = Fft::of_size(N);
    dispatch([&] {
        for (index_t row = 0; row < job.frames * job.antennas; ++row) {
            for (index_t first = 0; first < job.symbols; first += kSamples) {
                index_t places[kSamples], rows[kSamples];
                for (index_t lane = 0; lane < kSamples; ++lane) {
                    const index_t s = std::min(first + lane, job.symbols - 1);
                    places[lane] = (row * job.symbols + s) * N;
                    rows[lane] = (row / job.antennas * job.rows + s % job.rows) * N;
                }
                Fft::Slot *in = fft.in, *symbols = kept.data();
                const cf32* offsets = job.offsets;
                const bool shared = job.rows == 1;
                read_across(job.in, places, N, [&](index_t n, floats v) {
                    symbols[n].v = v;
                    in[n].v = shared ? v * offsets[rows[0] + n].real() : product(v, gather(offsets + n, rows));
                });
                const index_t next = places[kSamples - 1] + N;
                prefetch(job.in + next, std::min(kSamples * N, job.frames * job.antennas * job.symbols * N - next));
                fft.run(); // read backwards, this is the inverse transform
                in = fft.in;
                Fft::Slot* spare = fft.spare;
                for (index_t n = 0; n < N; ++n)
                    spare[n].v = times_j(in[n ? N - n : 0].v) * ramp[n];
                std::swap(fft.in, fft.spare);
                fft.run();
                in = fft.in;
                write_across(job.out, places, N, [&](index_t n) { return symbols[n].v - in[n].v; });
            }
        }
    });
}

} // namespace irsofdma
