package jinja_test

import (
	"encoding/json"
	"math/rand/v2"
	"os"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/render/jinja"
)

// suite is what Jinja 3.1 printed; testdata/record.py writes it.
type suite struct {
	Vars  map[string]any
	Files map[string]string
	Cases []struct{ Source, Want string }
}

func recorded(t testing.TB) (suite, jinja.Env) {
	data, err := os.ReadFile("testdata/cases.json")
	require.NoError(t, err)
	var s suite
	require.NoError(t, input.JSON(data, &s))
	require.NotEmpty(t, s.Cases)
	env := jinja.Env{Vars: s.Vars, Templates: map[string]*jinja.Template{}}
	for name, source := range s.Files {
		env.Templates[name], err = jinja.Compile(name, source)
		require.NoError(t, err)
	}
	return s, env
}

func inBlock(source string) string { return "{% block out %}" + source + "{% endblock %}" }

func run(source string, env jinja.Env) (string, error) {
	template, err := jinja.Compile("t.jinja", source)
	if err != nil {
		return "", err
	}
	module, err := template.Run(env)
	if err != nil {
		return "", err
	}
	text, _, err := module.Block("out")
	return text.String(), err
}

func TestOutputIsTheSameAsJinjas(t *testing.T) {
	s, env := recorded(t)
	for _, c := range s.Cases {
		t.Run("", func(t *testing.T) {
			got, err := run(inBlock(c.Source), env)
			require.NoError(t, err, c.Source)
			require.Equal(t, c.Want, got, c.Source)
		})
	}
	untouched, _ := recorded(t)
	require.Equal(t, untouched.Vars, env.Vars)
}

func TestBlocksSeeWhatTheTopLevelSets(t *testing.T) {
	got, err := run(`{% set a = 1 %}{% block out %}{{ a }}{{ b }}{% endblock out %}{% if a %}{% set b = 2 %}{% endif %}`, jinja.Env{})
	require.NoError(t, err)
	require.Equal(t, "12", got)
}

func TestGoValuesPrintAsJSONHasThem(t *testing.T) {
	got, err := run(inBlock(`{{ a }} {{ b }} {{ c }} {{ d }} {{ e|join }} {{ f.k }} {{ g is none }} {{ h.items }}`+"\x01!"), jinja.Env{Vars: map[string]any{
		"a": 3.0, "b": 12345678901.0, "c": json.Number("1.50"), "d": int64(7), "e": []string{"x", "y"},
		"f": map[string]string{"k": "v"}, "g": map[string]any(nil), "h": map[string]any{"items": 0.25},
	}})
	require.NoError(t, err)
	require.Equal(t, "3 12345678901 1.50 7 xy v True 0.25\x01!", got)
}

func TestDatesFollowLanguageAndZone(t *testing.T) {
	source := inBlock(`{{ at|from_isodatetime|dateformat }}|{{ at|datetimeformat(format="full") }}|{{ "2027-03-01"|from_isodatetime|dateformat("long") }}`)
	for language, want := range map[string]string{
		"en": "Feb 28, 2027|Sunday, February 28, 2027, 20:30 EST|March 1, 2027",
		"de": "28.02.2027|Sonntag, 28. Februar 2027, 20:30 EST|1. März 2027",
		"fr": "2027-02-28|2027-02-28, 20:30 EST|2027-03-01",
	} {
		got, err := run(source, jinja.Env{Vars: map[string]any{"at": "2027-03-01T01:30:00Z"}, Language: language, Zone: time.FixedZone("EST", -5*3600)})
		require.NoError(t, err)
		require.Equal(t, want, got)
	}
}

func TestUnsupportedConstructsAreRefusedAtLoad(t *testing.T) {
	for source, want := range map[string]string{
		`{% if false %}{{ invenio_url_for("x") }}{% endif %}`:                           "one of these endpoints",
		`{{ invenio_url_for(name) }}`:                                                   "in quotes",
		`{{ invenio_url_for() }}`:                                                       "in quotes",
		`{{ invenio_url_for("invenio_notifications_settings.index", 1) }}`:              "arguments with names",
		`{{ invenio_url_for("invenio_notifications_settings.index", tab=1) }}`:          `argument "tab"`,
		`{{ invenio_url_for("invenio_app_rdm_requests.user_dashboard_request_view") }}`: `argument "request_pid_value"`,
		`{{ x|truncate(**d) }}`:                                                         "does not take **",
		`{{ "{}".format(**d, 1) }}`:                                                     "cannot follow",
		`{{ x|floatformat }}`:                                                           `filter "floatformat"`,
		`{{ x|default:"y" }}`:                                                           "parentheses",
		`{{ x.pop() }}`:                                                                 `method "pop"`,
		`{{ x is prime }}`:                                                              `test "prime"`,
		`{{ x|truncate(size=3) }}`:                                                      `argument "size"`,
		`{{ x|abbreviate }}`:                                                            `argument "width"`,
		`{{ x|upper(1) }}`:                                                              "at most 0",
		`{{ x|map("upper") }}`:                                                          "map(attribute",
		`{{ x|dateformat("yyyy") }}`:                                                    "date format",
		`{{ _("%(a)s", b=1) }}`:                                                         `placeholder "a"`,
		`{{ _("100% sure") }}`:                                                          "percent sign",
		`{{ _("{a}").format(b=1) }}`:                                                    `placeholder "a"`,
		`{{ "{a:>9}".format(a=1) }}`:                                                    "not supported",
		`{{ x[::2] }}`:                                                                  "expected an expression",
		`{{ {1: 2} }}`:                                                                  "must be strings",
		`{{ a && b }}`:                                                                  "unexpected character",
		`{{#if a}}`:                                                                     "unexpected character",
		`{{ super() }}`:                                                                 "outside a block",
		`{% macro m() %}{% endmacro %}`:                                                 `tag "macro"`,
		`{% trans %}x{% endtrans %}`:                                                    `tag "trans"`,
		`{% autoescape false %}`:                                                        `tag "autoescape"`,
		`{% for x in y %}{% empty %}`:                                                   `tag "empty"`,
		`{% for x in y recursive %}`:                                                    "recursive",
		`{% include name %}`:                                                            "in quotes",
		`{% if a %}{% extends "b" %}`:                                                   "top level",
		`{% block a %}{% endblock b %}`:                                                 "closes the block a",
		`{% block a %}{% block a %}`:                                                    "twice",
		"{% if a %}\n\n{{ b }}":                                                         "endif",
		`{% endfor %}`:                                                                  "no open tag",
		"{{ a\n":                                                                        "not closed",
		`{{ "a }}`:                                                                      "never closed",
		`{# a`:                                                                          "never closed",
		strings.Repeat("{% if a %}", 200):                                               "too deeply",
	} {
		_, err := jinja.Compile("t.jinja", "{# one\ntwo #}\n"+source)
		require.ErrorContains(t, err, "t.jinja:3: ", source)
		require.ErrorContains(t, err, want, source)
	}
}

func TestMistakesWhileRunningNameTheirLine(t *testing.T) {
	_, env := recorded(t)
	for source, want := range map[string]string{
		`{{ missing.title }}`:            `"missing" is undefined`,
		`{% if d.x.y %}{% endif %}`:      `"x" is undefined`,
		`{{ d.get("x").get("y") }}`:      "expected a dict, found none",
		`{{ "{zz}".format(**d) }}`:       `placeholder "zz"`,
		`{{ "{a}".format(a=1, **d) }}`:   "given twice",
		`{{ "{a}".format(**list) }}`:     "expected a dict",
		`{{ name + n }}`:                 "expected a string, found a number",
		`{{ name > 1 }}`:                 "expected a string",
		`{{ n / 0 }}`:                    "division by zero",
		`{% for x in nil %}{% endfor %}`: "expected a list",
		`{{ name|dateformat }}`:          "not a date",
		`{{ super() }}`:                  "no block",
		`{{ self.out() }}`:               "without end",
		`{{ name * 999999999 }}`:         "at most",
		`{% for a in range(99999) %}{% for b in range(99999) %}{% endfor %}{% endfor %}`: "too much work",
	} {
		_, err := run("\n"+inBlock("\n"+source), env)
		require.ErrorContains(t, err, "t.jinja:3: ", source)
		require.ErrorContains(t, err, want, source)
	}
}

func requireRunsOrNamesALine(t *testing.T, source string, env jinja.Env) {
	if _, err := run(inBlock(source), env); err != nil {
		var at *jinja.Error
		require.ErrorAs(t, err, &at, source)
		require.Positive(t, at.Line, source)
		require.LessOrEqual(t, at.Line, 1+strings.Count(source, "\n"), source)
		require.NotContains(t, at.Message, "[Error (where", "pongo2 cannot run the translation of %q", source)
	}
}

func TestMistypedTemplatesRunOrNameALine(t *testing.T) {
	s, env := recorded(t)
	words := regexp.MustCompile(`\{[{%]|[%}]\}|"[^"]*"|\w+|\s+|.`)
	random := rand.New(rand.NewPCG(1, 2))
	pick := func() []string { return words.FindAllString(s.Cases[random.IntN(len(s.Cases))].Source, -1) }
	for range 3000 {
		source, other := pick(), pick()
		for range 1 + random.IntN(2) {
			source[random.IntN(len(source))] = other[random.IntN(len(other))]
		}
		requireRunsOrNamesALine(t, strings.Join(source, ""), env)
	}
}

func FuzzTemplateRunsOrNamesALine(f *testing.F) {
	s, env := recorded(f)
	for _, c := range s.Cases {
		f.Add(c.Source)
	}
	f.Fuzz(func(t *testing.T, source string) { requireRunsOrNamesALine(t, source, env) })
}
