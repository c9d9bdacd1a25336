// SPDX-License-Identifier: GPL-3.0-or-later
#include "common/atomic_file.h"
#include "common/input_error.h"
#include "common/suggest.h"
#include "common/text_file.h"
#include "core/timestamp.h"
#include "tests/support/files.h"

#include <gmock/gmock.h>
#include <sys/stat.h>

#include <cmath>

namespace securend {
namespace {

using namespace std::string_literals;
using ::testing::HasSubstr;
using ::testing::ThrowsMessage;

TEST(TextFile, EveryUnicodeFormGivesTheSameText) {
    for (const std::string& bytes : {"a\xC3\xA9\nb"s,
                                     "\xEF\xBB\xBF"
                                     "a\xC3\xA9\r\nb"s,
                                     "a\xC3\xA9\rb"s,
                                     "\xFF\xFE"
                                     "a\0\xE9\0\r\0\n\0b\0"s,
                                     "\xFE\xFF\0a\0\xE9\0\n\0b"s, "a\0\xE9\0\n\0b\0"s}) {
        EXPECT_EQ(decode_text(bytes, "f"), "a\xC3\xA9\nb");
    }
}

TEST(TextFile, NoBreakSpacesGoOnlyAtTheEndsOfLines) {
    EXPECT_EQ(decode_text(" a\u00A0b \u00A0\t\r\n\u202F\nc \n\u00A0d\u200B", "f"),
              " a\u00A0b\n\nc \n\u00A0d");
}

TEST(TextFile, ACodePageIsRefusedWithItsLine) {
    EXPECT_THAT([] { decode_text("one\ntw\xE9 x", "f"); },
                ThrowsMessage<InputError>(HasSubstr("f:2: byte 0xE9 is not valid UTF-8")));
}

TEST(TextFile, ACodePageIsReadInCommentsAndKeepsItsBytesApart) {
    EXPECT_EQ(decode_text("a = 'x' # S\xFC"
                          "d's \xE4\r\n#\xE9",
                          "f"),
              "a = 'x' # S‹ＦＣ›d's ‹Ｅ４›\n#‹Ｅ９›");
    for (const char* text : {"a = '#\xFC'", "a = \"\\\"#\xFC\"", "# one\r\xFC"}) {
        EXPECT_THROW(decode_text(text, "f"), InputError) << text;
        EXPECT_TRUE(has_unknown_letter(decode_text(text, "f", CodePage::anywhere)));
    }
    EXPECT_THROW(decode_text("# \xFC", "f", CodePage::refused), InputError);
    EXPECT_FALSE(has_unknown_letter(decode_text("‹ü›", "f")));
}

TEST(TextFile, AnEndlessFileIsRefused) {
    EXPECT_THAT([] { read_text_file("/dev/zero", kMebibyte); },
                ThrowsMessage<InputError>(HasSubstr("zero byte")));
}

TEST(AtomicFile, ReplacesOnlyWhenToldAndLeavesNoDraft) {
    const testing::ScratchFolder folder;
    write_file_atomically(folder / "f", "one", IfExists::refuse);
    EXPECT_THROW(write_file_atomically(folder / "f", "two", IfExists::refuse), InputError);
    EXPECT_EQ(testing::content_of(folder / "f"), "one");
    write_file_atomically(folder / "f", "three", IfExists::replace);
    EXPECT_EQ(testing::content_of(folder / "f"), "three");
    EXPECT_EQ(std::distance(std::filesystem::directory_iterator(folder.path()), {}), 1);
}

TEST(AtomicFile, NeverReplacesAPipe) {
    const testing::ScratchFolder folder;
    ASSERT_EQ(mkfifo((folder / "pipe").c_str(), 0600), 0);
    EXPECT_THAT([&] { write_file_atomically(folder / "pipe", "one", IfExists::replace); },
                ThrowsMessage<InputError>(HasSubstr("is a pipe or a device")));
    EXPECT_TRUE(std::filesystem::is_fifo(folder / "pipe"));
}

TEST(Suggestion, NamesTheNearestOrListsAll) {
    const std::vector<std::string> known{"range_m", "reply_delay_ms"};
    EXPECT_EQ(suggestion("rnage_m", known), "did you mean 'range_m'?");
    EXPECT_EQ(suggestion("reply", known), "did you mean 'reply_delay_ms'?");
    EXPECT_EQ(suggestion("im", {"re"}), "choose from re");
    EXPECT_EQ(suggestion("colour", known), "choose from range_m, reply_delay_ms");
}

TEST(Timestamp, KeepsPicosecondsAtUnixTime) {
    const Timestamp start(1'800'000'000, 0.999'999'999'999);
    EXPECT_NEAR((start + 3e-12) - start, 3e-12, 1e-15);
    EXPECT_EQ((start + 3e-12).seconds(), 1'800'000'001);
    EXPECT_LT(start - 1e-12, start);
}

TEST(Timestamp, CountsAMonthOfSamplesExactly) {
    const Timestamp later = Timestamp(5, 0.0).plus_samples(200'000'000LL * 2'592'000 + 1, 200e6);
    EXPECT_EQ(later.seconds(), 2'592'005);
    EXPECT_NEAR(later.fraction_s(), 5e-9, 1e-16);
}

TEST(Timestamp, StaysNormalAndRefusesNonsense) {
    EXPECT_EQ(Timestamp(3, -1e-20), Timestamp(3, 0.0));
    EXPECT_EQ(Timestamp(3, -0.25), Timestamp(2, 0.75));
    EXPECT_THROW(Timestamp(0, std::nan("")), std::domain_error);
}

}  // namespace
}  // namespace securend
