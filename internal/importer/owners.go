package importer

import (
	"cmp"
	"context"
	"regexp"
	"slices"
	"strings"

	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// owners finds the communities, or the groups, that rows name. It takes a
// name for a new one only if nothing in the directory is called nearly the same.
type owners struct {
	*run
	found map[string]lookup
	// catalogue holds every owner's folded id, slug and title, by what [seriesOf] makes of them.
	catalogue map[string][]entry
}

type lookup struct {
	ref notify.Ref
	err error
}

type entry struct{ name, id string }

func (o *owners) find(ctx context.Context, row memberRow) (notify.Ref, error) {
	found, known := o.found[row.owner.text]
	if !known {
		found.ref, found.err = o.search(ctx, row)
		o.found[row.owner.text] = found
	}
	return found.ref, found.err
}

func (o *owners) search(ctx context.Context, row memberRow) (notify.Ref, error) {
	kind, text := row.ownerField.name, row.owner.text
	ref := notify.NewRef(kind, text)
	_, err := o.directory.Get(ctx, ref)
	if kind == notify.KindCommunity {
		ref, err = o.directory.Community(ctx, text)
	}
	if !fault.IsNotFound(err) {
		return ref, err
	}
	if err := cmp.Or(row.owner.doubt, input.CheckID(kind, text), o.load(ctx, kind)); err != nil {
		return ref, err
	}
	var same, near []string
	folded := input.Letters(text)
	for _, e := range o.catalogue[seriesOf(text)] {
		if e.name == folded && folded != "" && !slices.Contains(same, e.id) {
			same = append(same, e.id)
		} else if input.Near(folded, e.name) || sameNumber(folded, e.name) && !row.owner.exact {
			near = append(near, e.id)
		}
	}
	switch {
	case len(same) == 1:
		o.warn(row.at, "%.80q is read as the %s %.80q.", text, kind, same[0])
		return notify.Ref{Kind: kind, ID: same[0]}, nil
	case len(same) > 1:
		return ref, fault.InvalidField(kind, "Both %.80q and %.80q go by %.80q. Give the id.", same[0], same[1], text)
	case near != nil:
		return ref, fault.InvalidField(kind, "There is no %.80q, but there is %.80q. Correct the name, or have the host add the %s first.", text, near[0], kind)
	}
	o.list(ref.ID, ref.ID)
	return ref, nil
}

func (o *owners) load(ctx context.Context, kind string) error {
	if o.catalogue != nil {
		return nil
	}
	o.catalogue = map[string][]entry{}
	for page := (models.Page{Number: 1, Size: 200}); ; page.Number++ {
		entities, err := o.directory.Store.EntitiesOfKind(ctx, kind, page)
		if err != nil || len(entities.Rows) == 0 {
			return err
		}
		for _, e := range entities.Rows {
			body, _ := input.Object(e.Body) // one that cannot be read goes by its id
			o.list(e.Ref.ID, e.Ref.ID, notify.Text(body, "slug"), notify.Text(body, "metadata.title"), notify.Text(body, "name"))
		}
	}
}

func (o *owners) list(id string, names ...string) {
	for _, name := range names {
		if name != "" {
			o.catalogue[seriesOf(name)] = append(o.catalogue[seriesOf(name)], entry{input.Letters(name), id})
		}
	}
}

var numbering = regexp.MustCompile(`[1-9]\d*|[\s_.-]\pL{1,2}$`)

// seriesOf returns what tells lab-1 from lab-2, or team-a from team-b, which are not slips.
func seriesOf(name string) string {
	return input.Letters(strings.Join(numbering.FindAllString(name, -1), ""))
}
