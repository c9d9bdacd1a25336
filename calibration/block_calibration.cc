// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/calibration_file.h"
#include "calibration/calibrated_node.h"
#include "common/input_error.h"

#include <fmt/ranges.h>

namespace gr::securend {
namespace {

namespace stored = ::securend::calibration;

class StoredCalibration final : public CalibrationFile {
public:
    StoredCalibration(const node_settings& given, const ::securend::protocol::Policy& policy)
        : d_given(given),
          d_method(stored::name_in_file(policy.method())),
          d_file(stored::read_radio_calibration(given.calibration_file)) {
        // The radio's serial number is known only once the flowgraph runs.
        std::string cause = "it holds no radio";
        for (const stored::CalibratedRadio& radio : d_file.radios) {
            const std::vector<std::string> found = differences(d_file, use_of(radio.setting));
            if (found.empty()) {
                return;
            }
            cause = fmt::format("{}", fmt::join(found, "; "));
        }
        throw std::invalid_argument(refusal(cause));
    }

    double false_alarm_probability() const override {
        return d_file.false_alarm_setting().value_or(kDefaultFalseAlarmProbability);
    }

    std::optional<std::string> apply(const std::optional<UsrpState>& usrp,
                                     ::securend::protocol::NodeSettings& node) const override {
        const auto named =
            std::ranges::find(d_file.radios, d_given.name, &stored::CalibratedRadio::name);
        if (!usrp && named == d_file.radios.end()) {
            return refusal("no USRP source tells its serial number, and no radio has its name");
        }
        const stored::Use use = use_of(usrp ? setting_of(*usrp) : named->setting);
        if (const std::vector<std::string> found = differences(d_file, use); !found.empty()) {
            return refusal(fmt::format("{}", fmt::join(found, "; ")));
        }
        const stored::Tolerances calibrated = stored::tolerances_for(d_file, node.policy);
        node.policy.tolerance_m = d_given.tolerance_m.value_or(calibrated.long_m);
        node.policy.short_tolerance_m = d_given.tolerance_m.value_or(calibrated.short_m);
        calibrate_node(d_file, use, *d_file.find(use.radios.front().second.serial), true, node);
        return std::nullopt;
    }

private:
    static stored::RadioSetting setting_of(const UsrpState& usrp) {
        return {.serial = usrp.serial,
                .master_clock_hz = usrp.master_clock_hz,
                .center_freq_hz = usrp.center_freq_hz,
                .tx_gain_db = usrp.tx_gain_db,
                .rx_gain_db = usrp.rx_gain_db,
                .reference = usrp.reference};
    }

    /// The rate is the node's own. One that is not its radio's too is a fault of another name.
    stored::Use use_of(stored::RadioSetting setting) const {
        setting.sample_rate_hz = d_given.sample_rate;
        return {.radios = {{d_given.name, setting}},
                .method = d_method,
                .ranging_chips = d_given.ranging_chips,
                .check_shape = d_given.check_shape};
    }

    std::string refusal(const std::string& cause) const {
        return fmt::format("{} does not fit {}: {}", d_given.calibration_file, d_given.name, cause);
    }

    node_settings d_given;
    std::string d_method;
    stored::RadioCalibration d_file;
};

}  // namespace

std::shared_ptr<const CalibrationFile> CalibrationFile::read(
    const node_settings& given, const ::securend::protocol::Policy& policy) {
    try {
        return std::make_shared<StoredCalibration>(given, policy);
    } catch (const ::securend::InputError& error) {
        throw std::invalid_argument(error.what());
    }
}

}  // namespace gr::securend
