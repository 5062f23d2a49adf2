package importer

import (
	"context"
	"slices"
	"strings"

	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// people finds entities by their names, as [models.Store.EntitiesNamed] spells
// them. It knows the users of this import too, whom a dry run does not store.
type people struct {
	store *models.Store
	// imported holds the ids of this import's users by their names.
	imported map[string][]string
	// renamed holds a user's id and a kind of name, where this import has replaced the stored name.
	renamed map[[2]string]bool
	// padded are the lengths of the stored ids that have leading zeros.
	padded []int
}

func (p *people) load(ctx context.Context) (err error) {
	p.imported, p.renamed = map[string][]string{}, map[[2]string]bool{}
	p.padded, err = p.store.PaddedIDLengths(ctx, notify.KindUser)
	return err
}

func kindOf(name string) string {
	kind, _, _ := strings.Cut(name, ":")
	return kind
}

// add notes a user's names.
func (p *people) add(id string, names ...string) {
	for _, name := range names {
		p.imported[name], p.renamed[[2]string{id, kindOf(name)}] = append(p.imported[name], id), true
	}
}

// index holds the ids of the entities that go by some names.
type index map[string][]string

func (p *people) find(ctx context.Context, names []string) (index, error) {
	stored, err := p.store.EntitiesNamed(ctx, names)
	found := index{}
	for _, name := range names {
		if found[name] != nil {
			continue
		}
		found[name] = slices.Clip(p.imported[name])
		for _, ref := range stored[name] {
			if !p.renamed[[2]string{ref.ID, kindOf(name)}] {
				found[name] = append(found[name], ref.ID)
			}
		}
	}
	return found, err
}

func isDigits(text string) bool { return text != "" && strings.Trim(text, "0123456789") == "" }

func sameNumber(a, b string) bool {
	return isDigits(a) && strings.TrimLeft(a, "0") == strings.TrimLeft(b, "0")
}

// withZeros returns the names that a user's id may have had before a spreadsheet took it for a number.
func (p *people) withZeros(id identifier) (names []string) {
	for _, length := range p.padded {
		if length > len(id.text) && !id.exact && isDigits(id.text) {
			names = append(names, notify.User(strings.Repeat("0", length-len(id.text))+id.text).String())
		}
	}
	return names
}

// checkZeros refuses an id that nobody has, if somebody has it with leading zeros.
func (p *people) checkZeros(f *field, id identifier, found index) error {
	for _, name := range p.withZeros(id) {
		if ids := found[name]; len(ids) > 0 {
			return lostZeros(f, id.text, ids[0])
		}
	}
	return nil
}

func lostZeros(f *field, given, stored string) error {
	return fault.InvalidField(f.name, "%.40q is probably the user %.40q: a spreadsheet drops leading zeros. To keep them, %s.", given, stored, keepAsText)
}
