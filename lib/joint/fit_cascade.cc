// Deals the frames of `fit_cascade` to threads and lanes. A frame's result does not depend on its neighbours.
#include "cascade.h"
#include <atomic>
#include <future>
#include <thread>

namespace irsofdma {
namespace {

using namespace cascade;

constexpr index_t kMostThreads = 4;
constexpr double kWorkOfThread = 2e6; // products, below which another thread costs more than it saves

class Worker {
public:
    Worker(const CascadeFit& job, std::atomic<index_t>& next) : job_(job), next_(next), solver_(job), started_(job) {}

    void only_pass()
    {
        while (start()) {
            explain(started_);
            for (index_t lane = 0; lane < count_; ++lane)
                write(started_, lane, first_ + lane);
        }
    }

    // Frames need different numbers of steps, so a lane takes the next frame as soon as its own has settled.
    void iterate()
    {
        Belief belief(job_);
        index_t frames[kLanes], steps_left[kLanes] = {};
        for (;;) {
            bool busy = false;
            for (index_t lane = 0; lane < kLanes; ++lane) {
                if (!steps_left[lane] && (taken_ < count_ || start())) {
                    belief.take_lane(lane, started_, taken_);
                    frames[lane] = first_ + taken_++;
                    steps_left[lane] = job_.steps;
                }
                busy |= steps_left[lane] > 0;
            }
            if (!busy)
                return;
            dispatch([&] { solver_.step(belief); });
            summarise(belief);
            explain(belief);
            Real expected{};
            for (const Z& error : solver_.error)
                expected += error.re;
            for (index_t lane = 0; lane < kLanes; ++lane) {
                const bool going = solver_.moved.re[lane] > job_.settled * expected[lane];
                if (steps_left[lane] && (!--steps_left[lane] || !going)) {
                    write(belief, lane, frames[lane]);
                    steps_left[lane] = 0;
                }
            }
        }
    }

private:
    const CascadeFit& job_;
    std::atomic<index_t>& next_;
    Solver solver_;
    Belief started_;
    index_t first_ = 0, count_ = 0, taken_ = 0; // of the frames in started_

    __attribute__((noinline)) void summarise(Belief& belief)
    {
        dispatch([&] { solver_.summarise(belief); });
    }

    __attribute__((noinline)) void explain(const Belief& belief)
    {
        dispatch([&] { solver_.explain(belief); });
    }

    // Makes the pass on the next frames, if there are any.
    __attribute__((noinline)) bool start()
    {
        first_ = next_.fetch_add(kLanes);
        count_ = std::clamp<index_t>(job_.frames - first_, 0, kLanes);
        taken_ = 0;
        if (!count_)
            return false;
        for (index_t lane = 0; lane < kLanes; ++lane)
            read(lane, first_ + std::min(lane, count_ - 1));
        dispatch([&] { solver_.pass(started_); });
        summarise(started_);
        return true;
    }

    // Calls visit(place in a Belief, place in the job's arrays) for each tap of a frame's channels.
    template <class Visit>
    void each_tap(index_t frame, const Visit& visit) const
    {
        index_t outside = frame * job_.users * job_.taps * job_.columns;
        for (index_t k = 0; k < job_.users; ++k)
            for (index_t i = 0; i < job_.taps; ++i)
                for (index_t c = 0; c < job_.columns; ++c)
                    visit((k * job_.columns + c) * job_.taps + i, outside++);
    }

    void read(index_t lane, index_t frame)
    {
        each_tap(frame, [&](index_t inside, index_t outside) {
            started_.correlations[inside].re[lane] = job_.correlations[outside].real();
            started_.correlations[inside].im[lane] = job_.correlations[outside].imag();
        });
        for (index_t k = 0; k < job_.users; ++k) {
            started_.weights[k].re[lane] = job_.weights[frame * job_.users + k];
            started_.is_anchor[k].re[lane] = job_.anchors[frame] == k;
        }
        for (index_t i = 0; i < job_.power_count(); ++i)
            started_.prior[i].re[lane] = job_.prior[frame * job_.power_count() + i];
    }

    void write(const Belief& belief, index_t lane, index_t frame) const
    {
        const auto of_lane = [&](const Z& z) { return cf64(z.re[lane], z.im[lane]); };
        each_tap(frame, [&](index_t inside, index_t outside) { job_.channels[outside] = of_lane(belief.channels[inside]); });
        const index_t common = (job_.columns - 1) * job_.taps;
        for (index_t i = 0; i < common; ++i)
            job_.g[frame * common + i] = of_lane(belief.g[i]);
        for (index_t i = 0; i < job_.power_count(); ++i)
            job_.powers[frame * job_.power_count() + i] = solver_.powers[i].re[lane];
        double* out = job_.errors + frame * 4 * job_.users;
        for (const auto* values : { &solver_.error, &solver_.in_band, &solver_.raised, &solver_.explained })
            for (const Z& value : *values)
                *out++ = value.re[lane];
        job_.counts[2 * frame] = solver_.determined.re[lane];
        job_.counts[2 * frame + 1] = solver_.undecided.re[lane];
    }
};

} // namespace

void fit_cascade(const CascadeFit& job)
{
    const double products = double(job.frames) * job.users * job.columns * job.taps * job.width * job.taps *
                            (job.width + job.taps) * (1 + job.steps);
    const index_t cores = std::clamp<index_t>(std::thread::hardware_concurrency(), 1, kMostThreads);
    const index_t threads = products < kWorkOfThread ? 1 : std::min(cores, job.frames / (2 * kLanes));
    std::atomic<index_t> next{ 0 };
    const auto work = [&] {
        Worker worker(job, next);
        job.steps ? worker.iterate() : worker.only_pass();
    };
    std::vector<std::future<void>> others;
    for (index_t thread = 1; thread < threads; ++thread)
        others.push_back(std::async(std::launch::async | std::launch::deferred, work));
    work();
    for (auto& other : others)
        other.get();
}

} // namespace irsofdma
