// SPDX-License-Identifier: GPL-3.0-or-later
#include "controller/uhd/guarded_device.h"

#include <uhd/device.hpp>
#include <uhd/exception.hpp>
#include <uhd/property_tree.hpp>
#include <uhd/types/metadata.hpp>
#include <uhd/version.hpp>

#include <atomic>
#include <future>
#include <map>
#include <mutex>
#include <thread>

namespace securend::controller {
namespace {

using uhd::usrp::multi_usrp;

constexpr const char* kGuardType = "securend-guard";

/// Runs `work` on a thread of its own, and returns when it is done or has called std::terminate.
/// In that case the thread sleeps for good, and what it had not freed yet stays allocated.
void outlive(const std::function<void()>& work) {
    thread_local std::promise<bool>* ending = nullptr;
    static std::atomic<std::terminate_handler> usual = nullptr;
    const std::terminate_handler handler = [] {
        if (ending == nullptr) {
            usual.load()();
        }
        ending->set_value(false);
        while (true) {
            std::this_thread::sleep_for(std::chrono::hours(24));
        }
    };
    // Each new flowgraph puts GNU Radio's own handler back.
    if (const std::terminate_handler found = std::set_terminate(handler); found != handler) {
        usual = found;
    }
    std::promise<bool> promise;
    std::future<bool> ended_well = promise.get_future();
    std::thread thread([&work, promise = std::move(promise)]() mutable {
        ending = &promise;
        work();
        promise.set_value(true);
    });
    if (ended_well.get()) {
        thread.join();
    } else {
        thread.detach();
    }
}

template <typename Part>
std::shared_ptr<Part> shielded(std::shared_ptr<Part> part) {
    Part* const address = part.get();
    return {address, [part = std::move(part)](Part* /*same*/) mutable {
                outlive([&part] { part.reset(); });
            }};
}

/// One opening of the radio. The streamers end before the device does.
struct Opening {
    /// This member is destroyed last, and so tells when the device is closed.
    std::shared_ptr<bool> is_open;
    multi_usrp::sptr radio;
    uhd::rx_streamer::sptr rx;
    uhd::tx_streamer::sptr tx;
};

}  // namespace

class GuardedDevice::Shared {
public:
    Shared(const multi_usrp::sptr& radio, uhd::stream_args_t stream)
        : stream_(std::move(stream)), opening_(open(radio)) {
        rx_packet_samples = opening_->rx->get_max_num_samps();
        tx_packet_samples = opening_->tx->get_max_num_samps();
        // This is all that gr-uhd reads. The radio's own tree would die with the radio.
        const uhd::property_tree::sptr board = tree->subtree("/mboards/0");
        board->create<std::string>("clock_source/value").set("internal");
        const auto add_side = [&](const std::string& side, double rate_hz, double frequency_hz) {
            board->create<uhd::usrp::subdev_spec_t>(side + "_subdev_spec").set({"A:A"});
            board->create<double>(side + "_dsps/0/rate/value").set(rate_hz);
            board->create<double>(side + "_dsps/0/freq/value").set(0.0);
            board->create<double>("dboards/A/" + side + "_frontends/A/freq/value")
                .set(frequency_hz);
        };
        add_side("rx", radio->get_rx_rate(), radio->get_rx_freq());
        add_side("tx", radio->get_tx_rate(), radio->get_tx_freq());
    }

    State state() const {
        const std::scoped_lock lock(mutex_);
        return !opening_ ? State::lost : is_back_ ? State::back : State::running;
    }

    /// Gives null while the radio is lost.
    std::shared_ptr<Opening> opening() const {
        const std::scoped_lock lock(mutex_);
        return opening_;
    }

    void take_back(const multi_usrp::sptr& radio) {
        std::shared_ptr<Opening> opening = open(radio);
        const std::scoped_lock lock(mutex_);
        opening_.swap(opening);
        is_back_ = true;
    }

    bool is_closing() const {
        const std::scoped_lock lock(mutex_);
        return !closing_.expired();
    }

    void note_start() {
        const std::scoped_lock lock(mutex_);
        is_back_ = false;
    }

    /// Makes a call to a streamer. If the radio is lost, or is now, it waits `silence_s` instead.
    void attempt(double silence_s, const std::function<void(Opening&)>& call) {
        if (const std::shared_ptr<Opening> used = opening()) {
            try {
                call(*used);
                return;
            } catch (const uhd::exception&) {
                const std::scoped_lock lock(mutex_);
                if (opening_ == used) {
                    closing_ = used->is_open;
                    opening_.reset();
                }
            }
        }
        std::this_thread::sleep_for(std::chrono::duration<double>(silence_s));
    }

    uhd::property_tree::sptr tree = uhd::property_tree::make();
    std::size_t rx_packet_samples = 0;
    std::size_t tx_packet_samples = 0;

private:
    std::shared_ptr<Opening> open(const multi_usrp::sptr& radio) const {
        return std::make_shared<Opening>(Opening{std::make_shared<bool>(true), radio,
                                                 shielded(radio->get_rx_stream(stream_)),
                                                 shielded(radio->get_tx_stream(stream_))});
    }

    uhd::stream_args_t stream_;
    mutable std::mutex mutex_;
    std::shared_ptr<Opening> opening_;
    std::weak_ptr<bool> closing_;
    bool is_back_ = false;
};

namespace {

using SharedGuard = std::shared_ptr<GuardedDevice::Shared>;

class GuardedRx final : public uhd::rx_streamer {
public:
    explicit GuardedRx(SharedGuard shared) : shared_(std::move(shared)) {}

    std::size_t get_num_channels() const override { return 1; }
    std::size_t get_max_num_samps() const override { return shared_->rx_packet_samples; }

    void issue_stream_cmd(const uhd::stream_cmd_t& command) override {
        shared_->attempt(0, [&](Opening& opening) {
            opening.rx->issue_stream_cmd(command);
            if (command.stream_mode == uhd::stream_cmd_t::STREAM_MODE_START_CONTINUOUS) {
                shared_->note_start();
            }
        });
    }

    std::size_t recv(const buffs_type& buffers, const std::size_t room,
                     uhd::rx_metadata_t& metadata, const double timeout_s,
                     const bool one_packet) override {
        std::optional<std::size_t> count;
        shared_->attempt(timeout_s, [&](Opening& opening) {
            count = opening.rx->recv(buffers, room, metadata, timeout_s, one_packet);
        });
        if (!count) {
            metadata.reset();
            metadata.error_code = uhd::rx_metadata_t::ERROR_CODE_TIMEOUT;
        }
        return count.value_or(0);
    }

#if UHD_VERSION >= 4080000
    void post_input_action(const std::shared_ptr<uhd::rfnoc::action_info>& /*action*/,
                           const std::size_t /*port*/) override {
        throw uhd::not_implemented_error("a guarded radio takes no RFNoC actions");
    }
#endif

private:
    SharedGuard shared_;
};

class GuardedTx final : public uhd::tx_streamer {
public:
    explicit GuardedTx(SharedGuard shared) : shared_(std::move(shared)) {
        made_.fetch_add(1, std::memory_order_release);
    }

    std::size_t get_num_channels() const override { return 1; }
    std::size_t get_max_num_samps() const override { return shared_->tx_packet_samples; }

    std::size_t send(const buffs_type& buffers, const std::size_t count,
                     const uhd::tx_metadata_t& metadata, const double timeout_s) override {
        // What cannot be sent is dropped, and no report confirms it.
        std::size_t taken = count;
        if (shared_->state() == GuardedDevice::State::running) {
            shared_->attempt(0, [&](Opening& opening) {
                taken = opening.tx->send(buffers, count, metadata, timeout_s);
            });
        }
        return taken;
    }

    bool recv_async_msg(uhd::async_metadata_t& metadata, double timeout_s) override {
        static_cast<void>(made_.load(std::memory_order_acquire));
        bool has_report = false;
        shared_->attempt(timeout_s, [&](Opening& opening) {
            has_report = opening.tx->recv_async_msg(metadata, timeout_s);
        });
        if (!has_report) {
            metadata = {};
            metadata.event_code = uhd::async_metadata_t::EVENT_CODE_USER_PAYLOAD;
        }
        return true;
    }

#if UHD_VERSION >= 4080000
    void post_output_action(const std::shared_ptr<uhd::rfnoc::action_info>& /*action*/,
                            const std::size_t /*port*/) override {
        throw uhd::not_implemented_error("a guarded radio takes no RFNoC actions");
    }
#endif

private:
    /// gr-uhd hands a new streamer to its thread for reports with no lock. This counter orders that
    /// thread's calls after the constructor.
    static inline std::atomic<std::uint64_t> made_ = 0;
    SharedGuard shared_;
};

class Guard final : public uhd::device {
public:
    explicit Guard(SharedGuard shared) : shared_(std::move(shared)) {
        _type = USRP;
        _tree = shared_->tree;
    }

    uhd::rx_streamer::sptr get_rx_stream(const uhd::stream_args_t& /*args*/) override {
        return std::make_shared<GuardedRx>(shared_);
    }
    uhd::tx_streamer::sptr get_tx_stream(const uhd::stream_args_t& /*args*/) override {
        return std::make_shared<GuardedTx>(shared_);
    }
    bool recv_async_msg(uhd::async_metadata_t& metadata, double timeout_s) override {
        return GuardedTx(shared_).recv_async_msg(metadata, timeout_s);
    }

private:
    SharedGuard shared_;
};

/// The guards of this process, by the `id` in their addresses.
struct GuardRegistry {
    std::mutex mutex;
    std::map<std::string, SharedGuard> links;
    std::uint64_t made = 0;
};

GuardRegistry& guard_registry() {
    static GuardRegistry registry;
    return registry;
}

uhd::device_addrs_t find_guards(const uhd::device_addr_t& hint) {
    const std::scoped_lock lock(guard_registry().mutex);
    const bool is_known =
        hint.get("type", "") == kGuardType && guard_registry().links.contains(hint.get("id", ""));
    return is_known ? uhd::device_addrs_t{hint} : uhd::device_addrs_t{};
}

uhd::device::sptr make_guard(const uhd::device_addr_t& address) {
    const std::scoped_lock lock(guard_registry().mutex);
    return std::make_shared<Guard>(guard_registry().links.at(address["id"]));
}

}  // namespace

multi_usrp::sptr open_shielded(const uhd::device_addr_t& address) {
    return shielded(multi_usrp::make(address));
}

GuardedDevice::GuardedDevice(const multi_usrp::sptr& radio, const uhd::stream_args_t& stream)
    : shared_(std::make_shared<Shared>(radio, stream)) {
    static std::once_flag registered;
    std::call_once(registered, uhd::device::register_device, &find_guards, &make_guard,
                   uhd::device::USRP);
    const std::scoped_lock lock(guard_registry().mutex);
    id_ = std::to_string(++guard_registry().made);
    guard_registry().links[id_] = shared_;
}

GuardedDevice::~GuardedDevice() {
    const std::scoped_lock lock(guard_registry().mutex);
    guard_registry().links.erase(id_);
}

uhd::device_addr_t GuardedDevice::address() const {
    return {std::string("type=") + kGuardType + ",id=" + id_};
}

GuardedDevice::State GuardedDevice::state() const {
    return shared_->state();
}

multi_usrp::sptr GuardedDevice::radio() const {
    const std::shared_ptr<Opening> opening = shared_->opening();
    if (!opening) {
        throw uhd::io_error("it was unplugged");
    }
    return opening->radio;
}

void GuardedDevice::await_closed() const {
    // Each call that still uses the radio ends within its time-out, of a second at most.
    while (shared_->is_closing()) {
        std::this_thread::sleep_for(std::chrono::milliseconds(1));
    }
}

void GuardedDevice::take_back(const multi_usrp::sptr& radio) {
    shared_->take_back(radio);
}

}  // namespace securend::controller
