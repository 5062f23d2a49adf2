package upkeep

import (
	"regexp"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"github.com/docket-project/docket/notify"
)

// person is a user or guest who is being erased.
type person struct {
	// user stays in place of every reference to them. For a guest it is an id that nobody has.
	user notify.Ref
	// address and username are empty if another user shares them.
	address, username string
	// names are their full names, trimmed: the directory's, and the one that they gave as a guest.
	names []string
	// namesakes find other people's names, within which theirs is not theirs.
	namesakes []*regexp.Regexp

	// The patterns find them in prose. Each is nil where there is nothing safe to look for.
	addressPattern, mentionPattern *regexp.Regexp
	namePatterns                   []*regexp.Regexp
}

func newPerson(user notify.Ref, address, username, fullName string) person {
	p := person{user: user, address: notify.NewRef(notify.KindEmail, address).ID, username: strings.TrimSpace(username)}
	if p.address != "" {
		p.addressPattern = regexp.MustCompile("(?i)" + regexp.QuoteMeta(p.address))
	}
	if strings.ContainsFunc(p.username, unicode.IsLetter) { // @12 is a time or a price
		p.mentionPattern = regexp.MustCompile("(?i)@" + regexp.QuoteMeta(p.username))
	}
	return p.alsoNamed(fullName)
}

// alsoNamed returns the person with one more full name.
func (p person) alsoNamed(name string) person {
	if name = strings.TrimSpace(name); name == "" || slices.Contains(p.names, name) {
		return p
	}
	p.names = append(slices.Clip(p.names), name)
	if isDistinctive(name) {
		p.namePatterns = append(slices.Clip(p.namePatterns), namePattern(name))
	}
	return p
}

// beside returns the person in the company of someone else, whose name may equal or contain theirs.
func (p person) beside(otherName string) person {
	if isDistinctive(otherName) && slices.ContainsFunc(p.namePatterns, func(theirs *regexp.Regexp) bool { return theirs.MatchString(otherName) }) {
		p.namesakes = append(slices.Clip(p.namesakes), namePattern(otherName))
	}
	return p
}

// alone returns the person without namesakes, for text that they wrote themselves.
func (p person) alone() person {
	p.namesakes = nil
	return p
}

// refs are the references that stand for the person.
func (p person) refs() []notify.Ref {
	if p.address == "" {
		return []notify.Ref{p.user}
	}
	return []notify.Ref{p.user, notify.NewRef(notify.KindEmail, p.address)}
}

func (p person) is(ref notify.Ref) bool { return slices.Contains(p.refs(), ref) }

// isCalled reports whether a whole value is one of their full names, or their username.
func (p person) isCalled(value string) bool {
	same := func(name string) bool { return name != "" && strings.EqualFold(name, strings.TrimSpace(value)) }
	return same(p.username) || slices.ContainsFunc(p.names, same)
}

// isSpaceless reports whether a character is of a script that puts no space around a name.
func isSpaceless(r rune) bool {
	return unicode.In(r, unicode.Han, unicode.Hiragana, unicode.Katakana, unicode.Hangul, unicode.Thai, unicode.Lao, unicode.Khmer, unicode.Myanmar)
}

func count(text string, is func(rune) bool) (n int) {
	for _, r := range text {
		if is(r) {
			n++
		}
	}
	return n
}

// isDistinctive reports whether a full name can be told from other words in prose.
// A single word, initials and numbers cannot.
func isDistinctive(name string) bool {
	const maxName = 500
	words := slices.DeleteFunc(strings.Fields(name), func(word string) bool { return !strings.ContainsFunc(word, unicode.IsLetter) })
	return len(name) <= maxName && (len(words) >= 2 && count(name, unicode.IsLetter) >= 4 || count(name, isSpaceless) >= 2)
}

// namePattern matches a name in any case, with any spaces and apostrophes, and with its accents composed or not.
func namePattern(name string) *regexp.Regexp {
	var pattern strings.Builder
	space := `(?:[\s\p{Z}]|&nbsp;)+`
	if count(name, isSpaceless) >= 2 {
		space = `[\s\p{Z}]*`
	}
	for _, r := range norm.NFC.String(strings.Join(strings.Fields(name), " ")) {
		switch composed, decomposed := string(r), norm.NFD.String(string(r)); {
		case r == ' ':
			pattern.WriteString(space)
		case r == '\'' || r == '’':
			pattern.WriteString(`(?:['’]|&#39;)`)
		case r == '&':
			pattern.WriteString(`&(?:amp;)?`)
		case composed != decomposed:
			pattern.WriteString("(?:" + regexp.QuoteMeta(composed) + "|" + regexp.QuoteMeta(decomposed) + ")")
		default:
			pattern.WriteString(regexp.QuoteMeta(composed))
		}
	}
	return regexp.MustCompile("(?i)" + pattern.String())
}
