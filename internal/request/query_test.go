package request_test

import (
	"context"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/request"
	"github.com/docket-project/docket/notify"
)

// finds checks the hits of each query, by the first words of their titles.
func (w *world) finds(name string, queries map[string]string) {
	w.t.Helper()
	for q, want := range queries {
		assert.Equal(w.t, want, w.titles(name, request.Search{Q: q}), "%s searches %s", name, q)
	}
}

func TestWordsAreFoundAsPeopleTypeThem(t *testing.T) {
	each(t, "", func(_ *testing.T, w *world) {
		for _, title := range []string{
			"A Łódź and Tromsø, Müller", "B Parkinson’s disease", "C CO<sub>2</sub> ﬂux in <i>Poa annua</i>", "D N₂O in SARS-CoV-2", "E Οδός Ёлка",
			"F 青藏高原冰川のデータ", "G การปลูกข้าวไทย", "H ข่าว किताब 기후변화", "I Storage at -80 degrees", "J Storage at 4 degrees in 2019", "K (S)-ibuprofen, sample #31",
		} {
			w.titled(title, "creator", submission())
		}
		w.finds("curator", map[string]string{
			"lodz": "A", "ŁÓDŹ": "A", "tromso": "A", "muller": "A", "mueller": "A",
			"parkinsons": "B", "Parkinson's": "B", "parkinson": "B", `"parkinsons disease"`: "B", `"Parkinson's disease"`: "B",
			"CO2": "C", "CO₂": "C", "CO<sub>2</sub>": "C", `"co2 flux"`: "C", "poa": "C", "sub": "", "n2o": "D", "sarscov2": "D", "cov-2": "D",
			"ΟΔΟΣ": "E", "елка": "E", "冰川": "F", "高原": "F", "川冰": "", "ﾃﾞｰﾀ": "F", "テータ": "", "ข้าว": "G", "ปลูก": "G", "ข่าว": "H", "किता": "H", "कातिब": "", "변화": "H",
			"Storage at -80 degrees": "I", "-80": "I", "storage -2019": "I", "storage NOT 80": "J", "storage -degrees": "", "storage -(2019 OR lodz)": "I",
			"(storage 80) OR (poa flux)": "I C", "(S)-ibuprofen": "K", "#31": "K", "I -storage at -80 degrees": "",
		})
	})
}

func TestARequestIsFoundByWhatNamesIt(t *testing.T) {
	each(t, "", func(t *testing.T, w *world) {
		const record = `{"kind":"record","id":"ab12c-3de45","doi":"10.5555/S0140(20)X.1","links":{"self_html":"https://repo.example/item/77"},"metadata":{"title":"Ice"},"owners":["creator"]}`
		w.put(record + "\n" + `{"kind":"user","id":"creator","username":"zq","email":"zq@example.org","profile":{"full_name":"Zoë O'Quillon"}}`)
		require.NoError(t, w.Store.Tx(w.ctx, func(ctx context.Context) (err error) {
			for i := 0; i < 299 && err == nil; i++ { // the next is #9c
				_, err = w.Store.ReserveRequestNumber(ctx)
			}
			return err
		}))
		id := w.titled("A", "creator", ask("community-submission", "community:physics", "record:ab12c-3de45"))
		w.titled("B 9c ab12c", "coauthor", submission())
		queries := map[string]string{"9c": "A B", "ab12c": "B", "#9d": "B", "#zzzzzzzzzzzzzzzzz": "", "10.5555/S0140": "", "zq@example.org": "", "-#9c": "B", "#9c OR #9d": "B A"}
		for _, q := range []string{
			"#9c", "#9C", "[#9c]", "number:9c", "ice #9c", id, strings.ToUpper(id), "id:" + id, "https://docket.example/requests/" + id + "#commentevent-1",
			"ab12c-3de45", "AB12C-3DE45,", "topic.record:ab12c-3de45", "https://repo.example/records/ab12c-3de45/files/a.csv?download=1", "http://repo.example/item/77/",
			"10.5555/s0140(20)x.1", "doi:10.5555/S0140(20)X.1", "DOI: 10.5555/S0140(20)X.1.", "<https://doi.org/10.5555/S0140%2820%29X.1>", "(dx.doi.org/10.5555/S0140(20)X.1)",
			"zoe", "quillon", "oquillon", "O’Quillon, Zoë", `"zoe o'quillon" ice`, "zq",
		} {
			queries[q] = "A"
		}
		w.finds("curator", queries)
		w.finds("stranger", map[string]string{"#9c": "", id: "", "10.5555/s0140(20)x.1": "", "A": ""})

		w.put(strings.NewReplacer("Ice", "Firn -cores", "X.1", "X.2").Replace(record) + "\n" + `{"kind":"user","id":"creator","profile":{"full_name":"Zoë Varga"}}`)
		w.finds("curator", map[string]string{"firn": "A", "Firn -cores": "A", "ice": "", "varga": "A", "quillon": "", "10.5555/s0140(20)x.2": "A", "10.5555/s0140(20)x.1": ""})
		require.NoError(t, w.Directory.Delete(w.ctx, ref("user:creator")))
		w.finds("curator", map[string]string{"varga": "", "deleted": "", "firn": "A"})
		require.NoError(t, w.Directory.Delete(w.ctx, ref("record:ab12c-3de45")))
		w.finds("curator", map[string]string{"firn": "A", "ab12c-3de45": "A", "10.5555/s0140(20)x.2": ""})
	})
}

func TestWhatIsCopiedFromAMessageFindsItsRequest(t *testing.T) {
	each(t, "", func(_ *testing.T, w *world) {
		w.put(`{"kind":"record","id":"ab12c-3de45","pids":{"doi":{"identifier":"10.5555/x(3)"}},"metadata":{"title":"Ice"},"owners":["creator"]}`)
		w.titled("A 10<sup>-3</sup> mol -enriched", "creator", ask("community-submission", "community:physics", "record:ab12c-3de45"))
		w.titled("B <math><mfrac><mn>1</mn><mn>4</mn></mfrac></math> of 10<sup>6.5</sup>", "creator", submission())
		w.titled("C 1,000 genomes in the U.S.A. ٢٠١٩", "creator", submission())
		w.finds("curator", map[string]string{
			"Submission #1": "A", "Reference: Submission #2": "B", "File change request #3": "C", "mol OR request #3": "", "genomes #1": "", "＃1": "A", "\u2068#1\u2069": "A",
			"\u200eab12c-3de45\u200b": "A", "\u202a10.5555/x(3)\u202c": "A", "https://doi.org/10.5555/x(3).": "A", "mol status:Submitted": "A",
			"A 10⁻³ mol -enriched": "A", "B 1/4 of 10^(6.5)": "B", "1/4": "B", "1000 usa 2019": "C", "1,000 U.S.A. ۲۰۱۹": "C",
		})
	})
}

func TestFields(t *testing.T) {
	each(t, "", func(t *testing.T, w *world) {
		w.now = time.Date(2027, 1, 1, 0, 0, 0, 0, time.UTC).Add(-time.Second)
		first := submission()
		first.Description = "About moss"
		a := w.titled("A lichen", "creator", first)
		w.now = time.Date(2027, 3, 31, 23, 59, 58, 5e8, time.UTC)
		b := w.titled("B moss", "creator", submission())
		expiring := with(ask("user-access-request", "user:creator", "record:paper"), notify.Object{"permission": "view"})
		expiring.ExpiresAt.Time = w.now.Add(day)
		w.titled("C", "stranger", expiring)
		w.titled("D", "coauthor", draft(submission()))
		w.now = w.now.Add(2 * day)
		require.NoError(t, w.patch("owner", a, `{"reviewers":[{"user":"reviewer"},{"group":"editors"}]}`))
		require.NoError(t, w.SetLocked(w.ctx, w.as("owner"), a, true))
		w.comment("manager", b, "", "Fine")
		w.act("owner", "accept", b)
		w.finds("admin", map[string]string{
			"is_open:true": "C A", "is_open:false": "D B", "-is_open:TRUE": "D B", "is_closed: true": "B", "is_open:true moss": "A", "is_closed:true OR lichen": "A B",
			"is_locked:true": "A", "is_expired:true": "C", "is_expired:false": "D B A", "revision_id:1": "D C",
			"reviewers.user:reviewer": "A", "reviewers.group:editors": "A", "reviewers.user:owner": "", "-reviewers.user:reviewer moss": "B",
			"receiver.community:physics is_open:true": "A", "created_by.user:(stranger OR coauthor)": "D C", "last_reply.created_by.user:manager": "B",
			"payload.permission:view": "C", "payload.permission:vie": "", "title:moss": "B", "description:moss": "A", "title:physics": "", `"matter creator"`: "",
			"created:[2027-01-01 TO 2027-03-31]": "B A", "created:{2027-01-01 TO 2027-03-31]": "B", "created:2027-04": "D C", "created:<2027": "",
			"updated:>=now-1d": "B A", "last_activity_at:<2027-04-02": "D C", "expires_at:*": "C", "-expires_at:[* TO 2030]": "D B A",
		})
		for q, saying := range map[string]string{"created:[2027-01-01 TO soon]": "In created", "updated:03/04/2027": "ambiguous", "is_open:maybe": "true or false", "revision_id:x": "number"} {
			_, err := w.Find(w.ctx, w.as("admin"), request.Search{Q: q, Page: everything})
			refused(t, err, 400, saying)
		}

		const filter = "created_by.user:stranger is_open:true type:user-access-request"
		w.titled(filter, "creator", submission())
		w.finds("admin", map[string]string{filter: "C"})
	})
}

func TestEveryTitleFindsItself(t *testing.T) {
	pieces := strings.Split(`ice|Łódź|-80|-core|- |+|OR|NOT|AND|"|“|”|(|)|[|]|{|}|:|*|?|\|/|'|%|_|&&|#3|#tag|<i>|</i>|<span class="a b">|&amp;|<|~2|^|`+
		`title:|type:x|status:|created:[1 TO|is_open:perhaps|doi: 10.1/x|https://a.example/records/b|a@b.example|氷河|ข้าว|किताब|مياه|🧊|1e5x|ﷺ|`+"\u200b|\u0301|\t|\n", "|")
	each(t, "", func(t *testing.T, w *world) {
		random := rand.New(rand.NewPCG(17, 4))
		titles := []string{"???", "NOT", "-ice", "Ice -cores", "Cats NOT dogs", "Type: A OR B", "type:blood", strings.Repeat("(", 30), strings.Repeat("é ", 499) + "xy"}
		for len(titles) < 70 {
			var title strings.Builder
			for range 1 + random.IntN(1+random.IntN(70)) {
				title.WriteString(pieces[random.IntN(len(pieces))] + []string{" ", " ", ""}[random.IntN(3)])
			}
			if trimmed := strings.TrimSpace(title.String()); strings.Trim(trimmed, "* ") != "" {
				titles = append(titles, trimmed)
			}
		}
		for _, title := range titles {
			id := w.titled(title, "creator", submission())
			_, ids := w.find("curator", request.Search{Q: title})
			require.NotEmpty(t, ids, "%q", title)
			assert.Equal(t, id, ids[0], "%q", title)
		}
	})
}

// Search says in SQL what the Viewer says in Go. For any parties, a name is found exactly where it is shown.
func TestANameIsFoundExactlyWhereItIsShown(t *testing.T) {
	const declared = `
any: {creator: [user, community, group], receiver: [user, community], topic: [record, community], topic_members_read: true}
access: {creator: [user], receiver: [user, community], topic: [record], asks_for_access: true, receiver_among: [topic_members]}`
	each(t, declared, func(t *testing.T, w *world) {
		random := rand.New(rand.NewPCG(5, 9))
		people := []string{"creator", "owner", "reader", "stranger"}
		pick := func(among ...string) string { return among[random.IntN(len(among))] }
		hidden := 0
		for i := range 25 {
			name := func(what string) string { return fmt.Sprintf("%s%dx", what, i) }
			access := func() notify.Object { return notify.Object{"visibility": pick("public", "restricted", "restricted")} }
			entities := []notify.Object{
				{"kind": "record", "id": name("r"), "metadata": notify.Object{"title": name("zebra")}, "doi": "10.1/" + name("d"), "access": access(), "owners": []string{pick(people...)}, "communities": []string{pick(name("c"), "none")}},
				{"kind": "community", "id": name("c"), "metadata": notify.Object{"title": name("cabal")}, "access": access(), "members": []notify.Object{{"user": pick(people...), "role": pick("curator", "reader")}}},
				{"kind": "group", "id": name("g"), "name": name("gang"), "access": access(), "members": []string{pick(people...)}},
			}
			for _, entity := range entities {
				w.put(input.Encode(entity))
			}
			in := ask(pick("any", "access"), pick("community:"+name("c"), "user:"+pick(people...)), "record:"+name("r"))
			if in.CreatedBy = ref("user:" + pick(people...)); in.Type == "any" {
				in.CreatedBy = ref(pick(in.CreatedBy.String(), "group:"+name("g"), "community:"+name("c"), "user:system"))
			}
			if in.Title = pick("", "Plain", "On "+name("zebra")); in.CreatedBy == in.Receiver || w.tryCreate("system", draft(in)) != nil {
				continue
			}
			id := w.create("system", in)
			require.NoError(t, w.patch("system", id, `{"reviewers":[{"user":"`+pick(people...)+`"}]}`))
			if random.IntN(2) == 0 {
				w.act("system", "accept", id)
			}
			for _, who := range slices.DeleteFunc(slices.Clone(people), func(who string) bool { return !w.mayRead(who, id) }) {
				view := w.show(who, id)
				shown := input.Encode(view)
				for q, want := range map[string]bool{
					name("zebra"): strings.Contains(shown, name("zebra")), "-" + name("zebra"): !strings.Contains(shown, name("zebra")),
					"title:" + name("zebra"): strings.Contains(view.Title, name("zebra")), "10.1/" + name("d"): strings.Contains(input.Encode(view.Expanded.Topic), name("zebra")),
					name("cabal"): strings.Contains(shown, name("cabal")), name("gang"): strings.Contains(shown, name("gang")), name("r"): true,
				} {
					_, ids := w.find(who, request.Search{Q: q})
					assert.Equal(t, want, slices.Contains(ids, id), "%s searches %s in %+v", who, q, in)
				}
				if strings.Contains(shown, "Restricted") {
					hidden++
				}
			}
		}
		assert.Greater(t, hidden, 10)
	})
}

func TestAHiddenTitleIsNoGuessToConfirm(t *testing.T) {
	each(t, "", func(t *testing.T, w *world) {
		w.put(hushed)
		id := w.create("stranger", draft(valid("record-claim", "", "record:x")))
		for _, guess := range []string{"Zebra genome", "Horse genome"} {
			require.NoError(t, w.patch("stranger", id, `{"description":"please","title":"`+guess+`"}`))
			for q, want := range map[string]bool{`"genome please"`: false, `"genome zebra"`: false, "https://example.org/zebra": false, "-https://example.org/zebra": true, "x": true} {
				_, ids := w.find("stranger", request.Search{Q: q})
				assert.Equal(t, want, slices.Contains(ids, id), "%s after guessing %s", q, guess)
			}
		}
		w.create("reader", valid("record-claim", "", "record:x"))
		w.finds("reader", map[string]string{"Zebra genome": "", "x": "Restricted"})
	})
}

func TestAGuestIsFoundByNameAndByAnAddressThatIsShown(t *testing.T) {
	each(t, "", func(t *testing.T, w *world) {
		in := guestAccess()
		in.Payload["full_name"], in.Receiver = "Gus Tavsson", ref("user:creator")
		id := w.titled("A", "system", in)
		require.NoError(t, w.patch("creator", id, `{"reviewers":[{"user":"reviewer"}]}`))
		check := func(name, want string) {
			w.finds(name, map[string]string{"tavsson": "A", "Guest@example.org": want, "payload.email:guest@example.org": want, "(none OR (created_by.email:guest@example.org))": want})
		}
		check("creator", "A")
		check("reviewer", "")
		w.put(`{"kind":"record","id":"paper","owners":["coauthor"]}`)
		assert.NotContains(t, w.shown("creator", id), "guest@")
		check("creator", "")
	})
}
