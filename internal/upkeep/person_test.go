package upkeep

import (
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/notify"
)

var ada = newPerson(notify.User("1"), "Ada@example.org", "library", "Adé O'Lee")

// check takes texts in which «» marks what is erased.
func check(t *testing.T, erase func(string) string, texts ...string) {
	t.Helper()
	for _, marked := range texts {
		want := marked
		for strings.Contains(want, "«") {
			want = want[:strings.Index(want, "«")] + erased + want[strings.Index(want, "»")+len("»"):]
		}
		assert.Equal(t, want, erase(strings.NewReplacer("«", "", "»", "").Replace(marked)))
	}
}

func TestProseLosesOnlyTheAddressTheFullNameAndMentions(t *testing.T) {
	check(t, ada.text,
		"«Adé O'Lee», «ADÉ O’LEE», «adé\u00a0o'lee» and «Ade\u0301\nO'Lee»'s data/«Adé O'Lee».",
		"Write to <«ada@Example.org»>, '«ada@example.org»' or mailto:«ada@example.org».",
		"Thanks («@library»), «@Library».", "请问«Adé O'Lee»在吗",
		"A library of coral genomes", "Adé O'Leeds, Sadé O'Lee, Adé O'Lee-Smith, Adé, O'Lee",
		"x.ada@example.org, nada@example.org, a+ada@example.org, ada@example.org.uk, ada@example.organic, ada@example.org-mail.net",
		"desk@library.org, https://social.example/@library, @library/core, @library@social.example, @library_2",
	)
	check(t, ada.title, "Letters of «Adé O'Lee»", "«ADÉ O'LEE»", "A study of adé o'lee")
}

func TestANameThatCouldBeAnythingElseStaysInProse(t *testing.T) {
	for _, name := range []string{"Library", "12", "12 30", "2026-12-20 12:30", "true", "J. R.", "Lab 12", ".*", "王", " "} {
		check(t, newPerson(notify.User("1"), "", name, name).text, "The Library met @12 on 2026-12-20 12:30, in Lab 12 30 times. It is true, J. R. .* 王 ")
	}
	check(t, newPerson(notify.User("1"), "", "", "山田 太郎").text, "«山田太郎»さんと«山田　太郎»")
	check(t, newPerson(notify.User("1"), "", "", "高山").text, "«高山»：高山植物の調査")
}

func TestANamesakeKeepsTheirName(t *testing.T) {
	check(t, ada.beside("Mary Adé O'Lee").beside("Otto Berg").text, "Mary Adé O'Lee asked «Adé O'Lee»")
	check(t, ada.beside("Adé O'Lee").text, "Adé O'Lee, «ada@example.org»")
}

func TestHTMLIsReadAsItIsShown(t *testing.T) {
	check(t, ada.html,
		`<p class=x>Dear «Ad&eacute;&nbsp;O&#39;Lee»,<br/>hi</p><p>&quot;kept&quot;</p>`,
		`<p>Adé</p><p>O'Lee</p>`, `<pre>@library</pre> «@library»`, `<img alt="«Adé O&#39;Lee»" src="/library.png">`,
		`Write to <«ada@example.org»>`, `a <b «ada@example.org»`,
	)
	for source, want := range map[string]string{
		`<b>Adé</b> <i>O'Lee</i> &amp; co`:                             `<b>Deleted user</b><i></i> &amp; co`,
		`<a href="mailto:ada@example.org" rel="nofollow">her</a>`:      `<a rel="nofollow">her</a>`,
		`<a href="https://example.net/?to=ada%40example.org">form</a>`: `<a>form</a>`,
	} {
		assert.Equal(t, want, ada.html(source))
	}
}

func TestAHostsJSONKeepsItsShapeAndMachineValues(t *testing.T) {
	hosts := func(p person) func(string) string {
		return func(stored string) string { return (&jsonEraser{person: p}).document(stored, place{hosts: true}) }
	}
	check(t, hosts(ada),
		`{"z": 1.50, "owner": {"user": 1}, "name": "library", "ada@example.org": true}`,
		`{"bucket":"library","contact":{"email":"«ada@example.org»"},"n":12345678901234567890,"notes":["«Adé O'Lee» wrote"]}`,
		`{"email":"«ada@example.org»","family_name":"«O'Lee»","folder":"library","lab":{"name":"library"},"name":"Coral lab","username":"«library»"}`,
		`{"email":"other@example.org","name":"Adé O'Lee"}`,
		`{"file_name":"Adé O'Lee CV.pdf","manifest":{"name":"Adé O'Lee"},"page":"https://example.net/ada@example.org","sampleId":"Adé O'Lee"}`,
		`{"by":{"entity_kind":"user","id":"2","profile":{"full_name":"Adé O'Lee"}},"note":"Adé O'Lee agrees"}`,
		`{"metadata":"{\"author\":\"«Adé O'Lee»\",\"path\":\"Adé O'Lee\"}"}`,
	)
	check(t, hosts(newPerson(notify.User("7"), "", "12", "Cleo")),
		`{"at":"2026-12-12T12:12:12Z","by":{"full_name":"«Cleo»","user_id":7},"full_name":"Cleo","size":"12"}`)
}

func TestRandomMarkupLosesThePersonAndNothingElse(t *testing.T) {
	parts := []string{`<p a='1'>`, "</P>", "<br/>", "<b>", "<code>", "<script>", "<!--", "-->", "<a href=%", ">", "<", "&amp", "\r\n", "\xff", "Adé", "library", " "}
	random := rand.New(rand.NewPCG(1, 2))
	for range 2000 {
		var text string
		for range random.IntN(10) {
			text += parts[random.IntN(len(parts))]
		}
		require.Equal(t, text, ada.html(text))
		require.NotContains(t, ada.html(text+" ada@example.org "+text), "ada@")
	}
}
