// SPDX-License-Identifier: GPL-3.0-or-later
#include "common/csv.h"

#include "common/input_error.h"
#include "common/text_file.h"
#include "tests/support/files.h"

#include <gmock/gmock.h>

namespace securend {
namespace {

using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::ThrowsMessage;

std::vector<std::vector<double>> read(const std::string& content) {
    const testing::ScratchFolder folder;
    return read_numeric_columns(folder.write("t.csv", content), {"delay_ns", "re"});
}

TEST(Csv, ReadsATableHoweverItWasSaved) {
    for (const char* content : {
             "delay_ns,re\n1.5,-0.25\n1200,1e-3\n",
             "\xEF\xBB\xBFRe , note, Delay (ns)\r\n-.25,\"a,\"\"b\"\"\r\nc\", +1.5\r\n0.001,,1200",
             "sep=;\nRoom 1, \"east; re\n\nDELAY_NS;RE;;\n;;;\n1,5;\u22120,25;;\n1 200;0,001;;\n",
             "delay_ns,re\n１．５,－０.25\n1200,1e-3\n",
             "delay_ns;re\n1,5;-0,25\n1.200,0;1,0E-03\n",
             "delay_ns\tre\n1.5\t-0.25\n# a comment\ndelay_ns\tre\n1,200.0\t0.001\n",
             "\"delay_ns\",\"re\"\n\"1,5\",\"-0,25\"\n'1200,\"0,001\"\n",
             "# delay_ns  re\n  1.5  -0.25 \n 1200   0.001\n",
         }) {
        EXPECT_THAT(read(content), ElementsAre(ElementsAre(1.5, 1200), ElementsAre(-0.25, 0.001)))
            << content;
    }
}

TEST(Csv, TheRestOfTheFileSettlesWhatAMarkMeans) {
    EXPECT_EQ(read("delay_ns,re\n1.234,1\n")[0][0], 1.234);
    EXPECT_EQ(read("delay_ns;re\n1,234;1\n")[0][0], 1.234);
    EXPECT_EQ(read("delay_ns\tre\n1,234\t0,5\n")[0][0], 1.234);
    EXPECT_EQ(read("delay_ns\tre\n1,234\t1\n2,345.5\t1\n")[0][0], 1234);
    EXPECT_EQ(read("delay_ns;re\n1.234;1\n2.345,5;1\n")[0][0], 1234);
}

TEST(Csv, ABadFileGetsItsLineAndCause) {
    const std::vector<std::pair<std::string, std::string>> cases{
        {"\n\n", "t.csv: the file is empty"},
        {"delay_ns,re\n", ":1: there are no rows"},
        {"1,2\n3,4\n", "needs a header line"},
        {"delay_ms,re\n1,2\n", "did you mean 'delay_ms'"},
        {"delay_ns,re,RE\n1,2,3\n", "columns 2 and 3 are both named"},
        {"title\ndelay_ns,re,note\n1,2,\"a\nb\"\n\n1,nan\n", ":6: 're' is 'nan'"},
        {"delay_ns,re\n#0.5,1\n#DIV/0!,2\n", ":3: 'delay_ns' is '#DIV/0!'"},
        {"delay_ns,re\n1,2x\n", ":2: 're' is '2x'"},
        {"delay_ns,re\n1,1e999\n", ":2: 're' is '1e999'"},
        {"delay_ns,re\n1,1.2.3\n", ":2: 're' is '1.2.3'"},
        {"delay_ns,re\n1\n", ":2: 're' has no value"},
        {"delay_ns,re\n1,5,0,25\n", ":2: the row has 4 fields"},
        {"delay_ns,re\n1,\"2\n3,4\n", ":2: a quote opens"},
        {"delay_ns\tre\n1,234\t1\n", ":2: the ',' in '1,234' could mark"},
        {"delay_ns;re\n2,5;1\n1.234;1\n", ":3: the '.' in '1.234' could mark"}};
    for (const auto& [content, message] : cases) {
        const std::string& text = content;
        EXPECT_THAT([&] { read(text); }, ThrowsMessage<InputError>(HasSubstr(message))) << content;
    }
}

TEST(Csv, WrittenNamesStayText) {
    EXPECT_EQ(csv_row({"alice", "-1.5e-3", "", "a,\"b\"", "=1+1", " @x", "-2+3", "a;=b"}),
              "alice,-1.5e-3,,\"a,\"\"b\"\"\",'=1+1,' @x,'-2+3,\"a;=b\"\n");
}

TEST(Csv, ACodePageIsRefusedOnlyWhereItCouldChangeTheResult) {
    const auto first_x = [](const std::string& bytes, const std::string& name = "x") {
        CsvReader reader(decode_text(bytes, "f", CodePage::anywhere), "f", {name});
        const std::size_t column = reader.column(name);
        reader.next_row();
        return reader.number(column, "m");
    };
    EXPECT_EQ(first_x("S\xFC"
                      "d\n\nH\xF6he;x\n\xB5;1,5 m\n"),
              1.5);
    EXPECT_EQ(first_x("x;y\nung\xFCltig 2;1\n"), std::nullopt);
    const auto depends = ::testing::ThrowsMessage<InputError>(::testing::HasSubstr("code page"));
    EXPECT_THAT(
        [&] {
            first_x(
                "x;y\n1\xA0"
                "234,5;1\n");
        },
        depends);
    EXPECT_THAT(
        [&] {
            first_x(
                "x;y\n\x96"
                "2 m;1\n");
        },
        depends);
    EXPECT_THAT([&] { first_x("x\xA0;y\n1;1\n"); }, depends);
    EXPECT_THAT([&] { first_x("L\xE4nge;y\n1;1\n", "Länge"); }, depends);
}

}  // namespace
}  // namespace securend
