// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/transmit_report.h"

#include "blocks/symbol.h"

namespace gr::securend {

using ::securend::protocol::TransmitReport;

std::optional<TransmitReport> as_report(const pmt::pmt_t& message) {
    if (!pmt::is_pair(message) || !pmt::is_dict(pmt::cdr(message))) {
        return std::nullopt;
    }
    const pmt::pmt_t fields = pmt::cdr(message);
    std::optional<TransmitReport> report;
    for (pmt::pmt_t rest = pmt::dict_ref(fields, symbol("event_code"), pmt::PMT_NIL);
         pmt::is_pair(rest) && pmt::is_symbol(pmt::car(rest)); rest = pmt::cdr(rest)) {
        const std::string name = pmt::symbol_to_string(pmt::car(rest));
        const TransmitReport::Code code = name == "burst_ack"    ? TransmitReport::Code::ended
                                          : name == "time_error" ? TransmitReport::Code::late
                                          : name.starts_with("underflow")
                                              ? TransmitReport::Code::underflow
                                              : TransmitReport::Code::lost_packet;
        report = {std::max(code, report ? report->code : code)};
    }
    const pmt::pmt_t time = pmt::dict_ref(fields, symbol("time_spec"), pmt::PMT_NIL);
    if (report && pmt::is_pair(time) && pmt::is_integer(pmt::car(time)) &&
        pmt::is_real(pmt::cdr(time))) {
        report->time = {pmt::to_long(pmt::car(time)), pmt::to_double(pmt::cdr(time))};
    }
    return report;
}

}  // namespace gr::securend
