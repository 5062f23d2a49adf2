package web

import (
	"cmp"
	"strings"

	"github.com/docket-project/docket/internal/directory"
	"github.com/docket-project/docket/internal/request"
	"github.com/docket-project/docket/internal/richtext"
	"github.com/docket-project/docket/notify"
)

// party is an entity as a reader of a request may see it.
type party struct{ ID, Kind, Name, Username, Detail, Initial, Initials, URL string }

// staffName stands for the receiver of a request that has none.
var staffName = mark("The site's staff")

func partyOf(entity notify.Object) party {
	name := cmp.Or(directory.NameOf(entity), staffName)
	p := party{
		ID: notify.IDOf(entity["id"]), Kind: notify.Text(entity, "entity_kind"), Name: name, Initial: string([]rune(name)[0]),
		Username: notify.Text(entity, "username"), Detail: notify.Text(entity, "profile.affiliations"), URL: webURL(notify.Text(entity, "links.self_html")),
	}
	if directory.IsGhost(entity) { // nobody to mention
		p.Username = ""
	}
	if p.Initials = p.Initial; len(strings.Fields(name)) > 1 {
		words := strings.Fields(name)
		p.Initials += string([]rune(words[len(words)-1])[0])
	}
	return p
}

// party is partyOf in the reader's language.
func (v *visit) party(entity notify.Object) party {
	p := partyOf(entity)
	if p.Name = v.name(p.Name); p.Name == staffName || p.Kind == notify.KindEmail && p.Name == mark("A guest") {
		p.Name = v.t(p.Name)
	}
	return p
}

func (v *visit) parties(entities []notify.Object) (parties []party) {
	for _, entity := range entities {
		parties = append(parties, v.party(entity))
	}
	return parties
}

func (v *visit) nameList(entities []notify.Object) string {
	names := make([]string, len(entities))
	for i, entity := range entities {
		names[i] = v.party(entity).Name
	}
	return strings.Join(names, ", ")
}

// summary is a request with its names spelled out.
type summary struct {
	request.View
	Heading, TypeName   string
	From, To, About     party
	Assigned, Reviewing []party
	Tags                []tag
	// Turn says whom an open request waits for.
	Turn choice
}

func (v *visit) summarise(r *request.View) summary {
	s := summary{View: *r, TypeName: v.typeName(r.Type), From: v.party(r.Expanded.CreatedBy), To: v.party(r.Expanded.Receiver)}
	s.Assigned, s.Reviewing, s.Tags = v.parties(r.Expanded.Assignees), v.parties(r.Expanded.Reviewers), tagsOf(r.Expanded.Labels)
	if !r.Topic.IsZero() {
		s.About = v.party(r.Expanded.Topic)
	}
	s.Heading, s.Turn = cmp.Or(v.name(r.Title), s.About.Name, s.TypeName), v.turnOf(s)
	if t := v.Requests.Types[r.Type]; t != nil && r.Topic.IsZero() && r.Title == t.Name { // it was given no title
		s.Heading = s.TypeName
	}
	return s
}

// title names a request in a sentence.
func (s summary) title() string { return richtext.Title(s.Heading).Runs.String() + " #" + s.Number }

// open returns a request that the caller may read.
func (v *visit) open(who request.Identity, id string) (summary, error) {
	r, err := v.Requests.Get(v.ctx, who, id)
	if err != nil {
		return summary{}, err
	}
	view, err := v.Requests.Show(v.ctx, who, r, true)
	if err != nil {
		return summary{}, err
	}
	return v.summarise(&view), nil
}
