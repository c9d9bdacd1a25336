// SPDX-License-Identifier: GPL-3.0-or-later
#include "common/input_error.h"
#include "results/sigmf/recording_reader.h"
#include "tests/support/files.h"

#include <gmock/gmock.h>

namespace securend::recording {
namespace {

using namespace std::string_literals;
using ::testing::Contains;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::IsEmpty;
using ::testing::ThrowsMessage;

class Reading : public ::testing::Test {
protected:
    /// Of ten samples.
    RecordingReader sigmf(const std::string& global, const std::string& captures = "") const {
        folder_.write("x.sigmf-data", std::string(20, '@'));
        return RecordingReader(folder_.write(
            "x.sigmf-meta", R"({"global": {"core:datatype": "ci8", "core:sample_rate": 1000)" +
                                global + R"(}, "captures": [)" + captures + "]}"));
    }

    testing::ScratchFolder folder_;
};

TEST_F(Reading, TakesEveryDatatypeInEitherByteOrder) {
    for (const auto& [datatype, bytes] :
         std::vector<std::pair<std::string, std::string>>{{"cf32_le", "\0\0\0\x3f\0\0\x80\xbe"s},
                                                          {"cf32_be", "\x3f\0\0\0\xbe\x80\0\0"s},
                                                          {"ci32_le", "\0\0\0\x40\0\0\0\xe0"s},
                                                          {"ci16", "\0\x40\0\xe0"s},
                                                          {"ci16_be", "\x40\0\xe0\0"s},
                                                          {"ci8", "\x40\xe0"s}}) {
        RecordingReader reader(folder_.write("raw", bytes), {1e6, datatype});
        EXPECT_THAT(reader.read(0, 9), ElementsAre(std::complex(0.5F, -0.25F))) << datatype;
        EXPECT_THAT(reader.warnings(), IsEmpty());
    }
}

TEST_F(Reading, GivesWhatIsWholeOfATruncatedFile) {
    const RecordingReader raw(folder_.write("raw", "1234567"), {1e6, "ci16_le"});
    EXPECT_EQ(raw.samples(), 1);
    EXPECT_THAT(raw.warnings(), Contains(HasSubstr("truncated")));

    const RecordingReader cut = sigmf("", R"({"core:sample_start": 4}, {"core:sample_start": 30})");
    ASSERT_EQ(cut.segments().size(), 2);
    EXPECT_EQ(cut.segments()[1].samples, 6);
    EXPECT_THAT(cut.warnings(), ElementsAre(HasSubstr("10 of at least 30")));
}

TEST_F(Reading, TakesCapturesAsSdrangelWritesThem) {
    const RecordingReader reader = sigmf(", \"core:author\": \"J\xFCrgen\"", R"(
        {"core:length": 3, "sdrangel:sample_rate": 1000}, {"core:length": 2},
        {"core:sample_start": 5, "core:length": 5})");
    ASSERT_EQ(reader.segments().size(), 3);
    EXPECT_EQ(reader.segments()[1].first_sample, 3);
    EXPECT_EQ(reader.segments()[2].samples, 5);
    EXPECT_THAT(reader.warnings(), IsEmpty());
    EXPECT_THAT(sigmf("", R"({"core:length": 11})").warnings(),
                ElementsAre(HasSubstr("10 of at least 11")));
    for (const auto& [captures, cause] : {std::pair("{}, {}", "need a core:sample_start"),
                                          {R"({"sdrangel:sample_rate": 500})", "one rate"}}) {
        const std::string text = captures;
        EXPECT_THAT([&] { sigmf("", text); }, ThrowsMessage<InputError>(HasSubstr(cause)));
    }
}

TEST_F(Reading, KeepsTimeExactAcrossOffsetsAndDroppedSamples) {
    const RecordingReader reader = sigmf(R"(, "core:offset": 100, "other:key": 1)", R"(
        {"core:sample_start": 100, "core:datetime": "2001-09-09T01:46:40.000000000123Z"},
        {"core:sample_start": 104, "core:global_index": 600})");
    ASSERT_EQ(reader.segments().size(), 2);
    EXPECT_NEAR(reader.segments()[0].time - Timestamp(1'000'000'000, 0), 123e-12, 1e-15);
    EXPECT_EQ(reader.segments()[1].first_sample, 4);
    EXPECT_NEAR(reader.segments()[1].time - reader.segments()[0].time, 0.5, 1e-15);
    EXPECT_TRUE(reader.segments()[1].follows_gap);
}

TEST_F(Reading, NoticesChangedSamples) {
    RecordingReader reader = sigmf(R"(, "core:sha512": ")" + std::string(128, 'a') + '"');
    reader.check_hash();
    EXPECT_THAT(reader.warnings(), ElementsAre(HasSubstr("SHA-512")));
}

TEST_F(Reading, NamesWhatItCannotRead) {
    const auto refuses = [&](const char* global, const char* captures, const char* cause) {
        EXPECT_THAT([&] { sigmf(global, captures); }, ThrowsMessage<InputError>(HasSubstr(cause)));
    };
    refuses(R"(, "core:num_channels": 2)", "", "num_channels");
    refuses(R"(, "core:datatype": "rf32_le")", "", "rf32_le");
    refuses(R"(, "core:sample_rate": 0)", "", "sample rate");
    refuses(R"(, "core:dataset": "../x")", "", "beside");
    refuses(R"(, "core:extensions": [{"name": "odd", "optional": false}])", "", "'odd'");
    refuses("", R"({"core:sample_start": 5}, {"core:sample_start": 2})", "sorted");
    refuses("", "{", "not JSON");
    EXPECT_THAT([&] { RecordingReader(folder_.write("raw", "12")); },
                ThrowsMessage<InputError>(HasSubstr("--rate and --datatype")));
}

}  // namespace
}  // namespace securend::recording
