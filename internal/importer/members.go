package importer

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/docket-project/docket/internal/directory"
	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/sheet"
	"github.com/docket-project/docket/notify"
)

// memberRow is a row before its names are looked up.
type memberRow struct {
	at place
	// owner is the community, or the group if ownerField says so.
	owner      identifier
	ownerField *field
	// member has each cell that names the member.
	member []mention
	role   string
}

type mention struct {
	*field
	identifier
	// onlyID says that the column's header speaks of ids.
	onlyID bool
}

// membership is what the rows say of one member of one community or group.
type membership struct {
	repeats
	member notify.Ref
	role   string
	// isNew and changed compare it with what was stored.
	isNew, changed bool
}

// roster gathers memberships by their owners, in the order of the rows.
type roster struct {
	owners  []notify.Ref
	members map[notify.Ref][]*membership
	known   map[[2]notify.Ref]*membership
}

func (l *roster) add(owner, member notify.Ref, row memberRow) {
	m := l.known[[2]notify.Ref{owner, member}]
	if m == nil {
		if l.members[owner] == nil {
			l.owners = append(l.owners, owner)
		}
		m = &membership{member: member, role: row.role}
		l.known[[2]notify.Ref{owner, member}], l.members[owner] = m, append(l.members[owner], m)
	}
	if m.places = append(m.places, row.at); m.role != row.role {
		m.disputed = fieldRole.name
	}
}

func (r *run) importMemberships(ctx context.Context, tables []*table) error {
	var groups, communities []memberRow
	for t, row := range r.usable(tables, Memberships) {
		if m, err := r.readMembership(t, row); err != nil {
			r.fail(err, t.at(row))
		} else if m.ownerField == fieldGroup {
			groups = append(groups, m)
		} else {
			communities = append(communities, m)
		}
	}
	// Groups come first, since they can be members of communities.
	for _, rows := range [][]memberRow{groups, communities} {
		list, err := r.lookUp(ctx, rows)
		if err == nil {
			err = r.storeMemberships(ctx, list)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (r *run) readMembership(t *table, row sheet.Row) (m memberRow, err error) {
	m = memberRow{at: t.at(row), ownerField: fieldGroup}
	naming := []*field{fieldUser, fieldID, fieldEmail, fieldUsername}
	if t.has(fieldCommunity) {
		m.ownerField, naming = fieldCommunity, append(naming, fieldGroup)
	}
	if isEmpty(t.cell(row, m.ownerField)) {
		return m, fault.InvalidField(m.ownerField.name, "It is empty.")
	}
	m.owner, err = readIdentifier(m.ownerField, t.cell(row, m.ownerField))
	for i := 0; i < len(naming) && err == nil; i++ {
		f, cell := naming[i], t.cell(row, naming[i])
		var name identifier
		if isEmpty(cell) {
			continue
		} else if f == fieldEmail {
			name.text, _, err = readAddress(cell)
		} else {
			name, err = readIdentifier(f, cell)
		}
		m.member = append(m.member, mention{f, name, t.read[f].namesIDs() && t.read[f].rank != rankChosen})
	}
	switch {
	case err != nil:
		return m, err
	case m.member == nil:
		return m, fault.InvalidField(fieldUser.name, "It is empty.")
	case len(m.member) > 1 && m.member[len(m.member)-1].field == fieldGroup:
		return m, fault.InvalidField(fieldGroup.name, "A row names a user or a group, not both.")
	case m.ownerField == fieldGroup:
		return m, nil
	}
	text, err := lineOf(t.cell(row, fieldRole))
	if m.role = r.directory.Role(text); err != nil {
		return m, blame(fieldRole, err)
	} else if m.role == "" {
		return m, fault.InvalidField(fieldRole.name, "%.40q is not one of %s.", text, strings.Join(r.directory.KnownRoles(), ", "))
	} else if !strings.EqualFold(text, m.role) {
		r.warn(m.at, "The role %.64q is read as %s.", text, m.role)
	}
	return m, nil
}

// names lists what a cell may be, the surest first. Users choose their usernames, so one cannot pass for an id or an address.
func (m mention) names() []string {
	switch byID := notify.User(m.text).String(); {
	case m.field == fieldGroup:
		return []string{notify.NewRef(notify.KindGroup, m.text).String()}
	case m.field == fieldEmail:
		return []string{directory.EmailAlias(m.text)}
	case m.field == fieldUsername:
		return []string{directory.UsernameAlias(m.text)}
	case m.field == fieldID, isDigits(m.text), m.doubt != nil, m.onlyID:
		return []string{byID}
	case strings.Contains(m.text, "@"):
		return []string{byID, directory.EmailAlias(m.text)}
	default:
		return []string{byID, directory.UsernameAlias(m.text)}
	}
}

// lookUp finds the entities that rows name.
func (r *run) lookUp(ctx context.Context, rows []memberRow) (*roster, error) {
	list := &roster{members: map[notify.Ref][]*membership{}, known: map[[2]notify.Ref]*membership{}}
	owners := &owners{run: r, found: map[string]lookup{}}
	for batch := range slices.Chunk(rows, batchSize) {
		var names []string
		for _, row := range batch {
			for _, m := range row.member {
				names = append(append(names, m.names()...), r.people.withZeros(m.identifier)...)
			}
		}
		found, err := r.people.find(ctx, names)
		if err != nil {
			return nil, err
		}
		for _, row := range batch {
			var owner notify.Ref
			member, err := r.memberOf(row, found)
			if err == nil {
				owner, err = owners.find(ctx, row)
			}
			if err == nil {
				list.add(owner, member, row)
			} else if fault.Status(err) != 0 {
				r.fail(err, row.at)
			} else {
				return nil, err
			}
		}
	}
	return list, nil
}

// memberOf returns the one user or group that all of a row's cells name.
func (r *run) memberOf(row memberRow, found index) (member notify.Ref, err error) {
	for i, m := range row.member {
		kind, ids := notify.KindUser, []string(nil)
		if m.field == fieldGroup {
			kind = notify.KindGroup
		}
		for _, name := range m.names() {
			if len(ids) == 0 {
				ids = found[name]
			}
		}
		switch {
		case i > 0 && !slices.Contains(ids, member.ID):
			return member, fault.InvalidField(m.name, "%.80q is not the %s of the user %.40q.", m.text, m.name, member.ID)
		case i > 0:
		case len(ids) == 0:
			return member, cmp.Or(m.doubt, r.people.checkZeros(m.field, m.identifier, found),
				error(fault.InvalidField(m.name, "There is no %s %.80q in the directory. Import the %[1]s first.", kind, m.text)))
		case len(ids) > 1:
			return member, fault.InvalidField(m.name, "Several users go by %.80q. Give the id.", m.text)
		default:
			member = notify.Ref{Kind: kind, ID: ids[0]}
		}
	}
	return member, nil
}

func (r *run) storeMemberships(ctx context.Context, list *roster) error {
	const ownersAtOnce = 50
	owners := slices.DeleteFunc(list.owners, func(owner notify.Ref) bool {
		list.members[owner] = slices.DeleteFunc(list.members[owner], func(m *membership) bool { return !r.agreed(m.repeats, "membership") })
		return len(list.members[owner]) == 0
	})
	for batch := range slices.Chunk(owners, ownersAtOnce) {
		results, err := r.directory.Edit(ctx, batch, r.Options.DryRun, func(owner notify.Ref, body notify.Object) { join(owner, body, list.members[owner]) })
		if err != nil {
			return err
		}
		for _, owner := range batch {
			result := results[owner]
			if result.New && result.Refusal == nil {
				r.warn(list.members[owner][0].places[0], "The %s %.80q is new. It has members, but no title yet.", owner.Kind, owner.ID)
				r.people.imported[owner.String()] = []string{owner.ID}
			}
			for _, m := range list.members[owner] {
				if result.Refusal != nil {
					r.fail(result.Refusal, m.places...)
				} else {
					r.Changes.count(m.isNew, m.changed)
					r.Imported += len(m.places)
				}
			}
		}
		r.progress(r.Imported)
	}
	return nil
}

// join adds members to a body, or gives them their new role. Other members, and a member's other fields, stay.
func join(owner notify.Ref, body notify.Object, joining []*membership) {
	byMember := map[notify.Ref]*membership{}
	for _, m := range joining {
		m.isNew, m.changed, byMember[m.member] = true, false, m
	}
	stored, _ := body["members"].([]any)
	var members []any
	for _, item := range stored {
		object, _ := item.(notify.Object)
		ref := notify.User(cmp.Or(notify.IDOf(item), notify.IDOf(object[notify.KindUser])))
		if ref.ID == "" {
			ref = notify.NewRef(notify.KindGroup, notify.IDOf(object[notify.KindGroup]))
		}
		m := byMember[ref]
		if m != nil && object != nil {
			m.changed, object["role"] = m.changed || object["role"] != m.role, m.role
		}
		if m == nil || m.isNew {
			members = append(members, item)
		}
		if m != nil {
			m.isNew = false
		}
	}
	for _, m := range joining {
		if m.isNew && owner.Kind == notify.KindGroup {
			members = append(members, m.member.ID)
		} else if m.isNew {
			members = append(members, notify.Object{m.member.Kind: m.member.ID, "role": m.role})
		}
	}
	body["members"] = members
}
