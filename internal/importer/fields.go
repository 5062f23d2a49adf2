package importer

import (
	"regexp"
	"slices"
	"strings"

	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/sheet"
)

// field is what a column can mean.
type field struct {
	name string
	// spellings are its headers, folded. Of two columns, the one whose spelling comes first is read.
	spellings string
	// path is where a user's body holds it.
	path string
	read func(cell sheet.Cell, text string) (any, error)
}

var (
	fieldID    = &field{name: "id", spellings: "id identifier uid"}
	fieldUser  = &field{name: "user", spellings: "userid memberid personid accountid benutzerid user member person account benutzer mitglied utilisateur usuario"}
	fieldEmail = &field{"email", "email emailaddress mail mailaddress useremail memberemail primaryemail primaryemailaddress workemail contactemail " +
		"emailwork emailid emailadresse mailadresse adresseemail adressemail courriel correo correoelectronico epost", "email", nil}
	fieldUsername  = &field{"username", "username login loginname userlogin accountname benutzername", "username", readText}
	fieldFullName  = &field{"full_name", "fullname profilefullname displayname userfullname realname vollstandigername nomcomplet nombrecompleto name", "profile.full_name", readName}
	fieldFirstName = &field{"first_name", "firstname givenname forename vorname prenom", "", readName}
	fieldLastName  = &field{"last_name", "lastname familyname surname nachname familienname nomdefamille nom", "", readName}
	fieldActive    = &field{"active", "active isactive aktiv enabled", "active", readFlag}
	fieldBlocked   = &field{"blocked", "blocked isblocked banned suspended disabled inactive gesperrt", "active", readNegatedFlag}
	fieldCommunity = &field{name: "community", spellings: "communityid community communities communityslug communityname communitytitle"}
	fieldGroup     = &field{name: "group", spellings: "groupid group groupname gruppe"}
	fieldRole      = &field{name: "role", spellings: "role communityrole memberrole membershiprole userrole rolle rol"}

	fields = []*field{
		fieldID, fieldUser, fieldEmail, fieldUsername, fieldFullName, fieldFirstName, fieldLastName,
		{"affiliation", "affiliation profileaffiliations institution organisation organization", "profile.affiliations", readText},
		{"locale", "locale preferenceslocale language preferredlanguage lang sprache", "preferences.locale", readLocale},
		{"timezone", "timezone preferencestimezone tz zeitzone", "preferences.timezone", readText},
		{"notifications", "notification notificationsenabled preferencesnotificationsenabled", "preferences.notifications.enabled", readFlag},
		{"email_visibility", "emailvisibility preferencesemailvisibility", "preferences.email_visibility", readVisibility},
		fieldActive, fieldBlocked, {"blocked_at", "blockedat blockedsince blockedon", "blocked_at", readDate},
		fieldCommunity, fieldGroup, fieldRole,
	}

	// leftOut is the field of a column that the caller does not want read.
	leftOut = &field{name: "-"}
)

// describesUser reports whether a field says something about a user, besides who they are.
func (f *field) describesUser() bool { return f == fieldEmail || f != nil && f.read != nil }

// match is a header's field. A lower rank is a better spelling.
type match struct {
	*field
	rank int
}

const rankChosen, rankSlip = -1, 1000

var spellings = func() map[string]match {
	all := map[string]match{}
	for _, f := range fields {
		for i, spelling := range strings.Fields(f.spellings) {
			all[spelling], all[spelling+"s"] = match{f, i}, match{f, i}
		}
	}
	return all
}()

// names finds the fields of headers.
type names struct {
	// chosen holds the caller's choices by their folded headers, and used those that fitted a column.
	chosen map[string]*field
	used   map[string]bool
}

func newNames(choices []string) (*names, error) {
	n := &names{map[string]*field{}, map[string]bool{}}
	for _, choice := range choices {
		at := strings.LastIndexByte(choice, '=')
		name := strings.TrimSpace(choice[at+1:])
		f := spellings[input.Letters(name)].field
		if name == leftOut.name {
			f = leftOut
		}
		if at <= 0 || f == nil {
			var known []string
			for _, f := range fields {
				known = append(known, f.name)
			}
			return nil, fault.InvalidField("column", "%.60q is not HEADER=FIELD, where FIELD is - or one of %s.", choice, strings.Join(known, ", "))
		}
		n.chosen[input.Letters(choice[:at])] = f
	}
	return n, nil
}

// remark is what forms add to a header.
var remark = regexp.MustCompile(`(?i)[(\[]\s*(required|optional|mandatory|yes/no|y/n)\s*[)\]]`)

// maxHeader is the longest text that is taken for a header.
const maxHeader = 200

func (n *names) match(header string) match {
	if len(header) > maxHeader {
		return match{}
	}
	if f := n.chosen[input.Letters(header)]; f != nil {
		return match{f, rankChosen}
	}
	if strings.ContainsAny(header, "([") {
		header = remark.ReplaceAllString(header, "")
	}
	folded := input.Letters(header)
	if m, known := spellings[folded]; known {
		return m
	}
	// A number makes another column of it, as in Email 2.
	if !strings.ContainsAny(folded, "0123456789") {
		for _, f := range slippery {
			if input.Near(folded, input.Letters(f.name)) {
				return match{f, rankSlip}
			}
		}
	}
	return match{}
}

// slippery are the fields whose names are read with a slip too. The others' are one letter from other words.
var slippery = []*field{fieldEmail, fieldUsername, fieldFullName, fieldFirstName, fieldLastName, fieldCommunity}

// score counts the fields that a row names. One that holds an address is no header.
func (n *names) score(row sheet.Row) int {
	var named []*field
	for _, cell := range row.Cells {
		if looksLikeAddress(cell.Text) {
			return 0
		}
		if f := n.match(cell.Text).field; f != nil && !slices.Contains(named, f) {
			named = append(named, f)
		}
	}
	return len(named)
}

var addressLike = regexp.MustCompile(`\S@\S+\.\pL`)

func looksLikeAddress(text string) bool {
	return strings.Contains(text, "@") && addressLike.MatchString(text)
}
