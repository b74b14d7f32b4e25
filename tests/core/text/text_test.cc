#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <bit>
#include <cmath>
#include <numbers>
#include <random>
#include <string>
#include <vector>

#include "core/text/decode.h"
#include "core/text/names.h"
#include "core/text/number.h"
#include "core/text/table.h"
#include "core/text/units.h"
#include "core/text/utf8.h"
#include "tests/support/status.h"

namespace slinky::text {
namespace {

using ::slinky::testing::FailsWith;
using std::string_literals::operator""s;
using ::testing::ElementsAre;
using ::testing::IsNan;

constexpr auto kInvalid = absl::StatusCode::kInvalidArgument;

std::string Utf16(const std::u16string& text, bool big_endian) {
  std::string bytes;
  for (const char16_t unit : text) {
    bytes.push_back(static_cast<char>(big_endian ? unit >> 8 : unit));
    bytes.push_back(static_cast<char>(big_endian ? unit : unit >> 8));
  }
  return bytes;
}

TEST(Decode, BringsEveryEncodingToUtf8) {
  for (const std::string& bytes :
       {"a: 5 µm\nb\n"s,
        "\xEF\xBB\xBF"
        "a: 5 µm\r\nb\r\n"s,
        "a: 5 \xB5m\rb\r"s, "a:\u00A05 µm\nb\n\x1A"s, Utf16(u"\uFEFFa: 5 µm\r\nb\r\n", false),
        Utf16(u"\uFEFFa: 5 µm\nb\n", true), Utf16(u"a: 5 µm\nb\n", false),
        Utf16(u"a: 5 µm\nb\n", true)}) {
    EXPECT_EQ(Decode(bytes).value_or("refused"), "a: 5 µm\nb\n");
  }
  EXPECT_EQ(Decode(Utf16(u"\uFEFF🌀 −1", false)).value_or(""), "🌀 -1");
  EXPECT_EQ(Decode("\xFF\xFE\0\0x\0\0\0"s).value_or(""), "x");
}

TEST(Decode, RefusesWhatIsNotText) {
  EXPECT_THAT(Decode("PK\x03\x04..."), FailsWith(kInvalid, "workbook"));
  EXPECT_THAT(Decode("abc\0def"s), FailsWith(kInvalid, "binary"));
  EXPECT_THAT(Decode("\xFF\xFEx\0y"s), FailsWith(kInvalid, "UTF-16"));
  EXPECT_THAT(ReadFile("/dev/zero", 1000), FailsWith(absl::StatusCode::kResourceExhausted, "1000"));
}

TEST(Quote, DisarmsControlCharactersAndCutsBetweenLetters) {
  EXPECT_EQ(Quote("a\x1b[2J\n\u009b"), R"("a\x1b[2J\x0a\x9b")");
  EXPECT_EQ(Quote(std::string(59, 'a') + "éé"), "\"" + std::string(59, 'a') + "…\"");
}

TEST(Names, SuggestsTheNearest) {
  const std::vector<std::string> names = {"cycles", "radius", "youngs_modulus"};
  EXPECT_EQ(SuggestName("cycels", names), "did you mean cycles?");
  EXPECT_EQ(SuggestName("Modulus", names), "did you mean youngs_modulus?");
  EXPECT_EQ(SuggestName("colour", names), "choose from cycles, radius, youngs_modulus");
}

TEST(Number, ReadsTheUsualSpellings) {
  for (const char* text : {"1234.5", "+1234,5", "1.2345E+03", "1,2345e3", "1,234.5", "1.234,5",
                           "1 234,5", "1'234.5", "1_234.5"}) {
    EXPECT_EQ(ParseNumber(text).value_or(Number{}).value, 1234.5) << text;
  }
  for (const char* text :
       {"", "-", "--1", "+-1", "1,2,3", "12 34", "1.2.3", "1e", "0x10", ",", "1,5.2"}) {
    EXPECT_FALSE(ParseNumber(text).has_value()) << text;
  }
}

TEST(Number, AnyDoubleRoundTrips) {
  std::mt19937_64 random(1);
  for (int i = 0; i < 10'000; ++i) {
    const auto value = std::bit_cast<double>(random());
    if (std::isnormal(value)) {
      ASSERT_EQ(ParseQuantity(FormatNumber(value), kLength).value_or(0), value);
    }
  }
}

TEST(Units, MetricUnitsGiveTheSameDoubleAsSi) {
  const std::vector<std::tuple<const char*, Dimension, double>> cases = {
      {"33 mm", kLength, 0.033},
      {"0.677632mm", kLength, 0.000677632},
      {"3,3 CM", kLength, 0.033},
      {"677.632 µm", kLength, 0.000677632},
      {"69 GPa", kPressure, 69e9},
      {"69 gpa", kPressure, 69e9},
      {"69e3 N/mm²", kPressure, 69e9},
      {"7.85 g/cm^3", kDensity, 7850},
      {"7850 kg m-3", kDensity, 7850},
      {"0.5 1/s", kRate, 0.5},
      {"0.5/s", kRate, 0.5},
      {"0.5 s⁻¹", kRate, 0.5},
      {"-9.8 m/s/s", kAcceleration, -9.8},
      {"2 mN·m", kTorque, 0.002},
      {"2 min", kTime, 120},
      {"30 %", kPureNumber, 0.3}};
  for (const auto& [text, dimension, value] : cases) {
    EXPECT_EQ(ParseQuantity(text, dimension).value_or(NAN), value) << text;
  }
  EXPECT_DOUBLE_EQ(ParseQuantity("90°", kAngle).value_or(0), std::numbers::pi / 2);
  EXPECT_DOUBLE_EQ(ParseQuantity("2 in", kLength).value_or(0), 0.0508);
  EXPECT_NEAR(ParseQuantity("1 psi", kPressure).value_or(0), 6894.757, 1e-3);
}

TEST(Units, RefusesWithTheCause) {
  EXPECT_THAT(ParseQuantity("33 kg", kLength), FailsWith(kInvalid, "measures a mass"));
  EXPECT_THAT(ParseQuantity("33 furlongs", kLength), FailsWith(kInvalid, "not a known unit"));
  EXPECT_THAT(ParseQuantity("1 mn", kForce), FailsWith(kInvalid, "not a known unit"));
  EXPECT_THAT(ParseQuantity("7,850", kDensity), FailsWith(kInvalid, "ambiguous"));
  EXPECT_THAT(ParseQuantity("nan", kLength), FailsWith(kInvalid, "not a finite"));
  EXPECT_THAT(ParseQuantity("1e999", kLength), FailsWith(kInvalid, "not a number"));
  EXPECT_THAT(ParseQuantity("1e308 km", kLength), FailsWith(kInvalid, "too large"));
  EXPECT_THAT(ParseQuantity("51.5/76", kLength), FailsWith(kInvalid, "not a known unit"));
}

absl::StatusOr<std::vector<double>> ColumnX(const std::string& bytes) {
  SLINKY_ASSIGN_OR_RETURN(const Table table, Table::Parse(bytes));
  return table.Numbers(table.Find("x").value_or(1), kLength);
}

TEST(Table, ReadsTheSameNumbersHoweverTheyWereSaved) {
  for (const char* bytes : {
           "t,x\n0,1.5\n1,-2.25\n",
           "0,1.5\n1,-2.25",
           "```csv\nt,x\n0,1.5\n1,-2.25\n```\n",
           "T;X\r\n0;1,5\r\n1;-2,25\r\n",
           "sep=;\nt;x\n0;1,500\n1;-2,250\n",
           "t\tx\n0\t1,5\n1\t-2,25\n",
           "  t    x\n  0   1.5\n  1 -2.25\n",
           "0,0 1,5\n1,0 -2,25\n",
           "\"t\",\"x\"\n\"0\",\"1,5\"\n\"1\",\"-2,25\"\n",
           "t, x,\n0, 1.5,\n1, -2.25,\n",
           "Drop test, second try\n2024\n\nfps,30\nt,x\n\n0,1.5\n,\n1,-2.25\n\n",
           "mass A\n0,1.5\n1,-2.25\n",
           "# t x\n0 1.5\n# later\n1 -2.25\n",
           "x [mm],t (s)\n1500,0\n-2250,1\n",
           "x,t\nmm,s\n1500,0\n-2250,1\n",
           ",note,x\n0,\"a, b\",1.5\n1,\"two\nlines\",-2.25\n",
       }) {
    EXPECT_THAT(ColumnX(bytes).value_or(std::vector<double>{}), ElementsAre(1.5, -2.25)) << bytes;
  }
}

TEST(Table, NamesTheRowAndColumnOfAFault) {
  EXPECT_THAT(ColumnX("t,x\n\n0,1\n1,NaN\n"), FailsWith(kInvalid, "row 4, column 2 (x): \"NaN\""));
  EXPECT_THAT(ColumnX("0,oops\n1,2\n2,3\n"), FailsWith(kInvalid, "row 1, column 2: \"oops\""));
  EXPECT_THAT(ColumnX("t,x\n0,1\n1,\n"),
              FailsWith(kInvalid, "row 3, column 2 (x): the cell is empty"));
  EXPECT_THAT(ColumnX("t,x,y\n0,1,2\n1,2\n"),
              FailsWith(kInvalid, "row 3, column 3: the row has 2"));
  EXPECT_THAT(ColumnX("0,1\n1,2,3\n2,3,4\n"), FailsWith(kInvalid, "row 2, column 3"));
  EXPECT_THAT(ColumnX("t,x\n0,0,1,5\n"), FailsWith(kInvalid, "semicolons"));
  EXPECT_THAT(ColumnX("t,x\n0.5,\"1,234\"\n"), FailsWith(kInvalid, "ambiguous"));
  EXPECT_THAT(ColumnX("t;x\n0,5;1.234\n"), FailsWith(kInvalid, "ambiguous"));
  EXPECT_THAT(ColumnX("t,x (kg)\n0,1\n"),
              FailsWith(kInvalid, "column 2 (x): \"kg\" measures a mass"));
  EXPECT_THAT(ColumnX("x,t\n#DIV/0!,0\n1,1\n"), FailsWith(kInvalid, "row 2, column 1 (x): \"#DIV"));
  EXPECT_THAT(ColumnX("x,t\n1,0\n#N/A,1\n"), FailsWith(kInvalid, "row 3, column 1 (x): \"#N/A"));
  EXPECT_THAT(ColumnX("x,x\n0,1\n"), FailsWith(kInvalid, "both named"));
  EXPECT_THAT(ColumnX("t,x\n"), FailsWith(kInvalid, "no row of numbers"));
}

TEST(Table, KeepsNumberedHeadingsWhole) {
  ASSERT_OK_AND_ASSIGN(const Table table, Table::Parse("t\tturn 20\n0\t1\n1\t2\n"));
  EXPECT_EQ(table.name(1), "turn 20");
}

TEST(Table, GivesTheMarksOfMissingValuesAsNanOnRequest) {
  ASSERT_OK_AND_ASSIGN(const Table table,
                       Table::Parse("t,x,v\n0,NaN,inf\n1,#N/A,1\n2,NA,1\n3,4,1\n"));
  ASSERT_OK_AND_ASSIGN(const auto values, table.Numbers(1, std::nullopt, EmptyCells::kAsNan));
  EXPECT_THAT(values, ElementsAre(IsNan(), IsNan(), IsNan(), 4));
  EXPECT_THAT(table.Numbers(2, std::nullopt, EmptyCells::kAsNan), FailsWith(kInvalid, "inf"));
}

TEST(Table, GivesEmptyCellsAsNanOnRequest) {
  ASSERT_OK_AND_ASSIGN(const Table table, Table::Parse("t,x,v\n0,1,\n1,2,3\n"));
  ASSERT_OK_AND_ASSIGN(const auto values, table.Numbers(2, std::nullopt, EmptyCells::kAsNan));
  EXPECT_THAT(values, ElementsAre(IsNan(), 3));
}

TEST(Table, RandomTextGivesAnErrorOrWholeColumns) {
  std::mt19937 random(2);
  constexpr std::string_view kLetters = "0123456789,,;;..\t \n\n\"#-ex()m";
  int tables = 0;
  for (int i = 0; i < 20'000; ++i) {
    std::string bytes(random() % 24, ' ');
    for (char& c : bytes) c = kLetters[random() % kLetters.size()];
    const absl::StatusOr<Table> table = Table::Parse(bytes);
    if (!table.ok()) continue;
    ++tables;
    for (size_t column = 0; column < table->columns(); ++column) {
      const auto numbers = table->Numbers(column, kLength);
      ASSERT_TRUE(!numbers.ok() || numbers->size() == table->rows()) << bytes;
    }
  }
  EXPECT_GT(tables, 1000);
}

TEST(Utf8, TakesWhatRfc3629Allows) {
  std::string_view text = "aµ€\U0010FFFF";
  for (const char32_t code : {U'a', U'µ', U'€', U'\U0010FFFF'})
    EXPECT_EQ(TakeCharacter(text), code);
  EXPECT_EQ(TakeCharacter(text), std::nullopt);
  // A stray continuation, a cut character, overlong forms, a surrogate, and a code past the last.
  for (const char* bad :
       {"\x80", "\xE2\x82", "\xC0\xAF", "\xE0\x9F\xBF", "\xED\xA0\x80", "\xF4\x90\x80\x80"}) {
    EXPECT_FALSE(IsUtf8(bad));
  }
  EXPECT_EQ(CutToBytes("a€", 3), "a");
  EXPECT_EQ(CutToBytes("a€", 4), "a€");
}

}  // namespace
}  // namespace slinky::text
