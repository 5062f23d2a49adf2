package importer

import (
	"regexp"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/sheet"
)

// newTable reads a row as a header. The table holds "" if the row is none.
func newTable(s *sheet.Sheet, header sheet.Row, names *names, as string) *table {
	t := &table{sheet: s, header: header, columns: make([]column, len(header.Cells)), read: map[*field]*column{}}
	for i, cell := range header.Cells {
		c := &t.columns[i]
		*c = column{match: names.match(cell.Text), index: cell.Column, header: cell.Text}
		if rival := t.read[c.field]; c.field != nil && c.field != leftOut && (rival == nil || c.rank < rival.rank) {
			t.read[c.field] = c
		}
	}
	// Beside first names, Name is the last one.
	if c := t.read[fieldFullName]; c != nil && c.isCalled("name") && t.has(fieldFirstName) && !t.has(fieldLastName) {
		c.field, t.read[fieldLastName] = fieldLastName, c
		delete(t.read, fieldFullName)
	}
	users, person := t.couldHoldUsers(as == Users), t.has(fieldUser, fieldID, fieldEmail, fieldUsername)
	switch {
	case as != Users && t.has(fieldCommunity) && t.has(fieldRole) && (person || t.has(fieldGroup)):
		t.holds = Memberships
	case as != Memberships && users:
		t.holds = Users
	case as != Users && t.has(fieldGroup) && !t.has(fieldCommunity) && (t.has(fieldUser, fieldEmail, fieldUsername) || person && as == Memberships):
		t.holds = Memberships
	}
	return t
}

func (c *column) isCalled(folded string) bool {
	return c.rank != rankChosen && input.Letters(c.header) == folded
}

// namesIDs tells User ID from Member, which may hold anything.
func (c *column) namesIDs() bool {
	return c != nil && (c.rank == rankChosen || strings.Contains(input.Letters(c.header), "id"))
}

var aboutPeople = regexp.MustCompile(`(?i)user|people|person|staff|account|benutzer`)

func (t *table) couldHoldUsers(asked bool) bool {
	if user := t.read[fieldUser]; !t.has(fieldID) && !user.namesIDs() && (user == nil || !user.isCalled("user") || t.has(fieldGroup, fieldCommunity) && !asked) {
		return false
	}
	// A list of communities or records has ids and names too.
	sure := asked || t.has(fieldUser) || aboutPeople.MatchString(t.sheet.Name)
	for f, c := range t.read {
		if f.describesUser() && (sure || slices.Contains(personal, f) && !c.isCalled("name")) {
			return true
		}
	}
	return !t.has(fieldFullName) && len(t.columns) == len(t.read) && t.has(fieldActive, fieldBlocked) && t.sheet.Name == ""
}

// personal are the fields that only people have.
var personal = []*field{fieldEmail, fieldUsername, fieldFullName, fieldFirstName, fieldLastName}

// lacks says why a row that names some fields is no header.
func (t *table) lacks() string {
	switch {
	case t.has(fieldCommunity) && !t.has(fieldRole):
		return "has no column for the role"
	case t.has(fieldRole) && !t.has(fieldCommunity):
		return "has no column for the community"
	case t.has(fieldCommunity, fieldGroup):
		return "has no column for the user"
	case !t.has(fieldID, fieldUser):
		return "has no column for the id"
	}
	return "does not show that the rows are users; if they are, call the first column user_id"
}

// settleColumns decides which columns are read, and reports each that might be expected to be and is not.
func (r *run) settleColumns(t *table, names *names) error {
	for i := range t.columns {
		c := &t.columns[i]
		names.used[input.Letters(c.header)] = true
		if winner := t.read[c.field]; winner != nil && winner != c {
			if winner.rank == c.rank {
				return fault.Invalid("The columns %s and %s both mean %s. Rename or delete one.", winner, c, c.name)
			}
			r.warn(t.at(t.header), "Column %s is not read, since %s gives the %s.", c, winner, c.name)
			c.field = leftOut
		}
	}
	if len(t.rows) == 0 {
		r.warn(t.at(t.header), "There are no rows under this header.")
	}
	if t.holds == Users {
		return r.settleUserColumns(t)
	}
	if t.has(fieldUser) { // then it numbers the memberships
		delete(t.read, fieldID)
	}
	if !t.has(fieldCommunity) && t.has(fieldRole) {
		return fault.Invalid("There is a column for the role, %s, but none for the community. A group's members have no roles.", t.read[fieldRole])
	}
	for _, f := range fields {
		if f.describesUser() && f != fieldEmail && f != fieldUsername && t.has(f) {
			r.warn(t.at(t.header), "Column %s is not read: these rows are memberships. To make or change users, import them as users.", t.read[f])
			delete(t.read, f)
		}
	}
	return nil
}

var (
	// reserved are the keys of a user that Docket gives a meaning, folded.
	reserved  = strings.Fields("kind user profile preferences metadata links slug members isghost entitykind emailhidden iscurrentuser warnings")
	secretive = regexp.MustCompile(`passw|kennwort|motdepasse|secret|token|apikey|^pwd$|^pin$`)
	notInKey  = regexp.MustCompile(`[^\pL\pN]+`)
	shutOut   = strings.Fields("blocked banned suspended disabled inactive deactivated locked gesperrt")
)

func (r *run) settleUserColumns(t *table) error {
	at := t.at(t.header)
	if user := t.read[fieldUser]; t.has(fieldID) && user.namesIDs() {
		return fault.Invalid("Either of the columns %s and %s could be the user's id. Rename or delete one.", t.read[fieldID], user)
	} else if !t.has(fieldID) {
		user.field, t.read[fieldID] = fieldID, user
	}
	for _, f := range []*field{fieldUser, fieldCommunity, fieldGroup, fieldRole} {
		if c := t.read[f]; c != nil && f != fieldUser {
			r.warn(at, "Column %s makes nobody a member: these rows are users. Memberships need community, user and role, or group and user.", c)
		}
		delete(t.read, f)
	}
	taken := map[string]bool{"": true}
	for i := range t.columns {
		c := &t.columns[i]
		if c.field == leftOut || t.read[c.field] == c {
			continue
		}
		folded, values := input.Letters(c.header), slices.Collect(t.values(c))
		if !t.has(fieldEmail) && (strings.Contains(folded, "mail") || slices.ContainsFunc(values, looksLikeAddress)) {
			return fault.Invalid("Column %s seems to hold addresses. Call it email if they are the users' own; otherwise leave it out.", c)
		}
		if slices.ContainsFunc(values, func(text string) bool { return slices.Contains(shutOut, strings.ToLower(text)) }) && !t.has(fieldActive, fieldBlocked) {
			r.warn(at, "Column %s blocks nobody. If it should, call it active.", c)
		}
		if !t.has(fieldFullName, fieldFirstName, fieldLastName) && strings.Contains(folded, "name") {
			r.warn(at, "Column %s is not read as the user's name. If it is that, call it full_name.", c)
		}
		key := strings.Trim(notInKey.ReplaceAllString(strings.ToLower(norm.NFC.String(c.header)), "_"), "_")
		if taken[key] || len(key) > maxHeader || slices.Contains(reserved, folded) || secretive.MatchString(folded) {
			r.warn(at, "Column %s is not kept.", c)
		} else {
			c.kept, taken[key] = key, true
		}
	}
	return nil
}
