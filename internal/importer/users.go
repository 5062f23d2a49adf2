package importer

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"strings"

	"github.com/docket-project/docket/internal/directory"
	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/sheet"
	"github.com/docket-project/docket/notify"
)

// user is what the rows say of one user. What they do not say stays as it is stored.
type user struct {
	repeats
	id     identifier
	values []value
}

// value goes at a path of a user's body. Its field is nil if it is only kept for templates.
type value struct {
	*field
	path string
	is   any
}

func (u *user) ref() notify.Ref { return notify.User(u.id.text) }

func (u *user) get(path string) any {
	if i := slices.IndexFunc(u.values, func(v value) bool { return v.path == path }); i >= 0 {
		return u.values[i].is
	}
	return nil
}

// set adds a value, and reports whether it agrees with what the user has already.
func (u *user) set(v value) bool {
	stands := u.get(v.path)
	if stands == nil {
		u.values = append(u.values, v)
	}
	if v.field == fieldEmail && stands != nil {
		return strings.EqualFold(stands.(string), v.is.(string))
	}
	return stands == nil || stands == v.is || v.field == nil
}

func (u *user) applyTo(body notify.Object) {
	for _, v := range u.values {
		notify.Set(body, v.path, v.is)
	}
}

// aliases returns the user's address and username, as the directory finds them.
func (u *user) aliases() (names []string) {
	if address, given := u.get(fieldEmail.path).(string); given {
		names = append(names, directory.EmailAlias(address))
	}
	if username, given := u.get(fieldUsername.path).(string); given {
		names = append(names, directory.UsernameAlias(username))
	}
	return names
}

func (r *run) importUsers(ctx context.Context, tables []*table) error {
	if err := r.people.load(ctx); err != nil {
		return err
	}
	var users []*user
	byID := map[string]*user{}
	for t, row := range r.usable(tables, Users) {
		u, err := r.readUser(t, row)
		if err != nil {
			r.fail(err, t.at(row))
		} else if first := byID[u.id.text]; first == nil {
			users, byID[u.id.text] = append(users, u), u
		} else {
			first.places = append(first.places, u.places...)
			for _, v := range u.values {
				if !first.set(v) {
					first.disputed = v.name
				}
			}
		}
	}
	users = slices.DeleteFunc(users, func(u *user) bool { return !r.agreed(u.repeats, "user") })
	var stored []*user
	for batch := range slices.Chunk(users, batchSize) {
		batch, err := r.checkIDs(ctx, batch)
		if err == nil {
			batch, err = r.storeUsers(ctx, batch)
		}
		if err != nil {
			return err
		}
		stored = append(stored, batch...)
	}
	return r.warnOfSharedNames(ctx, stored)
}

func (r *run) readUser(t *table, row sheet.Row) (*user, error) {
	id, err := readIdentifier(fieldID, t.cell(row, fieldID))
	if isEmpty(t.cell(row, fieldID)) {
		id.text = ""
	}
	if err = cmp.Or(err, input.CheckID(fieldID.name, id.text)); err != nil {
		return nil, err
	}
	u := &user{repeats: repeats{places: []place{t.at(row)}}, id: id}
	var first, last string
	for i := range t.columns {
		c := &t.columns[i]
		cell := row.At(c.index)
		if isEmpty(cell) || c.kept == "" && (t.read[c.field] != c || !c.describesUser()) {
			continue
		}
		v, err := r.readValue(t.at(row), c, cell)
		switch {
		case err != nil && c.kept != "":
			r.warn(t.at(row), "A value in column %s is not kept: %v.", c, err)
		case err != nil:
			return nil, err
		case v.is == "":
		case v.field == fieldFirstName:
			first = v.is.(string)
		case v.field == fieldLastName:
			last = v.is.(string)
		case !u.set(v):
			return nil, fault.InvalidField(v.name, "It contradicts another column.")
		}
	}
	if name := strings.TrimSpace(first + " " + last); name != "" && u.get(fieldFullName.path) == nil {
		if !t.has(fieldFirstName) || !t.has(fieldLastName) {
			r.warn(t.at(row), "Only a part of the name has a column, so the name is left as it is. Give full_name, or first_name and last_name.")
		} else {
			u.set(value{fieldFullName, fieldFullName.path, name})
		}
	}
	// Such a row is more often a note or a total than a user.
	if len(row.Cells) == 1 {
		return nil, fault.Invalid("This row has nothing but %.60q, where the id belongs.", id.text)
	}
	alone := notify.Object{}
	u.applyTo(alone)
	return u, directory.Check(u.ref(), alone)
}

func (r *run) readValue(at place, c *column, cell sheet.Cell) (value, error) {
	if c.kept != "" {
		text, err := textOf(cell)
		return value{nil, c.kept, text}, err
	}
	v := value{field: c.field, path: c.path}
	if c.field == fieldEmail {
		address, linked, err := readAddress(cell)
		if v.is = address; linked != "" {
			r.warn(at, "The cell shows %s, which is read, but links to %.80q.", address, linked)
		}
		return v, err
	}
	text, err := lineOf(cell)
	if v.is = text; err == nil && text != "" {
		v.is, err = c.read(cell, text)
	}
	return v, blame(c.field, err)
}

// checkIDs returns the users whose ids are not what a spreadsheet made of others.
func (r *run) checkIDs(ctx context.Context, users []*user) (good []*user, err error) {
	var names []string
	for _, u := range users {
		names = append(append(append(names, u.ref().String()), u.aliases()...), r.people.withZeros(u.id)...)
	}
	found, err := r.people.find(ctx, names)
	for _, u := range users {
		var problem error
		if len(found[u.ref().String()]) == 0 {
			problem = cmp.Or(u.id.doubt, r.people.checkZeros(fieldID, u.id, found))
		}
		for _, name := range u.aliases() {
			if i := slices.IndexFunc(found[name], func(id string) bool { return sameNumber(u.id.text, id) }); i >= 0 && !slices.Contains(found[name], u.id.text) && !u.id.exact {
				problem = lostZeros(fieldID, u.id.text, found[name][i])
			}
		}
		if problem != nil {
			r.fail(problem, u.places...)
		} else {
			good = append(good, u)
		}
	}
	return good, err
}

func (r *run) storeUsers(ctx context.Context, users []*user) (stored []*user, err error) {
	byRef, blocked := map[notify.Ref]*user{}, map[notify.Ref]bool{}
	for _, u := range users {
		byRef[u.ref()] = u
	}
	results, err := r.directory.Edit(ctx, slices.Collect(maps.Keys(byRef)), r.Options.DryRun, func(ref notify.Ref, body notify.Object) {
		byRef[ref].applyTo(body)
		blocked[ref] = directory.Blocked(body)
	})
	if err != nil {
		return nil, err
	}
	for _, u := range users {
		result := results[u.ref()]
		if result.Refusal != nil {
			r.fail(result.Refusal, u.places...)
			continue
		}
		if blocked[u.ref()] && u.get(fieldActive.path) == true {
			r.warn(u.places[0], "This user stays blocked, since they have a blocked_at. The host must take that away.")
		}
		r.people.add(u.id.text, append(u.aliases(), u.ref().String())...)
		r.Changes.count(result.New, result.Changed)
		r.Imported, stored = r.Imported+len(u.places), append(stored, u)
	}
	r.progress(r.Imported)
	return stored, nil
}

// warnOfSharedNames reports the users who cannot be told from another by their address or username.
func (r *run) warnOfSharedNames(ctx context.Context, users []*user) error {
	for batch := range slices.Chunk(users, batchSize) {
		var names []string
		for _, u := range batch {
			names = append(names, u.aliases()...)
		}
		found, err := r.people.find(ctx, names)
		if err != nil {
			return err
		}
		for _, u := range batch {
			for _, name := range u.aliases() {
				if i := slices.IndexFunc(found[name], func(id string) bool { return id != u.id.text }); i >= 0 {
					r.warn(u.places[0], "The user %.40q has the same %s, so neither can be found or sign in by it.", found[name][i], kindOf(name))
				}
			}
		}
	}
	return nil
}
