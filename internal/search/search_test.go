package search

import (
	"strings"
	"testing"
	"time"
	"unicode"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/fault"
)

func TestSpellings(t *testing.T) {
	for text, want := range map[string]string{
		"Łódź Straße İzmir Đà Œuvre Þing": "lodz strasse izmir da oeuvre thing",
		"Tromsø":                          "tromso/tromsoe",
		"Mu\u0308ller":                    "muller/mueller",
		"Parkinson’s l´eau Hawaiʻi":       "parkinson s l eau hawai i/parkinsons leau hawaii",
		"CO<sub>2</sub> CO₂ ＣＯ２":          "co2 co2 co2",
		"CO$_{2}$ COVID-19 1-5":           "co 2 covid 19 1 5/co2 covid19 1 5",
		`<p class="x">a</p><p>b&eacute;`:  "a be",
		"a <b and c> d R&notes":           "a b and c d r notes",
		"ﬁeld eﬃcient gla\u00adcier Foo™": "field efficient glacier foo",
		"ΟΔΌΣ οδός ᾠδή Ёлка":              "οδοσ οδοσ ωδη елка",
		"كِتَـاب שָׁלוֹם किताब":           "كتاب שלום किताब",
		"氷河のﾃﾞｰﾀ2020年 기후":                 "氷 河 の デ ー タ 2020 年 기 후",
		"ข้าวไทย":                         "ข้ า ว ไ ท ย",
		"?! \u0301":                       "",
	} {
		var got []string
		for _, words := range Spellings(text) {
			got = append(got, strings.Join(words, " "))
		}
		assert.Equal(t, want, strings.Join(got, "/"), text)
	}
}

func TestTheIndexOfATextIsBounded(t *testing.T) {
	var text strings.Builder
	for r := '一'; r < '一'+20_000; r++ {
		text.WriteString("ﷺ-ä" + string(r) + "'")
	}
	assert.LessOrEqual(t, len(Text(text.String())), 3*maxIndexed)
	assert.Equal(t, "a b c d e it s f g h i , c d e its f g h", Text("a b c d e it's f g h i"))
}

func spell(query Query) string {
	var all []string
	for _, alternatives := range query {
		var some []string
		for _, t := range alternatives {
			text := map[bool]string{true: "!"}[t.Not] + t.Field + "<" + t.Value + ">"
			if t.Group != nil {
				text = strings.TrimSuffix(text, "<>") + "(" + spell(t.Group) + ")"
			}
			some = append(some, text)
		}
		all = append(all, strings.Join(some, "|"))
	}
	return strings.Join(all, " ")
}

func isField(name string) bool { return name == "f" || name == "f_g" }

func TestParse(t *testing.T) {
	for q, want := range map[string]string{
		`a OR b c AND NOT d -e +f`:     "<a>|<b> <c> !<d> !<e> <f>",
		`(a b) OR -(c || d) NOT(e)`:    "(<a> <b>)|!(<c>|<d>) !(<e>)",
		`-f:(a OR "b c") g:h f: i`:     "!(f<a>|f<b c>) <g:h> <f:> <i>",
		`f_g: x f:[1 TO 2} f:a\:b`:     "f_g<x> f<[1 TO 2}> f<a:b>",
		`“a b” "c \" d" "e`:            `<a b> <c " d> <"e>`,
		`at -80 -.5 -2019 - (S)-x (-)`: "<at> <-80> <-.5> !<2019> <-> (<S>) <-x> (<->)",
		`(10.1/a(20)b) c) (d`:          "(<10.1/a(20)b>) <c)> (<d>)",
		`OR`:                           "<OR>",
		`OR a NOT`:                     "<a>",
		"a\u00a0-b\u3000c":             "<a> !<b> <c>",
	} {
		query, err := Parse(q, isField)
		require.NoError(t, err)
		assert.Equal(t, want, spell(query), q)
	}
	for _, q := range []string{strings.Repeat("a ", 51), strings.Repeat("(", 11) + "a"} {
		_, err := Parse(q, isField)
		assert.Equal(t, 422, fault.Status(err))
	}
}

func TestParsePeriod(t *testing.T) {
	now := time.Date(2027, 5, 10, 12, 0, 0, 0, time.UTC)
	for text, want := range map[string]string{
		"[2027-01-01 TO 2027-03-31]":           "2027-01-01 00:00:00 2027-04-01 00:00:00",
		"{2027-01-01 to 2027-03-31}":           "2027-01-02 00:00:00 2027-03-31 00:00:00",
		"[2027-2 TO *]":                        "2027-02-01 00:00:00 0001-01-01 00:00:00",
		"2027":                                 "2027-01-01 00:00:00 2028-01-01 00:00:00",
		">2027-12":                             "2028-01-01 00:00:00 0001-01-01 00:00:00",
		">=now-7d":                             "2027-05-03 12:00:00 0001-01-01 00:00:00",
		"<2027-01-01":                          "0001-01-01 00:00:00 2027-01-01 00:00:00",
		"<=9999":                               "0001-01-01 00:00:00 9999-12-31 23:59:59",
		`["2027-01-01 10:00+02:00" TO now+1M]`: "2027-01-01 08:00:00 2027-06-10 12:00:00",
		"[2027-01-01 TO 2027-01-01T10:00:00Z]": "2027-01-01 00:00:00 2027-01-01 10:00:01",
		"[03/04/2027 TO *]":                    "ambiguous",
		"[2027-02-30 TO *]":                    "not a date",
		"[2027-03-01 TO 2027-02-28]":           "ends before",
		"[2027-01-01":                          "write a range",
		">":                                    "not a date",
		"[now-9999y TO now]":                   "years 1000 to 9999",
	} {
		if p, err := ParsePeriod(text, now); err != nil {
			assert.ErrorContains(t, err, want, text)
		} else {
			assert.Equal(t, want, p.From.Format(time.DateTime)+" "+p.Until.Format(time.DateTime), text)
		}
	}
}

// Words go into the databases' own query languages, so they hold no operator.
func FuzzAQueryYieldsOnlyPlainWords(f *testing.F) {
	for _, q := range []string{`a OR -"b c" f:(x OR y)`, `f:[2027 TO now-1d} (S)-x`, "OR NOT \"\x00 f:\xff", "氷河 ǅ ﬁ ½ ŉ Þ &#39;<i>"} {
		f.Add(q)
	}
	f.Fuzz(func(t *testing.T, q string) {
		query, err := Parse(q, isField)
		if err != nil {
			require.Equal(t, 422, fault.Status(err))
		}
		var check func(Query)
		check = func(query Query) {
			for _, alternatives := range query {
				require.NotEmpty(t, alternatives)
				for _, term := range alternatives {
					require.NotEqual(t, term.Value == "", term.Group == nil)
					check(term.Group)
					if p, err := ParsePeriod(term.Value, time.Now()); err == nil {
						require.LessOrEqual(t, max(p.From.Year(), p.Until.Year()), 9999)
					}
				}
			}
		}
		check(query)
		require.NotContains(t, Text(q), "|")
		for _, words := range Spellings(q) {
			require.False(t, strings.ContainsFunc(strings.Join(words, ""), func(r rune) bool {
				return r == 'þ' || r <= unicode.MaxASCII && !unicode.IsLower(r) && !unicode.IsDigit(r)
			}), "%q", words)
		}
	})
}
